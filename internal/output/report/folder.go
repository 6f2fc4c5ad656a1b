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
	"strings"

	"go.yaml.in/yaml/v3"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/strataboot/strataboot/internal/atomicfile"
	"github.com/strataboot/strataboot/internal/output/result"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

const recordFile = "record.pb"

// folderFiles are all that a result folder may hold.
var folderFiles = []string{
	recordFile, "result.json", "estimates.csv", "effects.csv", "surface.csv", "replicates.csv", "simulation.csv",
	"analysis.yaml", "table.tex", "report.html", "estimators.svg", "estimators.pdf", "sensitivity.svg", "sensitivity.pdf",
	"surface.svg", "surface.pdf", "diagnostics.svg", "diagnostics.pdf",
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
// there and would replace nothing but an earlier result.
func CheckFolder(dir string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	exists := func(name string) bool { _, err := os.Lstat(filepath.Join(dir, name)); return err == nil }
	if i := slices.IndexFunc(folderFiles, exists); i > 0 {
		return fmt.Errorf("%s holds %s but is not a result folder, and that file would be lost; choose another folder", dir, folderFiles[i])
	}
	staged, err := atomicfile.Stage(filepath.Join(dir, recordFile), 0o666, literal(nil, nil))
	if err == nil {
		staged.Discard()
	}
	return err
}

// writeFolder names no file until all are written, and leaves none of an earlier result.
func writeFolder(dir string, record *pb.Record, files []file) error {
	files = append([]file{{recordFile, literal(proto.MarshalOptions{Deterministic: true}.Marshal(record))}}, files...)
	var staged []*atomicfile.Staged
	for _, f := range files {
		s, err := atomicfile.Stage(filepath.Join(dir, f.name), 0o666, f.write)
		if err != nil {
			return fmt.Errorf("writing %s: %w", filepath.Join(dir, f.name), err)
		}
		defer s.Discard()
		staged = append(staged, s)
	}
	for _, s := range staged {
		if err := s.Commit(); err != nil {
			return err
		}
	}
	for _, name := range folderFiles {
		if !slices.ContainsFunc(files, func(f file) bool { return f.name == name }) {
			if err := os.Remove(filepath.Join(dir, name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
		}
	}
	return nil
}

// ReadFolder returns the record that a result folder keeps.
func ReadFolder(dir string) (*pb.Record, error) {
	encoded, err := os.ReadFile(filepath.Join(dir, recordFile))
	if err != nil {
		return nil, fmt.Errorf("%s is not a folder that --out wrote: %w", dir, err)
	}
	record := new(pb.Record)
	if err := proto.Unmarshal(encoded, record); err != nil {
		return nil, fmt.Errorf("%s is damaged: %w", filepath.Join(dir, recordFile), err)
	}
	return record, nil
}

// AnalysisFolder writes an analysis's result folder.
func AnalysisFolder(dir string, r *result.Analysis) error {
	v := view{r}
	config, err := configFile(dir, r.Spec.Value)
	if err != nil {
		return err
	}
	files := []file{
		{"result.json", func(w io.Writer) error { return JSON(w, r) }},
		{"estimates.csv", func(w io.Writer) error { return CSV(w, r.Estimates) }},
		{"effects.csv", func(w io.Writer) error { return CSV(w, r.Effects) }},
		{"replicates.csv", func(w io.Writer) error { return replicatesCSV(w, r) }},
		{"analysis.yaml", literal(config, nil)},
		{"table.tex", v.latex},
		{"report.html", func(w io.Writer) error { return v.html(w, config) }},
	}
	if len(r.Surface) > 0 {
		files = append(files, file{"surface.csv", func(w io.Writer) error { return CSV(w, r.Surface) }})
	}
	for _, f := range v.figures() {
		for _, format := range []string{"svg", "pdf"} {
			if len(f.panels) > 0 {
				files = append(files, file{f.name + "." + format, func(w io.Writer) error { return f.write(w, format, f.panels) }})
			}
		}
	}
	return writeFolder(dir, r.Record, files)
}

// SimulationFolder writes a simulation's result folder.
func SimulationFolder(dir string, r *result.Simulation, record *pb.Record) error {
	return writeFolder(dir, record, []file{
		{"result.json", func(w io.Writer) error { return JSON(w, r) }},
		{"simulation.csv", func(w io.Writer) error { return SimulationCSV(w, r) }},
	})
}

// configFile spells an analysis as the flags that run it again from dir.
func configFile(dir string, spec *pb.Analysis) ([]byte, error) {
	spec = proto.CloneOf(spec)
	if spec.Data != "-" && !filepath.IsAbs(spec.Data) {
		data, errData := filepath.Abs(spec.Data)
		base, errBase := filepath.Abs(dir)
		if relative, err := filepath.Rel(base, data); errors.Join(errData, errBase, err) == nil {
			spec.Data = filepath.ToSlash(relative)
		}
	}
	scalar := func(v protoreflect.Value) *yaml.Node {
		node := &yaml.Node{Kind: yaml.ScalarNode, Value: v.String()}
		if text, ok := v.Interface().(string); ok {
			node.SetString(text)
			// R and Python read an older YAML, in which these are true and false.
			if slices.Contains([]string{"y", "n", "yes", "no", "on", "off"}, strings.ToLower(text)) {
				node.Style = yaml.DoubleQuotedStyle
			}
		}
		return node
	}
	document, message := &yaml.Node{Kind: yaml.MappingNode}, spec.ProtoReflect()
	for i, fields := 0, message.Descriptor().Fields(); i < fields.Len(); i++ {
		field := fields.Get(i)
		// Zero is no flag at all, but for these two.
		if !message.Has(field) && field.Name() != "reps" && field.Name() != "seed" {
			continue
		}
		value := &yaml.Node{Kind: yaml.SequenceNode, Style: yaml.FlowStyle}
		if field.IsList() {
			for k, list := 0, message.Get(field).List(); k < list.Len(); k++ {
				value.Content = append(value.Content, scalar(list.Get(k)))
			}
		} else {
			value = scalar(message.Get(field))
		}
		document.Content = append(document.Content, &yaml.Node{Kind: yaml.ScalarNode, Value: strings.ReplaceAll(string(field.Name()), "_", "-")}, value)
	}
	var out bytes.Buffer
	encoder := yaml.NewEncoder(&out)
	err := errors.Join(encoder.Encode(document), encoder.Close())
	return out.Bytes(), err
}
