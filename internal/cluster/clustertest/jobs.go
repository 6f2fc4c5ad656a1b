// Package clustertest holds what the tests of the cluster's packages share:
// small jobs, certificates, and bounded waits. Only tests import it.
package clustertest

import (
	"bytes"

	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/job/option"
	"github.com/strataboot/strataboot/internal/job/study"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// The size of the jobs: the rows of a data set, and the replicates or samples.
const (
	Rows  = 100
	Units = 4
)

// keyPadding brings any name to the least length of a key.
const keyPadding = " and padding to length"

func settings() *pb.Analysis {
	a := option.Defaults()
	a.Density, a.Covariates, a.Reps = "normal", []string{"x1", "x2"}, Units
	option.Settle(a)
	return a
}

// Analysis returns a small analysis whose key comes of name, and its encoded
// data, which are the same for every name.
func Analysis(name string) (*pb.Submission, []byte) {
	set := &dataset.Set{Data: Must(study.Find("1", 0)).Generate(Rows, 0, study.Source(1, 0)), Redundant: make([]bool, 2)}
	digest, size, err := dataset.Encoded{Set: set}.Digest()
	if err != nil {
		panic(err)
	}
	var data bytes.Buffer
	Must(dataset.Encoded{Set: set}.WriteTo(&data))
	return &pb.Submission{
		Key: name + keyPadding, Spec: &pb.Spec{Numerics: job.Numerics, Kind: &pb.Spec_Analysis{Analysis: settings()}},
		Data: &pb.DataSummary{RowsUsed: Rows, Sha256: digest}, DataBytes: size,
	}, data.Bytes()
}

// Simulation returns a small simulation whose key comes of name.
func Simulation(name string) *pb.Submission {
	a := settings()
	return &pb.Submission{Key: name + keyPadding, Spec: &pb.Spec{Numerics: job.Numerics, Kind: &pb.Spec_Simulation{Simulation: &pb.Simulation{
		Regime: []string{"1"}, N: []uint32{Rows}, Rho: a.Rho, Samples: Units, Target: "tau", Term: "s1",
		Level: a.Level, Interval: a.Interval, Density: a.Density, Bandwidth: a.Bandwidth, Learn: a.Learn, Folds: a.Folds, Resample: a.Resample,
	}}}}
}
