package option

import (
	"cmp"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/pkg/copula"

	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

func secondFlags(a *pb.Analysis, s *analysis.Settings) []flag {
	usage := "the `column` of a second variable, which comes after the first; the default model is then " + analysis.NewVariables("s", "t").DefaultModel()
	post := text(&a.Post2, "post2", "", usage, func(string) error {
		s.Posts = VariablesOf(a)
		return nil
	})
	rho := numbers(&a.Rho2, "rho2", "the parameter of the copula that joins its t1 and t0, given s1 and s0 (default independence)", func(values []float64) error {
		if err := analysis.CheckRhos(s.Copula, values); err != nil {
			return err
		}
		return cmp.Or(needs(len(values) > 0 && a.Post2 == "", message.Flag("post2")), needs(len(values) == 0 && a.Post2 != "", message.Text("a value")))
	})
	rho.settle = func() {
		if a.Post2 != "" && len(a.Rho2) == 0 {
			a.Rho2 = []float64{copula.Family(a.Copula).Independence()}
		}
	}
	return []flag{post, rho}
}

// VariablesOf returns an analysis's post-treatment variables.
func VariablesOf(a *pb.Analysis) analysis.Variables {
	return analysis.NewVariables(a.GetPost(), a.GetPost2())
}

// GridOf returns the values that an analysis gives each axis of its scenarios.
func GridOf(a *pb.Analysis) analysis.Grid {
	return analysis.Grid{analysis.Rho: a.GetRho(), analysis.Rho2: a.GetRho2(), analysis.Gamma1: a.GetGamma1(), analysis.Gamma0: a.GetGamma0()}
}
