package pursuit

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/strataboot/strataboot/internal/simd"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
)

const rows, covariates = 4000, 10

// draw returns correlated covariates, of which the last repeats the first, and two responses with a half of the rows each.
func draw(mean func(first, second float64, response int) float64) (x [][]float64, responses []Response, means []float64) {
	random := rand.New(rand.NewPCG(1, 2))
	x, means = make([][]float64, covariates), make([]float64, rows)
	y := make([]float64, rows)
	for i := range rows {
		row := []float64{random.NormFloat64()}
		for len(row) < covariates-1 {
			row = append(row, 0.6*row[len(row)-1]+0.8*random.NormFloat64())
		}
		for j, v := range append(row, row[0]) {
			x[j] = append(x[j], v)
		}
		means[i] = mean(simd.Sum(row[:5])/3.5, (row[5]-row[6]+row[7]-row[8])/1.3, 2*i/rows)
		y[i] = row[3] + means[i] + random.NormFloat64()
	}
	for low := 0; low < rows; low += rows / 2 {
		responses = append(responses, Response{sample.Span{Low: low, High: low + rows/2}, y[low:][:rows/2], sample.Ones(rows / 2)})
	}
	return x, responses, means
}

func TestTwoScoresAreFoundThoughNeitherHasATrend(t *testing.T) {
	x, responses, means := draw(func(first, second float64, response int) float64 {
		return [2]float64{0.5*first*first + math.Abs(second), math.Cos(1.5*first) - 0.3*second*second}[response]
	})
	fit := New(x, responses, nil)
	if fit == nil || len(fit.directions) != 2 {
		t.Fatalf("the fit is %+v", fit)
	}
	predicted := make([]float64, rows)
	for k, r := range responses {
		fit.Predict(predicted, k, x)
		if correlation := stat.Correlation(predicted[r.Rows.Low:r.Rows.High], means[r.Rows.Low:r.Rows.High], nil); !(correlation > 0.96) {
			t.Errorf("response %d is predicted with a correlation of %.3f", k, correlation)
		}
	}
}

func TestNothingIsFoundInALine(t *testing.T) {
	x, responses, _ := draw(func(first, second float64, _ int) float64 { return first - second })
	if fit := New(x, responses, nil); fit != nil {
		t.Errorf("it found %+v", fit.directions)
	}
}
