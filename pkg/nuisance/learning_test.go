package nuisance

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// study has three normal covariates. edit changes a row, whose S starts as x1 plus the
// normal error e, and whose Y gains S and noise afterwards.
func study(n int, edit func(x [3]float64, e float64, logOdds, s, y *float64)) Data {
	r := rand.New(rand.NewPCG(uint64(n), 7))
	d := Data{X: []Covariate{{Name: "x1"}, {Name: "x2"}, {Name: "x3"}}}
	for range n {
		x, e := [3]float64{r.NormFloat64(), r.NormFloat64(), r.NormFloat64()}, r.NormFloat64()
		logOdds, s, y := x[0]/3, x[0]+e, x[1]
		edit(x, e, &logOdds, &s, &y)
		d.Treated, d.S, d.Y = append(d.Treated, r.Float64() < 1/(1+math.Exp(-logOdds))), append(d.S, s), append(d.Y, y+s+r.NormFloat64())
		for k, v := range x {
			d.X[k].Values = append(d.X[k].Values, v)
		}
	}
	return d
}

func tidy([3]float64, float64, *float64, *float64, *float64) {}

func tangled(x [3]float64, e float64, logOdds, s, y *float64) {
	*logOdds, *s, *y = x[0]*x[1]/2, max(x[0]+x[1]*x[2]/2+e, -0.5), x[0]*x[1]+e*x[2]
}

func learning() Options { return Options{Learning: &Learning{}, Density: Simplest} }

// evaluated lists what a fit gives each row.
func evaluated(f *Fit, weights []float64) []float64 {
	values := make([]float64, 4*f.model.Rows())
	for b := range f.Blocks(weights) {
		mean := make([]float64, len(b.S))
		b.Mean(mean, b.Arm, b.S)
		for i, row := range b.Rows {
			copy(values[4*row:], []float64{b.Propensity[i], b.Score[i], mean[i], b.Location[1-b.Arm][i]})
		}
	}
	return values
}

func TestTidyDataKeepTheirLinearModels(t *testing.T) {
	d := study(4000, tidy)
	m, f := mustFit(t, d, learning(), nil)
	_, want := mustFit(t, d, Options{Density: Normal}, nil)
	if m.Density() != Normal || len(m.Lessons()) > 0 || !slices.Equal(evaluated(f, nil), evaluated(want, nil)) {
		t.Errorf("the density is %s, with the lessons %v", m.Density(), m.Lessons())
	}
}

func TestEachKindOfStructureIsLearnedAndNamed(t *testing.T) {
	for _, c := range []struct {
		part       Part
		form       Form
		covariates string
		edit       func(x [3]float64, e float64, logOdds, s, y *float64)
	}{
		{Treatment, Spline, "x3", func(x [3]float64, _ float64, logOdds, _, _ *float64) { *logOdds = math.Abs(x[2]) - 1 }},
		{Treatment, Score, "x2 x3", func(x [3]float64, _ float64, logOdds, _, _ *float64) { *logOdds = x[1] * x[2] }},
		{Location, Score, "x1 x2", func(x [3]float64, _ float64, _, s, _ *float64) { *s += x[0] * x[1] }},
		{Scale, Line, "x2", func(x [3]float64, e float64, _, s, _ *float64) { *s = e * math.Exp(x[1]/3) }},
		{Shape, Groups, "x3", func(x [3]float64, e float64, _, s, _ *float64) {
			*s = x[0] + math.Copysign(1, x[2])*(math.Exp(e/2)-math.Exp(0.125))
		}},
		{Outcome, Curvature, "", func(_ [3]float64, _ float64, _, s, y *float64) { *y += *s * *s / 4 }},
		{Outcome, Slope, "x3", func(x [3]float64, e float64, _, _, y *float64) { *y += e * x[2] }},
	} {
		m, _ := mustFit(t, study(5000, c.edit), learning(), nil)
		if !slices.ContainsFunc(m.Lessons(), func(l Lesson) bool {
			return l.Part == c.part && l.Form == c.form && strings.Join(slices.Sorted(slices.Values(l.Covariates)), " ") == c.covariates
		}) {
			t.Errorf("no %s of the %s in %q among %v", c.form, c.part, c.covariates, m.Lessons())
		}
	}
}

func TestTheSimplestDensityThatFitsIsTaken(t *testing.T) {
	skewed := study(2000, func(x [3]float64, e float64, _, s, _ *float64) { *s = x[0] + math.Exp(e/2) })
	product := study(2000, func(x [3]float64, e float64, _, s, _ *float64) { *s = 2*x[0]*x[1] + e/2 })
	for k, c := range []struct {
		data     Data
		learning *Learning
		want     Density
	}{{study(2000, tidy), nil, Normal}, {skewed, nil, LocationScale}, {skewed, &Learning{}, LocationScale}, {product, nil, Kernel}, {product, &Learning{}, Normal}} {
		if m, _ := mustFit(t, c.data, Options{Density: Simplest, Learning: c.learning}, nil); m.Density() != c.want {
			t.Errorf("case %d takes %s, want %s", k, m.Density(), c.want)
		}
	}
}

func TestThreadsAndNamingTheDensityChangeNoBit(t *testing.T) {
	d, w, o := study(5001, tangled), resample(5001, 1), learning()
	m, f := mustFit(t, d, o, w)
	o.Threads, o.Density = 3, m.Density()
	if _, again := mustFit(t, d, o, w); m.sample.RunEnd(0) == m.Rows() || !slices.Equal(evaluated(f, w), evaluated(again, w)) {
		t.Errorf("the fits differ, or have no groups: %v", m.Lessons())
	}
}

func TestADesignIsFittedAsWrittenUnlessExtended(t *testing.T) {
	d, o := study(3000, tangled), learning()
	given := &Design{Terms: []Term{{Name: "x1", X: d.X[0].Values}}, LinearS: true}
	o.TreatmentModel, o.OutcomeModel, o.DensityModel = given, given, given
	if m, _ := mustFit(t, d, o, nil); len(m.Lessons()) > 0 {
		t.Errorf("learned %v", m.Lessons())
	}
	o.Learning.Extend = true
	if m, _ := mustFit(t, d, o, nil); len(m.Lessons()) < 3 {
		t.Errorf("learned only %v", m.Lessons())
	}
}

func TestRelearningIgnoresRowsWithoutWeight(t *testing.T) {
	d, w := study(3000, tangled), resample(3000, 2)
	relearned := func() []float64 {
		m, _ := mustFit(t, d, Options{Learning: &Learning{}, Density: LocationScale}, nil)
		again, err := m.Relearn(w)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := m.Relearn(make([]float64, 3000)); err == nil {
			t.Error("a resample with no rows was relearned")
		}
		return evaluated(again.full, w)
	}
	want := relearned()
	d.Y = slices.Clone(d.Y)
	for i, copies := range w {
		if copies == 0 {
			d.Y[i] = -d.Y[i]
		}
	}
	if !slices.Equal(relearned(), want) {
		t.Error("rows outside the resample changed what it learned")
	}
}

// spy predicts x1·x2, and reports any row whose cluster it has learned from.
type spy struct {
	t       *testing.T
	cluster []int32
	err     error
}

type spied struct {
	spy
	task Task
	// y is what the task first held.
	y []float64
}

func (s spy) Learn(task Task) (Predictor, error) { return spied{s, task, slices.Clone(task.Y)}, s.err }

func (s spied) Importance() []float64 { return nil }

func (s spied) Predict(dst []float64, rows []int32) {
	if !slices.Equal(s.task.Y, s.y) {
		s.t.Error("the task has changed under its predictor")
	}
	seen := map[int32]bool{}
	for _, row := range s.task.Rows {
		seen[s.cluster[row]] = true
	}
	for i, row := range rows {
		dst[i] = s.task.X[0].Values[row] * s.task.X[1].Values[row]
		if seen[s.cluster[row]] && &rows[0] != &s.task.Rows[0] {
			s.t.Errorf("row %d is scored by a fit to its own cluster", row)
			return
		}
	}
}

func TestASuppliedLearnerIsCrossFittedByCluster(t *testing.T) {
	d := study(1500, tangled)
	for i := range int32(1500) {
		d.Cluster = append(d.Cluster, i%100)
	}
	m, _ := mustFit(t, d, Options{Density: Normal, Learning: &Learning{Learners: []Learner{spy{t: t, cluster: d.Cluster}}}}, nil)
	if !slices.ContainsFunc(m.Lessons(), func(l Lesson) bool { return l.Part == Outcome && l.Form == Score }) {
		t.Errorf("the learner's score was not taken: %v", m.Lessons())
	}
	broken := errors.New("broken")
	if _, err := New(d, Options{Learning: &Learning{Learners: []Learner{spy{err: broken}}}}); !errors.Is(err, broken) {
		t.Errorf("got %v", err)
	}
}

// Clusters share an effect and their covariates, so rows would show a curve that is not there.
func TestClusterEffectsAreNotMistakenForStructure(t *testing.T) {
	d, r := study(6000, tidy), rand.New(rand.NewPCG(3, 3))
	var effect float64
	for i := range d.S {
		if i%60 == 0 {
			effect = r.NormFloat64()
		}
		for _, x := range d.X {
			x.Values[i] = x.Values[i-i%60]
		}
		d.Treated[i], d.S[i], d.Y[i] = i%120 < 60, r.NormFloat64(), effect+r.NormFloat64()
		d.Cluster = append(d.Cluster, int32(i/60))
	}
	if m, _ := mustFit(t, d, learning(), nil); slices.ContainsFunc(m.Lessons(), func(l Lesson) bool { return l.Part == Outcome }) {
		t.Errorf("learned %v", m.Lessons())
	}
}

func TestFewClustersStillLearnFromWithinThem(t *testing.T) {
	d := study(3000, func(x [3]float64, _ float64, _, s, _ *float64) { *s += x[0] * x[1] })
	for i := range d.S {
		d.Cluster = append(d.Cluster, int32(i%6))
		d.X[2].Values[i] = float64(i%6) + d.X[2].Values[i]/10
		d.Y[i] += []float64{1, -1, 2, 0, -2, 1}[i%6]
	}
	m, _ := mustFit(t, d, learning(), nil)
	if lessons := fmt.Sprint(m.Lessons()); !strings.Contains(lessons, "location 1 score") || strings.Contains(lessons, "x3") {
		t.Errorf("learned %s", lessons)
	}
}

func TestRelearningKeepsBandwidthsThatWereChosenOnce(t *testing.T) {
	m, full := mustFit(t, study(300, tidy), Options{Density: Kernel, Selector: CVOnce, Learning: &Learning{}}, nil)
	again, err := m.Relearn(resample(300, 1))
	if err == nil {
		again, err = again.Relearn(resample(300, 2))
	}
	if err != nil {
		t.Fatal(err)
	}
	want, _ := full.Bandwidths(1)
	if got, _ := again.full.Bandwidths(1); got.S != want.S {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestALearnedTreatmentModelBoundsTheWeights(t *testing.T) {
	d := study(2500, func(x [3]float64, _ float64, logOdds, _, _ *float64) { *logOdds = 2*x[0]*x[0] - 1 })
	d.Treated[slices.Index(d.X[0].Values, slices.Max(d.X[0].Values))] = false
	_, f := mustFit(t, d, learning(), nil)
	least := 1.0
	for b := range f.Blocks(nil) {
		least = min(least, slices.Min(b.Propensity))
	}
	if least != 0.02 {
		t.Errorf("the least probability is %v", least)
	}
}
