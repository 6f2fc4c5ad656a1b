package job

import (
	"slices"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/analysis/diagnosis"
	"github.com/strataboot/strataboot/pkg/nuisance"

	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// DecodeBaseline returns what a result needs of a record's baseline: its vector, its recipe if it
// has one, and where the data do not determine the coefficients.
func DecodeBaseline(b *pb.Baseline) (*analysis.Baseline, []diagnosis.Weakness) {
	var weak []diagnosis.Weakness
	for _, w := range b.GetDiagnostics().GetWeak() {
		weak = append(weak, diagnosis.Weakness{Copulas: analysis.Scenario{analysis.Rho: w.Rho, analysis.Rho2: w.Rho2}, Target: w.Target})
	}
	return &analysis.Baseline{
		Head: decodeParameters(b.Head), Body: decodeParameters(b.Body),
		Estimates: b.Estimates, StdErrors: b.StdErrors, Accelerations: b.Accelerations, Between: b.Between,
		Covariances: b.Covariances, Diagonal: b.Diagonal, CurvePoints: b.CurvePoints, Recipe: decodeRecipe(b.Recipe),
		TraitCovariances: b.TraitCovariances, MarginalCovariance: b.MarginalCovariance,
	}, weak
}

func decodeParameters(list []*pb.Parameter) (out []analysis.Parameter) {
	for _, p := range list {
		kind := analysis.Kind(slices.Index(kinds[:], p.Kind))
		out = append(out, analysis.Parameter{
			Kind: kind, Estimator: p.Estimator, Target: p.Target, Term: p.Term, S1: p.S1, S0: p.S0, Index: int(p.Index),
			Trait: analysis.TraitShare{Given: p.Trait != nil, Value: p.GetTrait()},
		})
	}
	return out
}

func decodeRecipe(r *pb.Recipe) *analysis.Recipe {
	if r == nil {
		return nil
	}
	out := &analysis.Recipe{Lowest: r.Lowest, Highest: r.Highest}
	for _, x := range r.Covariates {
		out.Covariates = append(out.Covariates, nuisance.Covariate{Name: x.Name, Levels: x.Levels})
	}
	for _, fact := range r.Facts {
		if int(fact.Target) < len(out.Facts) {
			out.Facts[fact.Target] = append(out.Facts[fact.Target], fact.Values)
		}
	}
	return out
}
