package newton

import (
	"github.com/strataboot/strataboot/pkg/estimate/internal/engine"
	"github.com/strataboot/strataboot/pkg/estimate/internal/working"
)

// Solutions sets the model's own coefficients in each wanted arm, from its finished equation.
func Solutions(dst [2][]float64, equations *[2]Equation, arms [2]bool, b *working.Basis) error {
	for arm, wanted := range arms {
		if !wanted {
			continue
		}
		if err := equations[arm].Err; err != nil {
			return err
		}
		b.Uncenter(dst[arm], equations[arm].Eta)
	}
	return nil
}

// Sensitivities returns each wanted arm's [engine.System.Sensitivity], and describes the worse of their Jacobians.
func Sensitivities(equations *[2]Equation, arms [2]bool, b *working.Basis, s *engine.System) (sensitivities [2][]float64, worst engine.Conditioning) {
	worst.Least = 1
	for arm, wanted := range arms {
		if wanted {
			_ = s.Factor(equations[arm].Jacobian, b.Size()) // as in its last step
			sensitivities[arm] = s.Sensitivity(b.Raw)
			c := s.Conditioning()
			worst = engine.Conditioning{Number: max(worst.Number, c.Number), Least: min(worst.Least, c.Least)}
		}
	}
	return sensitivities, worst
}
