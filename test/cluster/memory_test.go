//go:build linux

package cluster

import (
	"cmp"
	"flag"
	"fmt"
	"strings"
	"testing"
	"time"

	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// memoryCases are a name, the flags of generate, and those of submit beyond the treatment, S and the outcome.
var memoryCases = [][3]string{
	{"small", "--n 2000", "--covariates x1,x2 --rho 0:0.9:0.1"},
	{"kernel", "--n 5000", "--covariates x1,x2 --density kernel"},
	{"no-covariates", "--n 300000", ""},
	{"linear", "--n 300000", "--covariates x1,x2"},
	{"linear-million", "--n 1000000", "--covariates x1,x2"},
	{"unlearned", "--n 300000", "--covariates x1,x2 --density normal"},
	{"unlearned-12", "--n 200000 --regime risk-score", "--covariates x1,x2,x3,x4,x5,x6,x7,x8,x9,x10,x11,x12 --density location-scale"},
	{"confounded", "--n 200000 --regime confounded", "--covariates x1,x2,x3,x4,g --rho 0:0.9:0.1"},
	{"risk-score", "--n 100000 --regime risk-score", "--covariates x1,x2,x3,x4,x5,x6,x7,x8,x9,x10,x11,x12"},
	{"wide-formula", "--n 100000", "--covariates x1,x2 --outcome-model ns(s,5)*ns(x1,5)*ns(x2,4)"},
	{"treatment-formula", "--n 200000", "--covariates x1,x2 --treatment-model ns(x1,6)*ns(x2,5)"},
	{"conditional-model", "--n 200000", "--covariates x1,x2 --model (s1+s0)*ns(x1,4)*x2"},
	{"folds", "--n 200000", "--covariates x1,x2 --folds 5"},
	{"learn-each", "--n 50000 --regime confounded", "--covariates x1,x2,x3,x4,g --learn each"},
	{"curves-bins-surface", "--n 100000", "--covariates x1,x2 --curve s1 --change-bins -1,0,1 --surface 4 --trait 0:1:0.25"},
	{"zeros", "--n 200000 --regime zeros", "--covariates x1,x2"},
	{"counts", "--n 100000 --regime counts", "--covariates x1,x2,x3,x4,g --copula plackett --rho 1,5"},
	{"survey", "--n 200000 --design survey", "--covariates x1,x2 --sampling-weights w --cluster-by psu --stratify-by stratum"},
	{"dropout", "--n 200000 --design dropout", "--covariates x1,x2 --missing weight"},
	{"imputed", "--n 50000 --design imputed", "--covariates x1,x2 --imputation .imp --id .id"},
	{"survival", "--n 200000 --design survival", "--covariates x1,x2 --status event --horizon 12"},
	{"competing", "--n 200000 --design competing", "--covariates x1,x2 --status event --horizon 12 --event 1 --competing 2"},
	{"case-cohort", "--n 200000 --design case-cohort", "--covariates x1,x2 --status event --horizon 12 --missing weight"},
	{"post2", "--n 200000 --design markers", "--covariates x1,x2 --post2 t"},
	{"markers", "--n 200000 --design markers", "--covariates x1,x2 --status event --horizon 12 --missing weight --post2 t"},
	{"arch", "--n 150000 --regime arch", "--covariates x1,x2,x3,x4,g --rho 0:0.8:0.2"},
	{"income", "--n 80000 --regime income", "--covariates x1,x2,x3,x4,g --gamma1 -0.2,0,0.2 --rho 0,0.5"},
	{"compliance", "--n 120000 --regime compliance", "--covariates x1,x2,x3,x4,g --curve s1"},
	{"confounded-million", "--n 1000000 --regime confounded", "--covariates x1,x2,x3,x4,g --rho 0:0.9:0.1"},
	{"linear-5", "--n 500000 --regime linear", "--covariates x1,x2,x3,x4,g"},
	{"clustered", "--n 300000 --regime clustered", "--covariates x1,x2 --cluster-by cluster --resample bayesian"},
	{"binary", "--n 300000", "--covariates x1,x2 --post s>0 --copula plackett --rho 1,3"},
	{"vaccine", "--n 150000 --design vaccine", "--covariates x1,x2 --status event --horizon 12 --summary rmst"},
	{"landmark", "--n 400000 --design landmark", "--covariates x1,x2 --status event --horizon 12 --landmark 3"},
	{"patchy", "--n 400000 --design patchy", "--covariates x1,x2 --missing weight"},
	{"blocks", "--n 250000 --design blocks", "--covariates x1,x2 --propensity p --model s1*s0 --density-model ns(x1,4)+ns(x2,4)"},
	{"jump", "--n 1500", "--covariates x1,x2 --weight s1>s0+1 --rho 0,0.4,0.8"},
	{"post2-million", "--n 1000000 --design markers", "--covariates x1,x2 --post2 t --rho 0,0.5 --rho2 0,0.5"},
}

var memoryThreads = flag.Int("threads", 2, "the threads of the worker whose memory is measured")

// BenchmarkMemory runs each case on a new worker, and compares the system's count of its peak with what was reckoned.
func BenchmarkMemory(b *testing.B) {
	for _, own := range memoryCases {
		b.Run(own[0], func(b *testing.B) {
			c := newCluster(b, 1, withFlags("--lease", "1m"))
			c.addWorkers(1, "--threads", fmt.Sprint(*memoryThreads))
			id := c.detach(strings.Fields(fmt.Sprint("--data ", generated(b, own[1]), " --treatment z --post s --outcome y --reps ", 3**memoryThreads, " ", own[2])))
			// The last figure that the leader places the job by.
			var corrected uint64
			for ; c.status(id).Ended == nil; time.Sleep(20 * time.Millisecond) {
				for _, w := range ask(c, pb.JobServiceClient.ListWorkers, new(pb.ListWorkersRequest)).Workers {
					corrected = cmp.Or(w.HeldBytes, corrected)
				}
			}
			c.command("result", id).result()
			s, peak := c.status(id), c.workers[0].peakMB()
			b.ReportMetric(peak/(float64(corrected)/1e6), "peak/corrected")
			b.ReportMetric(peak, "peak-MB")
			b.ReportMetric(float64(s.Usage.GetPeakBytes())/1e6, "shown-MB")
			b.ReportMetric(peak/(float64(s.ReckonedBytes)/1e6), "peak/reckoned")
			b.ReportMetric(s.Usage.GetCoreSeconds(), "core-s")
		})
	}
}
