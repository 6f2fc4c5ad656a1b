package job_test

import (
	"slices"
	"testing"

	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/job/jobtest"
	"github.com/strataboot/strataboot/pkg/nuisance"

	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

func TestAJobOfAnEarlierVersionStillSmoothsItsTies(t *testing.T) {
	set := jobtest.Sample(t, "linear", 300, func(d *nuisance.Data) {
		for i, s := range d.S {
			d.S[i] = min(max(float64(int(s)), -1), 2)
		}
	})
	for numerics, keepsTies := range map[uint32]bool{3: false, job.Numerics: true} {
		spec := &pb.Spec{Numerics: numerics, Kind: &pb.Spec_Analysis{Analysis: jobtest.Analysis(t, "--trait none")}}
		record, err := job.RunLocal(t.Context(), spec, set, 1, func(job.Progress) {})
		if err != nil {
			t.Fatal(err)
		}
		// An earlier reader would take the strata for other estimates.
		if density := record.Baseline.Density; (density == "ordinal") != keepsTies || (record.Format == 2) != keepsTies {
			t.Errorf("version %d has the density %s, in format %d", numerics, density, record.Format)
		}
	}
}

func TestAJobOfAnEarlierVersionLearnsAsItDid(t *testing.T) {
	set := jobtest.Sample(t, "faint-products", 1000, nil)
	for numerics, joint := range map[uint32]bool{3: false, job.Numerics: true} {
		spec := &pb.Spec{Numerics: numerics, Kind: &pb.Spec_Analysis{Analysis: jobtest.Analysis(t, "--trait none")}}
		record, err := job.RunLocal(t.Context(), spec, set, 1, func(job.Progress) {})
		if err != nil {
			t.Fatal(err)
		}
		if lessons := record.Baseline.Lessons; slices.ContainsFunc(lessons, func(l *pb.Lesson) bool { return l.Form == "index" }) != joint {
			t.Errorf("version %d learns %v", numerics, lessons)
		}
	}
}

func TestAJobOfAnEarlierVersionKeepsItsProportionalCensoring(t *testing.T) {
	set := jobtest.Sample(t, "linear", 2000, func(d *nuisance.Data) {
		d.Event = make([]bool, len(d.Y))
		for i, s := range d.S { // the rows with a high S leave early or not at all
			d.Y[i], d.Event[i] = float64(1+i%97), i%3 == 0 || (s > 0) != (i%97 < 40)
		}
	})
	for numerics, augmented := range map[uint32]bool{4: false, job.Numerics: true} {
		spec := &pb.Spec{Numerics: numerics, Kind: &pb.Spec_Analysis{Analysis: jobtest.Analysis(t, "--trait none --status event --horizon 80")}}
		record, err := job.RunLocal(t.Context(), spec, set, 1, func(job.Progress) {})
		if err != nil {
			t.Fatal(err)
		}
		if lessons := record.Baseline.Lessons; slices.ContainsFunc(lessons, func(l *pb.Lesson) bool { return l.Form == "periods" }) != augmented {
			t.Errorf("version %d learns %v", numerics, lessons)
		}
	}
}
