package analysis_test

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/strataboot/strataboot/pkg/analysis"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// In this trial the treatment's effect is twice the value of S that it brings about.
func Example() {
	random := rand.New(rand.NewPCG(1, 1))
	var trial nuisance.Data
	for row := range 1000 {
		z, s := row%2, random.NormFloat64()
		trial.Treated = append(trial.Treated, z == 1)
		trial.S = append(trial.S, s)
		trial.Y = append(trial.Y, 2*s*float64(z)+random.NormFloat64())
	}
	result, err := analysis.Run(context.Background(), trial, analysis.Options{Rho: []float64{0, 0.5}, Reps: 200})
	if err != nil {
		log.Fatal(err)
	}
	for _, e := range result.Coefficient("s1") {
		fmt.Printf("at rho = %.1f the slope is %.1f (%.1f to %.1f)\n", e.Rho, e.Value, e.Low, e.High)
	}
	// Output:
	// at rho = 0.0 the slope is 2.0 (1.9 to 2.1)
	// at rho = 0.5 the slope is 2.0 (1.9 to 2.1)
}
