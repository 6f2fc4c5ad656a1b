package report

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/strataboot/strataboot/internal/atomicfile"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/output/result"
	"github.com/strataboot/strataboot/pkg/copula"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// rescuePrefix starts the name of the folder that has a record while its other files are written.
const rescuePrefix = "unsaved-"

// folderFiles belong to any result folder.
var folderFiles = []string{
	recordFile, "result.json", "estimates.csv", "effects.csv", "surface.csv", "replicates.csv", "simulation.csv",
	"analysis.yaml", "table.tex", "report.html", "estimators.svg", "estimators.pdf", "sensitivity.svg", "sensitivity.pdf",
	"surface.svg", "surface.pdf", "diagnostics.svg", "diagnostics.pdf",
}

// askedFiles returns the further files that belong to the folder of an analysis. They are a
// user's own in any other.
func askedFiles(a *pb.Analysis) (names []string) {
	if len(a.GetChangeBins()) > 0 {
		names = append(names, "bins.csv", "bins.svg", "bins.pdf")
	}
	if a.GetCurve() != "" {
		names = append(names, "curves.csv", "curve.svg", "curve.pdf")
	}
	if len(a.GetTrait()) > 0 {
		names = append(names, "trait.csv", "trait.svg", "trait.pdf")
	}
	if len(a.GetTrait()) > 0 && a.GetCurve() != "" {
		names = append(names, "trait_curves.csv")
	}
	return names
}

// strataFiles belong to the folder of an analysis whose S has few levels, which the data decide and not the flags.
var strataFiles = []string{"strata.csv", "trait_strata.csv", "strata.svg", "strata.pdf"}

// paperFiles belong to the folder of an analysis, unless an earlier release wrote that.
var paperFiles = []string{"methods.md", "tables.rtf", "tables.tex", "answer.svg", "answer.pdf"}

// ownFiles returns the further files that belong to the folder of a record, as that is stored.
func ownFiles(record *pb.Record) []string {
	names := askedFiles(record.GetSpec().GetAnalysis())
	if record.GetWithPaper() {
		names = append(names, paperFiles...)
	}
	if slices.ContainsFunc(record.GetBaseline().GetBody(), func(p *pb.Parameter) bool { return p.Kind == pb.Parameter_KIND_STRATUM }) {
		names = append(names, strataFiles...)
	}
	return names
}

func exists(dir, name string) bool {
	_, err := os.Lstat(filepath.Join(dir, name))
	return err == nil
}

// replaceable returns the files of a folder's earlier result, or an error if some further files would replace any other.
func replaceable(dir string, further []string) ([]string, error) {
	var earlier []string
	possible := slices.Concat(askedFiles(&pb.Analysis{ChangeBins: []float64{0}, Curve: "s1", Trait: []float64{1}}), strataFiles, paperFiles)
	if slices.ContainsFunc(possible, func(name string) bool { return exists(dir, name) }) {
		record, _ := readStored(dir) // without one, no file is a result's
		earlier = ownFiles(record)
	}
	for _, name := range further {
		if exists(dir, name) && !slices.Contains(earlier, name) {
			return nil, fmt.Errorf("%s holds %s, which is no part of a result and would be lost; choose another folder", dir, name)
		}
	}
	return slices.Concat(folderFiles, earlier), nil
}

type file struct {
	name  string
	write func(io.Writer) error
}

func literal(data []byte, err error) func(io.Writer) error {
	return func(w io.Writer) error {
		if err == nil {
			_, err = w.Write(data)
		}
		return err
	}
}

// CheckFolder makes sure, before a long job, that its result can be written
// there and would replace nothing but an earlier result. The analysis may be nil.
func CheckFolder(dir string, a *pb.Analysis) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	further := askedFiles(a)
	if a != nil {
		further = append(further, paperFiles...)
	}
	if a.GetSurvivors() || a.GetCopula() == string(copula.Monotone) { // S is known to be binary
		further = append(further, strataFiles...)
	}
	if _, err := replaceable(dir, further); err != nil {
		return err
	}
	if i := slices.IndexFunc(folderFiles, func(name string) bool { return exists(dir, name) }); i > 0 {
		return fmt.Errorf("%s holds %s but is not a result folder, and that file would be lost; choose another folder", dir, folderFiles[i])
	}
	staged, err := atomicfile.Stage(filepath.Join(dir, recordFile), 0o666, literal(nil, nil))
	if err == nil {
		staged.Discard()
	}
	return err
}

// RescuedError is a failure to write a result folder, within which the record has been saved all the same.
type RescuedError struct{ error }

func (e RescuedError) Unwrap() error { return e.error }

// writeFolder replaces any earlier result whole, or not at all. The record is saved first, in a folder of its own that stays if anything fails.
func writeFolder(dir string, record *pb.Record, files []file) error {
	encoded, err := encodeRecord(record)
	if err != nil {
		return err
	}
	rescue, err := os.MkdirTemp(dir, rescuePrefix)
	if err != nil {
		return err
	}
	if err := atomicfile.Write(filepath.Join(rescue, recordFile), 0o666, encoded); err != nil {
		return errors.Join(err, os.Remove(rescue))
	}
	if err := replaceFiles(dir, record, append([]file{{recordFile, literal(encoded, nil)}}, files...)); err != nil {
		return message.Errorf("%w\nNothing in %s was replaced, and the new result is kept in %s. Close any of its files that is open in another program, and then use %s",
			RescuedError{err}, dir, rescue, message.Save(rescue, dir))
	}
	removeLeftovers(dir, encoded)
	return os.RemoveAll(rescue)
}

// removeLeftovers removes what a process left that was killed while it saved this same record. What stays does no harm.
func removeLeftovers(dir string, record []byte) {
	own := os.DirFS(dir)
	rescued, _ := fs.Glob(own, rescuePrefix+"*/"+recordFile) // the patterns are well formed
	partial, _ := fs.Glob(own, atomicfile.Pattern)
	copies := slices.DeleteFunc(rescued, func(name string) bool {
		encoded, _ := fs.ReadFile(own, name)
		return !bytes.Equal(encoded, record)
	})
	if len(copies) < 2 { // this process's own is one
		return
	}
	for _, name := range copies {
		_ = os.RemoveAll(filepath.Join(dir, filepath.Dir(name)))
	}
	for _, name := range partial {
		_ = os.Remove(filepath.Join(dir, name))
	}
}

// replaceFiles takes the record's file first. That is also the last to go, since it marks a result's folder.
func replaceFiles(dir string, record *pb.Record, files []file) error {
	earlier, err := replaceable(dir, ownFiles(record))
	if err != nil {
		return err
	}
	var old []string
	for _, name := range slices.Backward(earlier) {
		old = append(old, filepath.Join(dir, name))
	}
	var staged []*atomicfile.Staged
	for _, f := range files {
		s, err := atomicfile.Stage(filepath.Join(dir, f.name), 0o666, f.write)
		if err != nil {
			return fmt.Errorf("writing %s: %w", filepath.Join(dir, f.name), err)
		}
		defer s.Discard()
		staged = append(staged, s)
	}
	return atomicfile.Replace(old, staged)
}

// AnalysisFolder writes an analysis's result folder. The advice in its documents is in a dialect.
func AnalysisFolder(dir string, r *result.Analysis, dialect message.Dialect) error {
	v := newView(r, dialect)
	config, err := v.configFile(dir)
	if err != nil {
		return err
	}
	pieces := v.paper()
	files := []file{
		{"result.json", func(w io.Writer) error { return JSON(w, Answered{r, pieces.answer}) }},
		{"estimates.csv", func(w io.Writer) error { return CSV(w, r.Estimates) }},
		{"effects.csv", func(w io.Writer) error { return CSV(w, r.Effects) }},
		{"replicates.csv", func(w io.Writer) error { return replicatesCSV(w, r) }},
		{"analysis.yaml", literal(append([]byte(v.configHeading()), config...), nil)},
		{"table.tex", func(w io.Writer) error { return latex(w, v.coefficientTables()) }},
		{"tables.tex", func(w io.Writer) error { return latex(w, pieces.tables()) }},
		{"tables.rtf", func(w io.Writer) error { return rtf(w, pieces.tables()) }},
		{"methods.md", func(w io.Writer) error { return v.methodsFile(w, pieces.answer) }},
		{"report.html", func(w io.Writer) error { return v.html(w, config, pieces) }},
	}
	for name, rows := range map[string][]result.Estimate{
		"surface.csv": r.Surface, "bins.csv": r.Bins, "curves.csv": r.Curves, "trait.csv": traitRows(r), "trait_curves.csv": r.Trait.Curves,
		"strata.csv": r.Strata, "trait_strata.csv": r.Trait.Strata,
	} {
		if len(rows) > 0 {
			files = append(files, file{name, func(w io.Writer) error { return CSV(w, rows) }})
		}
	}
	for _, f := range pieces.figures {
		for _, format := range []string{"svg", "pdf"} {
			if len(f.panels) > 0 {
				files = append(files, file{f.name + "." + format, func(w io.Writer) error { return f.write(w, format, f.panels) }})
			}
		}
	}
	stored := &pb.Record{Format: r.Record.Format, Spec: r.Record.Spec, Data: r.Record.Data, Baseline: r.Record.Baseline, Layout: r.Record.Layout, Batches: r.Record.Batches, WithPaper: true}
	return writeFolder(dir, stored, files)
}

// SimulationFolder writes a simulation's result folder.
func SimulationFolder(dir string, r *result.Simulation, record *pb.Record) error {
	return writeFolder(dir, record, []file{
		{"result.json", func(w io.Writer) error { return JSON(w, r) }},
		{"simulation.csv", func(w io.Writer) error { return SimulationCSV(w, r) }},
	})
}
