package feature

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/strataboot/strataboot/internal/message"
)

func TestTheManualHasTheTable(t *testing.T) {
	table := "| this | cannot be combined with |\n|---|---|\n"
	for _, rule := range Rules {
		var others []string
		for _, other := range rule.Excludes {
			others = append(others, string(other))
		}
		table += fmt.Sprintf("| %s | %s |\n", rule.Feature, strings.Join(others, "; "))
	}
	manual, err := os.ReadFile("../../docs/designs.md")
	if err != nil || !strings.Contains(strings.ReplaceAll(string(manual), "\r", ""), table) {
		t.Errorf("docs/designs.md must hold this table (%v):\n%s", err, table)
	}
}

func TestOnlyAPairThatARuleNamesIsRefused(t *testing.T) {
	used := Used{}
	used.Add(Trimming, true)
	used.Add(Bins, true)
	used.Add(KnownPropensity, false)
	if err := used.Check(); err != nil {
		t.Error(err)
	}
	used.AddAs(SecondVariable, true, message.Flag("post2"))
	if err := used.Check(); err == nil || err.Error() != "--post2: it cannot be combined with bins" {
		t.Errorf("got %v", err)
	}
}
