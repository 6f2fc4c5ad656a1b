package cli

import (
	"math"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/job/option"
	"github.com/strataboot/strataboot/internal/job/study"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

func simulateCommand(s Streams) *cobra.Command {
	each, run := option.Defaults(), &launcher{output: output{Streams: s}}
	sim := &pb.Simulation{Rho: []float64{0}}
	var sizes []uint
	cmd := &cobra.Command{
		Use: "simulate", Short: "Measure bias, RMSE and coverage on simulated data", Args: cobra.NoArgs,
		Example: "  " + programName + " simulate --regime 1,2,3 --n 200,500 --rho 0,0.5 --samples 500 --reps 499",
		RunE: action(func(cmd *cobra.Command, _ []string) error {
			for _, n := range sizes {
				sim.N = append(sim.N, uint32(min(n, math.MaxUint32)))
			}
			option.Settle(each)
			study.SetAnalysis(sim, each)
			spec := &pb.Spec{Kind: &pb.Spec_Simulation{Simulation: sim}, Numerics: job.Numerics}
			if err := run.check(spec); err != nil {
				return err
			}
			return run.start(cmd.Context(), spec, newCheckpointer(s, run.dir, nil))
		}),
	}
	section(cmd, "Settings", func(f *pflag.FlagSet) {
		f.StringSliceVar(&sim.Regime, "regime", []string{"1", "2", "3"}, "`names` among "+study.Names())
		f.UintSliceVar(&sizes, "n", []uint{500}, "sample `sizes`")
		f.Var(&option.Grid{Values: &sim.Rho}, "rho", "true correlations of s1 and s0 given the covariates, which the analyses assume")
		f.Uint32Var(&sim.Samples, "samples", 500, "the `number` of samples in each setting")
		f.StringVar(&sim.Target, "target", "eta1", "the `surface` whose coefficient is studied: eta1, eta0 or tau")
		f.StringVar(&sim.Term, "term", "s1", "that coefficient's `name`: (Intercept), s1 or s0")
	})
	section(cmd, "Each sample's analysis", func(f *pflag.FlagSet) {
		f.Uint32Var(&each.Reps, "reps", 0, "the `number` of bootstrap replicates; 0 measures only the analytic interval's coverage")
		f.BoolVar(&sim.Diagnose, "diagnose", false, "count the warnings even with no replicates")
		option.Bind(f, each, "density", "bandwidth", "learn", "folds", "seed", "resample", "level", "interval")
	})
	section(cmd, "Running", run.bind)
	return cmd
}
