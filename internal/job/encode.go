package job

import (
	"slices"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/analysis/diagnosis"
	"github.com/strataboot/strataboot/internal/message/wire"
	"github.com/strataboot/strataboot/pkg/nuisance"

	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

var kinds = [...]pb.Parameter_Kind{
	analysis.CoefficientKind: pb.Parameter_KIND_COEFFICIENT,
	analysis.EffectKind:      pb.Parameter_KIND_EFFECT,
	analysis.SurfaceKind:     pb.Parameter_KIND_SURFACE,
	analysis.BinKind:         pb.Parameter_KIND_BIN,
	analysis.CurveKind:       pb.Parameter_KIND_CURVE,
	analysis.MarginalKind:    pb.Parameter_KIND_MARGINAL,
	analysis.StratumKind:     pb.Parameter_KIND_STRATUM,
}

// encodeBaseline returns the full sample's analysis and its checks as a record keeps them.
func encodeBaseline(b *analysis.Baseline, r *diagnosis.Report) *pb.Baseline {
	out := &pb.Baseline{
		Head: encodeParameters(b.Head), Body: encodeParameters(b.Body),
		Estimates: b.Estimates, StdErrors: b.StdErrors, Accelerations: b.Accelerations, Between: b.Between,
		Covariances: b.Covariances, Diagonal: b.Diagonal, CurvePoints: b.CurvePoints, CostlyScenarios: b.CostlyScenarios,
		TraitCovariances: b.TraitCovariances, MarginalCovariance: b.MarginalCovariance,
		Recipe: encodeRecipe(b.Recipe), Diagnostics: encodeDiagnostics(r), Density: string(b.Densities[0]),
	}
	if len(b.Densities) > 1 {
		out.Density2, out.Diagnostics.Post2 = string(b.Densities[1]), []*pb.ArmDiagnostics{encodeArm(r.Arms[1][0]), encodeArm(r.Arms[1][1])}
	}
	out.Warnings, out.WarningMarkup = wire.EncodeAll(slices.Concat(b.Warnings, r.Warnings))
	out.Notes, out.NoteMarkup = wire.EncodeAll(r.Notes)
	for _, l := range b.Lessons {
		lesson := &pb.Lesson{Model: string(l.Part), Form: string(l.Form), Covariates: l.Covariates}
		if l.Part != nuisance.Treatment {
			lesson.Arm = analysis.ArmName(l.Arm)
		}
		out.Lessons = append(out.Lessons, lesson)
	}
	for _, h := range r.Bandwidths {
		out.Bandwidths = append(out.Bandwidths, &pb.Bandwidths{Columns: h.Columns, Values: h.Values})
	}
	if p := r.Picture; p != nil {
		out.Picture = &pb.Picture{Scenario: uint32(p.Scenario), S1: p.S1, S0: p.S0, Effect: p.Effect, Density: p.Density, StdError: p.StdError}
	}
	return out
}

func encodeParameters(list []analysis.Parameter) (out []*pb.Parameter) {
	for _, p := range list {
		own := &pb.Parameter{Kind: kinds[p.Kind], Estimator: p.Estimator, Target: p.Target, Term: p.Term, S1: p.S1, S0: p.S0, Index: uint32(p.Index)}
		if p.Trait.Given {
			own.Trait = &p.Trait.Value
		}
		out = append(out, own)
	}
	return out
}

func encodeRecipe(r *analysis.Recipe) *pb.Recipe {
	out := &pb.Recipe{Lowest: r.Lowest, Highest: r.Highest}
	for _, x := range r.Covariates {
		out.Covariates = append(out.Covariates, &pb.Recipe_Covariate{Name: x.Name, Levels: x.Levels})
	}
	for target, facts := range r.Facts {
		for _, values := range facts {
			out.Facts = append(out.Facts, &pb.Recipe_Fact{Target: uint32(target), Values: values})
		}
	}
	return out
}

func encodeDiagnostics(r *diagnosis.Report) *pb.Diagnostics {
	out := &pb.Diagnostics{
		Control: encodeArm(r.Arms[0][0]), Treated: encodeArm(r.Arms[0][1]), Failed: r.Failed, RowsTrimmed: r.RowsTrimmed,
		Condition: r.Condition, TpPdGap: r.TpPdGap, PdOmGap: r.PdOmGap, Misfit: r.Misfit, Unlearned: r.Unlearned,
		ShapeMissed: r.ShapeMissed, ShapePValue: r.ShapePValue,
	}
	for _, b := range r.Balance {
		out.Balance = append(out.Balance, &pb.Balance{Covariate: b.Covariate, Level: b.Level, Before: b.Before, After: b.After})
	}
	for _, w := range r.Weak {
		out.Weak = append(out.Weak, &pb.Weakness{
			Rho: w.Copulas[analysis.Rho], Rho2: w.Copulas[analysis.Rho2], Target: w.Target, Eigenvalue: w.Eigenvalue, Bias: w.Bias, StdError: w.StdError,
		})
	}
	return out
}

func encodeArm(a *diagnosis.Arm) *pb.ArmDiagnostics {
	var masses []*pb.PointMass
	for _, m := range a.Masses {
		masses = append(masses, &pb.PointMass{Value: m.Value, Observed: m.Observed, Fitted: m.Fitted, Gap: m.Gap, PValue: m.PValue, Hurdle: m.Hurdle})
	}
	return &pb.ArmDiagnostics{
		Rows: a.Rows, RowsExtreme: a.RowsExtreme, RowsComplete: a.RowsComplete,
		EffectiveRows: a.EffectiveRows, EffectiveComplete: a.EffectiveComplete, LargestMissingWeight: a.LargestMissingWeight, RowsLeftEarly: a.RowsLeftEarly,
		PropensityMin: a.PropensityMin, PropensityMax: a.PropensityMax, PropensityHistogram: a.PropensityHistogram,
		PitHistogram: a.PitHistogram, PitDistance: a.PitDistance, PitPValue: a.PitPValue,
		InteractionR2: a.InteractionR2, InteractionPValue: a.InteractionPValue,
		DistinctValues: a.DistinctValues, ModalValue: a.ModalValue, ModalShare: a.ModalShare, PointMasses: masses, Discrete: a.Discrete,
	}
}
