package cli

import (
	"bufio"
	"cmp"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/strataboot/strataboot/internal/input/table"
	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/job/study"
	"github.com/strataboot/strataboot/internal/message"
)

// generateRows is how many rows are drawn at a time: a whole number of clusters.
const generateRows = 10_000

// designRows bounds a design's sample, which is drawn whole.
const designRows = 2_000_000

func generateCommand(s Streams) *cobra.Command {
	var (
		name, design string
		n            int
		rho          float64
		seed         uint64
	)
	cmd := &cobra.Command{
		Use: "generate", Short: "Write simulated data with a known truth as CSV", Args: cobra.NoArgs,
		Example: "  " + programName + " generate --regime 1 --n 2000 --rho 0.5 --seed 1 > trial.csv",
		RunE: action(func(cmd *cobra.Command, _ []string) error {
			regime, err := study.Find(name, rho)
			if err != nil {
				return job.Invalid(err)
			}
			if n < 1 || n > table.MaxRows {
				return invalidf("%s must lie between 1 and %d", message.Flag("n"), table.MaxRows)
			}
			if design == "" {
				return writeSample(s.Out, regime, n, rho, seed)
			}
			d, err := study.FindDesign(design)
			switch {
			case err != nil:
				return job.Invalid(err)
			case cmd.Flags().Changed("regime"):
				return invalidf("give %s or %s, not both", message.Flag("regime"), message.Flag("design"))
			case n > designRows:
				return invalidf("%s must be at most %d for a design", message.Flag("n"), designRows)
			case d.Flags != "":
				s.notef("Analyse it with %s.", d.Flags)
			}
			return writeRecords(s.Out, d.Columns(), d.Sample(n, rho, study.Source(seed, 0)))
		}),
	}
	f := cmd.Flags()
	f.StringVar(&name, "regime", "1", "the `name` of the regime: "+study.Names())
	f.StringVar(&design, "design", "", "in its place, the `name` of a study design: "+study.DesignNames())
	f.IntVar(&n, "n", 2000, "the `number` of rows")
	f.Float64Var(&rho, "rho", 0, "the `correlation` of s1 and s0 given the covariates")
	f.Uint64Var(&seed, "seed", 1, "the `number` that fixes the random draws")
	return cmd
}

func writeSample(w io.Writer, regime *study.Regime, n int, rho float64, seed uint64) error {
	out, random := bufio.NewWriterSize(w, 1<<16), study.Source(seed, 0)
	var text []byte
	for first := 0; first < n; first += generateRows {
		d := regime.Generate(min(generateRows, n-first), rho, random)
		text = text[:0]
		if first == 0 {
			text = append(text, "z,s,y"...)
			for _, x := range d.X {
				text = append(append(text, ','), x.Name...)
			}
			if d.Cluster != nil {
				text = append(text, ",cluster"...)
			}
			text = append(text, '\n')
		}
		for i, treated := range d.Treated {
			text = append(text, '0')
			if treated {
				text[len(text)-1] = '1'
			}
			text = appendNumber(appendNumber(text, d.S[i]), d.Y[i])
			for _, x := range d.X {
				if x.Levels == nil {
					text = appendNumber(text, x.Values[i])
				} else {
					text = append(append(text, ','), x.Levels[int(x.Values[i])]...)
				}
			}
			if d.Cluster != nil {
				text = strconv.AppendInt(append(text, ','), int64(first)+int64(d.Cluster[i])+1, 10)
			}
			text = append(text, '\n')
		}
		if _, err := out.Write(text); err != nil {
			return err
		}
	}
	return out.Flush()
}

func appendNumber(text []byte, v float64) []byte {
	return strconv.AppendFloat(append(text, ','), v, 'f', 6, 64)
}

func writeRecords(w io.Writer, columns []string, records [][]float64) error {
	out := bufio.NewWriterSize(w, 1<<16)
	_, err := out.WriteString(strings.Join(columns, ",") + "\n")
	var text []byte
	for i := 0; i < len(records) && err == nil; i++ {
		text = text[:0]
		for _, v := range records[i] {
			text = append(text, ',')
			if math.IsNaN(v) {
				text = append(text, "NA"...)
			} else {
				text = strconv.AppendFloat(text, math.Round(v*1e6)/1e6+0, 'f', -1, 64)
			}
		}
		_, err = out.Write(append(text, '\n')[1:])
	}
	return cmp.Or(err, out.Flush())
}
