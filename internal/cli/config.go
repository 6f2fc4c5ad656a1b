package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/pflag"
	"go.yaml.in/yaml/v3"

	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/spelling"
)

const defaultConfig = "analysis.yaml"

// yamlTruths are those of YAML 1.1, which R's package yaml writes.
var yamlTruths = map[string]string{"yes": "true", "on": "true", "no": "false", "off": "false"}

// applyConfig sets, from a YAML file, the flags that the command line did not.
// It reports whether there was a file. Paths in it are relative to it.
func applyConfig(flags *pflag.FlagSet, path string) (found bool, err error) {
	text, err := os.ReadFile(path)
	if path == "" || (errors.Is(err, fs.ErrNotExist) && !flags.Changed("config")) {
		return false, nil
	} else if err != nil {
		return false, message.Errorf("%s: %w", message.Flag("config"), err)
	}
	document, err := parseYAML(text)
	if err != nil {
		return true, fmt.Errorf("%s, %w", path, err)
	}
	if len(document.Content) == 0 {
		return true, nil
	}
	if document.Content[0].Kind != yaml.MappingNode {
		return true, fmt.Errorf("%s must hold lines such as `rho: 0:0.9:0.1`, one for each flag", path)
	}
	seen := map[string]bool{}
	for pairs := document.Content[0].Content; len(pairs) > 0; pairs = pairs[2:] {
		name := strings.ReplaceAll(pairs[0].Value, "_", "-")
		switch flag := flags.Lookup(name); {
		case flag == nil || name == "config" || name == "help" || name == allHelp:
			err = fmt.Errorf("there is no flag %s%s", spelling.Quote(pairs[0].Value), spelling.Hint(cmp.Or(otherNames[name], name), flagNames(flags)))
		case seen[name]:
			err = fmt.Errorf("%s is given twice", name)
		case !flag.Changed:
			err = setFlag(flags, flag, pairs[1], filepath.Dir(path))
		}
		seen[name] = true
		if err != nil {
			return true, fmt.Errorf("%s, line %d: %w", path, pairs[0].Line, err)
		}
	}
	return true, nil
}

// spell gives a value as the command line would; a mapping is "a=1,b=2".
func spell(node *yaml.Node) string {
	if node.Kind == yaml.AliasNode && node.Alias.Kind == yaml.ScalarNode {
		return node.Alias.Value
	}
	var parts []string
	for i, child := range node.Content {
		if node.Kind == yaml.MappingNode && i%2 == 1 {
			parts[len(parts)-1] += "=" + spell(child)
		} else {
			parts = append(parts, spell(child))
		}
	}
	if node.Kind == yaml.ScalarNode {
		return node.Value
	}
	return strings.Join(parts, ",")
}

func setFlag(flags *pflag.FlagSet, flag *pflag.Flag, node *yaml.Node, dir string) error {
	if list, ok := flag.Value.(pflag.SliceValue); ok && node.Kind == yaml.SequenceNode {
		var items []string
		for _, item := range node.Content {
			items = append(items, spell(item))
		}
		flag.Changed = true
		return list.Replace(items)
	}
	if flag.Name == "label" && node.Kind == yaml.MappingNode {
		return setLabels(flags, node.Content)
	}
	text := spell(node)
	if text == "" || node.Tag == "!!null" {
		return nil
	}
	if truth, known := yamlTruths[strings.ToLower(text)]; known && flag.Value.Type() == "bool" {
		text = truth
	}
	if (flag.Name == "data" || flag.Name == "out" || flag.Name == "tls-dir") && text != "-" && !filepath.IsAbs(text) {
		text = filepath.Join(dir, text)
	}
	return flags.Set(flag.Name, text)
}

// setLabels takes each column and then its text, which may hold commas.
func setLabels(flags *pflag.FlagSet, nodes []*yaml.Node) error {
	for pair := range slices.Chunk(nodes, 2) {
		if err := flags.Set("label", spell(pair[0])+"="+spell(pair[1])); err != nil {
			return err
		}
	}
	return nil
}
