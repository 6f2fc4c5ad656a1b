package report

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/strataboot/strataboot/internal/job/option"
)

// configFile spells an analysis as the flags that run it again from dir. One from before the trait share then gets the default.
func (v view) configFile(dir string) ([]byte, error) {
	spec := proto.CloneOf(v.Spec.Value)
	if !v.HasRho() { // its one value is the default
		spec.Rho, spec.Rho2 = nil, nil
	}
	if spec.Data != "-" && !filepath.IsAbs(spec.Data) {
		data, errData := filepath.Abs(spec.Data)
		base, errBase := filepath.Abs(dir)
		if relative, err := filepath.Rel(base, data); errors.Join(errData, errBase, err) == nil {
			spec.Data = filepath.ToSlash(relative)
		}
	}
	scalar := func(value protoreflect.Value) *yaml.Node {
		node := &yaml.Node{Kind: yaml.ScalarNode, Value: value.String()}
		if text, ok := value.Interface().(string); ok {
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
		// Zero is no flag at all, but for these.
		if !message.Has(field) && field.Name() != "reps" && field.Name() != "seed" && (field.Name() != "trait" || !v.KnowsTrait()) {
			continue
		}
		value := &yaml.Node{Kind: yaml.SequenceNode, Style: yaml.FlowStyle}
		switch {
		case field.IsList() && !message.Has(field):
			value = scalar(protoreflect.ValueOfString(option.None))
		case field.IsList():
			for k, list := 0, message.Get(field).List(); k < list.Len(); k++ {
				value.Content = append(value.Content, scalar(list.Get(k)))
			}
		default:
			value = scalar(message.Get(field))
		}
		document.Content = append(document.Content, &yaml.Node{Kind: yaml.ScalarNode, Value: option.FlagOf(field.Name())}, value)
	}
	var out bytes.Buffer
	encoder := yaml.NewEncoder(&out)
	err := errors.Join(encoder.Encode(document), encoder.Close())
	return out.Bytes(), err
}

// DataPath returns where a result folder's analysis.yaml says that the data are, or "".
func DataPath(dir string) string {
	var config struct{ Data string }
	text, _ := os.ReadFile(filepath.Join(dir, "analysis.yaml")) // it is only a hint
	if yaml.Unmarshal(text, &config) != nil || config.Data == "" || config.Data == "-" {
		return ""
	} else if filepath.IsAbs(config.Data) {
		return config.Data
	}
	return filepath.Join(dir, config.Data)
}
