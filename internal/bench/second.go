package main

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/input/selection"
	"github.com/strataboot/strataboot/internal/job/option"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// reportSecond sets a grid of both parameters beside five values of ρ for one variable.
func reportSecond(string) {
	fmt.Println("\nACTG 175 with the defaults: cd420 at five values of rho, and with cd820 at five of rho2 too")
	file, err := os.Open(filepath.Join(cmp.Or(os.Getenv("STRATABOOT_STUDIES"), "../shared/data"), "actg175.csv"))
	if err != nil {
		line("actg175.csv", "not timed: %v", err)
		return
	}
	grid := []float64{0, 0.2, 0.4, 0.6, 0.8}
	for _, outcome := range []string{"cd496", "cens"} {
		for _, covariates := range []string{"age,wtkg,cd40,cd80", "age,wtkg,hemo,homo,drugs,karnof,race,gender,str2,symptom,cd40,cd80"} {
			var runs []func(int) error
			for _, post2 := range []string{"", "cd820"} {
				a := option.Defaults()
				a.Treatment, a.Post, a.Outcome, a.Covariates, a.Rho = "treat", "cd420", outcome, strings.Split(covariates, ","), grid
				a.Post2 = post2
				if post2 != "" {
					a.Rho2 = grid
				}
				runs = append(runs, replicatorOfFile(file, a))
			}
			times := timeRuns(runs)
			line(fmt.Sprintf("%s, %d covariates", outcome, 1+strings.Count(covariates, ",")), "%6.2f ms against %.2f: %.2f ×", 1e3*times[1], 1e3*times[0], times[1]/times[0])
		}
	}
	check(file.Close())
}

func replicatorOfFile(file *os.File, a *pb.Analysis) func(int) error {
	option.Settle(a)
	_, err := file.Seek(0, io.SeekStart)
	check(err)
	t, err := selection.Read(file, a, 1)
	check(err)
	set, _, err := dataset.Build(t, a)
	check(err)
	run, err := newReplicator(a, set)
	check(err)
	return run
}
