package learn

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/strataboot/strataboot/internal/parallel"
	"github.com/strataboot/strataboot/internal/simd"
)

// friedman draws the first test function of Friedman (1991), with five more covariates of noise.
// The response is the last column.
func friedman(rows int) [][]float64 {
	r, columns := rand.New(rand.NewPCG(1, 1)), make([][]float64, 11)
	for range rows {
		var x [11]float64
		for k := range 10 {
			x[k] = r.Float64()
		}
		x[10] = 10*math.Sin(math.Pi*x[0]*x[1]) + 20*(x[2]-0.5)*(x[2]-0.5) + 10*x[3] + 5*x[4] + r.NormFloat64()
		for k, v := range x {
			columns[k] = append(columns[k], v)
		}
	}
	return columns
}

// Each booster bins a million rows and grows 100 trees on two threads; the best of three times
// counts. Ours also follows its loss on further rows for tuning.
func BenchmarkPeers(b *testing.B) {
	const trained, tuned, heldOut, trees, bins, threads = 1_000_000, 50_000, 200_000, 100, 255, 2
	columns := friedman(trained + heldOut + tuned)
	y := columns[10]
	task, unseen := Task{Threads: threads}, make([]int32, heldOut)
	for row := range int32(len(y)) {
		if row < trained || row >= trained+heldOut {
			task.Rows, task.Y, task.Weight, task.Tune = append(task.Rows, row), append(task.Y, y[row]), append(task.Weight, 1), append(task.Tune, row >= trained)
		}
	}
	for i := range unseen {
		unseen[i] = int32(trained + i)
	}
	var times []float64
	var found *Trees
	for b.Loop() {
		for range 3 {
			start, features := time.Now(), make(Features, 10)
			parallel.Each(len(features), threads, func(k int) { features[k] = newNumeric(columns[k], bins) })
			found = boost(features, task, trees, trees)
			times = append(times, time.Since(start).Seconds())
		}
	}
	errs := make([]float64, heldOut)
	found.Predict(errs, unseen)
	simd.Axpy(errs, -1, errs, y[trained:])
	b.ReportMetric(slices.Min(times), "own-s")
	b.ReportMetric(simd.Dot(errs, errs)/heldOut, "own-loss")
	b.ReportMetric(float64(len(slices.Concat(found.trees...))+len(found.trees))/2/trees, "own-leaves")

	path := filepath.Join(b.TempDir(), "columns")
	var data []byte
	for _, column := range columns {
		data, _ = binary.Append(data, binary.LittleEndian, column[:trained+heldOut]) // it takes any floats
	}
	if err := os.WriteFile(path, data, 0o600); err != nil {
		b.Fatal(err)
	}
	for _, peer := range []string{"xgboost", "sklearn"} {
		args := strings.Fields(fmt.Sprintln(len(columns), trained, trees, maxLeaves, bins, rate(trained), threads))
		out, err := exec.Command(cmp.Or(os.Getenv("PYTHON"), "python3"), append([]string{"testdata/peers.py", peer, path}, args...)...).Output()
		var seconds, loss float64
		if _, scanned := fmt.Sscan(string(out), &seconds, &loss); cmp.Or(err, scanned) != nil {
			b.Logf("%s was not timed, and may not be installed: %v", peer, cmp.Or(err, scanned))
			continue
		}
		b.ReportMetric(seconds, peer+"-s")
		b.ReportMetric(loss, peer+"-loss")
	}
}
