package ops

import (
	"context"
	"log/slog"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/strataboot/strataboot/internal/cluster/security"
)

// WatchCertificate reports a certificate's end as a metric and, once that is near, in the log
// each day until the context ends. With the zero time it does nothing.
func WatchCertificate(ctx context.Context, end time.Time, registry prometheus.Registerer, log *slog.Logger) {
	if end.IsZero() {
		return
	}
	promauto.With(registry).NewGaugeFunc(prometheus.GaugeOpts{
		Namespace: Namespace, Name: "certificate_seconds_left", Help: "The time until this process's certificate expires.",
	}, func() float64 { return time.Until(end).Seconds() })
	for {
		if warning := security.Expiring(end).String(); warning != "" {
			log.Warn("the certificate " + warning)
		}
		select {
		case <-time.After(24 * time.Hour):
		case <-ctx.Done():
			return
		}
	}
}
