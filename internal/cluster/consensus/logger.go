package consensus

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"
)

// repeatInterval is how often a message may recur: raft reports a dead peer
// several times a second.
const repeatInterval = 10 * time.Second

// sink passes raft's log on to slog.
type sink struct {
	log  *slog.Logger
	mu   sync.Mutex
	last map[string]time.Time
}

func newLogger(log *slog.Logger) hclog.Logger {
	logger := hclog.NewInterceptLogger(&hclog.LoggerOptions{Output: io.Discard, Level: hclog.Off})
	logger.RegisterSink(&sink{log: log.With("part", "raft"), last: map[string]time.Time{}})
	return logger
}

func (s *sink) Accept(_ string, level hclog.Level, message string, args ...any) {
	if level >= hclog.Warn {
		s.mu.Lock()
		defer s.mu.Unlock()
		if time.Since(s.last[message]) < repeatInterval {
			return
		}
		if len(s.last) > 1000 {
			clear(s.last)
		}
		s.last[message] = time.Now()
	}
	attributes := make([]any, len(args))
	for i, arg := range args {
		attributes[i] = fmt.Sprint(arg)
		if f, ok := arg.(hclog.Format); ok && len(f) > 0 {
			attributes[i] = fmt.Sprintf(fmt.Sprint(f[0]), f[1:]...)
		}
	}
	// The two scales differ by a factor of 4, about their levels for information.
	s.log.Log(context.Background(), slog.Level(4*(level-hclog.Info)), message, attributes...)
}
