package regression

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample"
	"github.com/strataboot/strataboot/pkg/nuisance/internal/sample/sampletest"
)

func solved(t *testing.T, r *Regression, threads int) []float64 {
	t.Helper()
	beta := make([]float64, len(r.Columns))
	if err := (&Solver{Threads: threads}).Solve(r, beta); err != nil {
		t.Fatal(err)
	}
	return beta
}

func onAllRows(s *sample.Sample, d Design, family Family) *Regression {
	return &Regression{Design: d, Family: family, Rows: sample.Span{High: s.Rows()}, Y: s.Y, Weights: sampletest.Resample(s.Rows(), 1)}
}

// responses make one of each family from a continuous outcome.
var responses = map[Family]func(y float64) float64{
	LeastSquares: func(y float64) float64 { return y },
	Logistic:     func(y float64) float64 { return min(max(math.Floor(y), 0), 1) },
	LogScale:     math.Abs,
	Poisson:      func(y float64) float64 { return max(math.Floor(y), 0) },
}

func TestEachFamilySolvesItsScoreEquations(t *testing.T) {
	for family, response := range responses {
		s := sampletest.Draw(t, 700, func(r *sampletest.Row, _ *rand.Rand) { r.Y = response(r.Y) })
		r := onAllRows(s, Linear(s), family)
		eta, scores := make([]float64, s.Rows()), make([]float64, s.Rows())
		r.Predict(eta, solved(t, r, 1), 0)
		family.Newton(eta, scores, s.Y, eta)
		floats.Mul(scores, eta)
		floats.Mul(scores, r.Weights)
		if worst := max(math.Abs(floats.Sum(scores)), math.Abs(floats.Dot(scores, r.Columns[1].Values()))); !(worst < 1e-2) {
			t.Errorf("family %d: a score is %v", family, worst)
		}
	}
}

func TestTheLaterOfTwoAliasedColumnsIsDropped(t *testing.T) {
	s := sampletest.Draw(t, 100, nil)
	d := Linear(s)
	want, got := solved(t, onAllRows(s, d, LeastSquares), 1), solved(t, onAllRows(s, d.With("copy", d.Columns[1]), LeastSquares), 1)
	if !floats.EqualApprox(got, append(want, 0), 1e-9) {
		t.Errorf("got %v, want %v and 0", got, want)
	}
}

func TestThreadsChangeNoBit(t *testing.T) {
	s := sampletest.Draw(t, 2*passRows+5, nil)
	r := onAllRows(s, Linear(s), LeastSquares)
	if one, three := solved(t, r, 1), solved(t, r, 3); !slices.Equal(one, three) {
		t.Errorf("%v against %v", one, three)
	}
}

// Each cluster shares its noise and its second covariate, so its rows count only once.
func TestScoreTestsFindACurveAndAllowForClusters(t *testing.T) {
	var shared [2]float64
	row := 0
	s := sampletest.Draw(t, 4000, func(r *sampletest.Row, random *rand.Rand) {
		if row%40 == 0 {
			shared = [2]float64{r.X2, random.NormFloat64()}
		}
		r.Treated, r.X2, r.Y = row >= 2000, shared[0], r.X1*r.X1+shared[1]
		row++
	})
	r := onAllRows(s, Linear(s), LeastSquares)
	additions := []Addition{{Columns: CurvesOf(s, r.Columns[1])}, {Columns: CurvesOf(s, r.Columns[2])}, {Columns: r.Columns[1:2]}}
	beta := solved(t, r, 1)
	clustered := r.ScoreTests(beta, additions, Clusters{Of: func(place int) int32 { return int32(place / 40) }})
	if naive := r.ScoreTests(beta, additions, Clusters{}); clustered[0] > 1e-6 || clustered[1] < 0.01 || clustered[2] != 1 || naive[1] > 0.002 {
		t.Errorf("the p-values are %v, and by row %v", clustered, naive)
	}
}

// The treatment curves in a covariate of the cluster, and every cluster has rows in both arms.
func TestAScoreTestJoinsAClustersTwoArms(t *testing.T) {
	const size = 40
	shared, row := 0.0, 0
	s := sampletest.Draw(t, 100*size, func(r *sampletest.Row, random *rand.Rand) {
		if row%size == 0 {
			shared = r.X2
		}
		r.X2, r.Treated = shared, random.Float64() < sampletest.Expit(0.3*(shared*shared-1))
		r.Y = 0
		if r.Treated {
			r.Y = 1
		}
		row++
	})
	r, clusters := onAllRows(s, Linear(s), Logistic), Clusters{Of: func(place int) int32 { return s.Order[place] / size }}
	beta, curve := solved(t, r, 1), []Addition{{Columns: CurvesOf(s, r.Columns[2])}}
	apart := r.ScoreTests(beta, curve, clusters)[0]
	clusters.Order = make([]int32, s.Rows())
	for place, row := range s.Order {
		clusters.Order[row] = int32(place)
	}
	if joined := r.ScoreTests(beta, curve, clusters)[0]; joined > 0.002 || apart < 0.01 {
		t.Errorf("the p-value is %v, and %v with the arms apart", joined, apart)
	}
}

func TestAPostModelGivesItsOwnColumnsAtTheRowsOwnValues(t *testing.T) {
	s := sampletest.Draw(t, 200, func(r *sampletest.Row, random *rand.Rand) { r.T = r.S + random.NormFloat64() })
	start := NewPostModel(Linear(s))
	p := new(*start)
	p.Center = s.Centers()
	varying := p.Power(1, 2)
	varying.Times = p.Columns[1]
	p.AddTerms(s, p.Power(1, 0), varying, PostTerm{Knots: []float64{-1, 0, 1}}, PostTerm{Knots: []float64{-1, 0, 0.5, 1}})
	p.AddFree("curve", CurvesOf(s, p.Columns[1])[0])
	beta := []float64{1, 2, 3, 4, 5, 6, 7, 8}
	places, _ := sampletest.Places(s, 1)
	got, want, work := make([]float64, len(places)), make([]float64, len(places)), new(Work)
	p.Predict(want, beta, places[0])
	p.Offsets(got, beta, places, work)
	p.AddTermsAt(got, beta, places, [2][]float64{s.S[places[0]:], s.T[places[0]:]}, work)
	if !floats.EqualApprox(got, want, 1e-9) || len(start.Columns) != 3 {
		t.Errorf("got %v, want %v; the original has %d columns", got[:3], want[:3], len(start.Columns))
	}
}
