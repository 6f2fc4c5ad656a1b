package checkpoint

import (
	"fmt"
	"testing"
	"time"

	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/job/jobtest"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// BenchmarkKeeping gives the share of a local job's time that goes to its checkpoint. No other thread could use that
// time, as far as this counts. Few rows are the worst case: a replicate is quick, and as long as any other.
func BenchmarkKeeping(b *testing.B) {
	for _, rows := range []int{200, 2000} {
		b.Run(fmt.Sprint(rows, "-rows"), func(b *testing.B) {
			a := jobtest.Analysis(b, "--covariates x1,x2 --rho 0:0.9:0.1 --reps 10000")
			spec, set := &pb.Spec{Numerics: job.Numerics, Kind: &pb.Spec_Analysis{Analysis: a}}, jobtest.Sample(b, "2", rows, nil)
			var keeping time.Duration
			timed := func(f func() error) {
				start := time.Now()
				must(0, f())
				keeping += time.Since(start)
			}
			for b.Loop() {
				var w *Writer
				timed(func() (err error) {
					w, err = Create(b.TempDir(), &pb.Checkpoint{Record: &pb.Record{Spec: spec}})
					return err
				})
				local := job.Local{Threads: 2, Report: func(job.Progress) {}, Keep: func(part *pb.Record) {
					timed(func() error { return w.Add(&pb.Checkpoint{Record: part}) })
				}}
				must(local.Finish(b.Context(), &pb.Record{Spec: spec}, set))
				timed(w.Discard)
			}
			b.ReportMetric(100*keeping.Seconds()/b.Elapsed().Seconds(), "%-keeping")
		})
	}
}
