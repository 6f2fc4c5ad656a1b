package option

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/spelling"

	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// longestLabel is the most letters that a figure has room for (heuristic).
const longestLabel = 120

// Labels has the text that an analysis gives some of its columns.
type Labels map[string]string

// labelKey is a word that may stand before a label's "=", and the column that it names.
type labelKey struct{ word, column string }

// labelKeys returns an analysis's columns, and then its roles, which spare a user from repeating a long expression.
func labelKeys(a *pb.Analysis) []labelKey {
	roles := []labelKey{{"treatment", a.Treatment}, {"post", a.Post}, {"post2", a.Post2}, {"outcome", a.Outcome}, {"status", a.Status}}
	var keys []labelKey
	for _, column := range slices.Concat([]string{a.Treatment, a.Post, a.Post2, a.Outcome, a.Status, a.SamplingWeights, a.ClusterBy, a.StratifyBy}, a.Covariates) {
		keys = append(keys, labelKey{column, column})
	}
	return slices.DeleteFunc(append(keys, roles...), func(k labelKey) bool { return k.column == "" })
}

// splitLabel takes the longest key that fits, since an expression may itself hold "=". column is "" if none does.
func splitLabel(item string, keys []labelKey) (column, text string) {
	longest := 0
	for _, k := range keys {
		rest, fits := strings.CutPrefix(strings.TrimSpace(item), k.word)
		rest, assigns := strings.CutPrefix(strings.TrimSpace(rest), "=")
		if fits && assigns && len(k.word) > longest {
			longest, column, text = len(k.word), k.column, rest
		}
	}
	return column, strings.Join(strings.Fields(text), " ")
}

// LabelsOf returns those of an analysis. A later one overrides an earlier, and an empty one stands for the column's name.
func LabelsOf(a *pb.Analysis) Labels {
	labels, keys := Labels{}, labelKeys(a)
	for _, item := range a.Label {
		if column, text := splitLabel(item, keys); column != "" {
			labels[column] = text
		}
	}
	return labels
}

// UnusedLabels says which of an analysis's labels name none of its columns, if any do.
func UnusedLabels(a *pb.Analysis) message.Message {
	var unused, known []string
	keys := labelKeys(a)
	for _, item := range a.Label {
		if column, _ := splitLabel(item, keys); column == "" {
			name, _, _ := strings.Cut(item, "=")
			unused = append(unused, strings.TrimSpace(name))
		}
	}
	if unused == nil {
		return message.Message{}
	}
	for _, k := range keys {
		known = append(known, k.word)
	}
	return message.New("%s names %s, which the analysis does not use%s", message.Flag("label"), spelling.List(unused), spelling.Hint(unused[0], known))
}

func checkLabels(a *pb.Analysis) error {
	keys := labelKeys(a)
	for _, item := range a.Label {
		if !strings.Contains(item, "=") || !utf8.ValidString(item) {
			return fmt.Errorf("%s is not of the form COLUMN=TEXT, in UTF-8", spelling.Quote(item))
		}
		column, text := splitLabel(item, keys)
		if letters := utf8.RuneCountInString(text); letters > longestLabel {
			return fmt.Errorf("that of %s has %d letters, over the limit of %d", spelling.Quote(column), letters, longestLabel)
		}
		for _, later := range strings.Split(text, ",")[1:] {
			if other, _ := splitLabel(later, keys); other != "" {
				return fmt.Errorf("%s holds the label of %s too; give each column's apart", spelling.Quote(item), spelling.Quote(other))
			}
		}
	}
	return nil
}
