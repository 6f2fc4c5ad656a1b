package dataset

import (
	"math"
	"strings"

	"github.com/strataboot/strataboot/internal/input/table"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/spelling"
)

// An outcome looks truncated by death if it is missing in truncatedShare or more of the rows at
// one value of a binary S, and in at most survivorsShare of those at the other (heuristic).
const (
	truncatedShare = 0.9
	survivorsShare = 0.5
)

// checkSurvivors looks at where the outcome is missing, in the rows of the two arms. It refuses an S
// that cannot mark survivors, and points to --survivors where S seems to.
func (c *checker) checkSurvivors(t *table.Table, otherArm []bool) error {
	a, post, outcome := c.analysis, t.Columns[1], t.Columns[2]
	name := message.Column(post.Name)
	var rows, missing [2]float64
	for row, s := range post.Values {
		switch {
		case otherArm[row] || math.IsNaN(s):
		case s == 0 || s == 1:
			rows[int(s)]++
			if math.IsNaN(outcome.Values[row]) {
				missing[int(s)]++
			}
		case a.Survivors:
			return message.Errorf("%s: %s must be 1 for those who have an outcome and 0 for the others, but it takes the value %s; give a comparison, such as %s",
				message.Switch("survivors"), name, post.Spell(s), message.Flag("post", operand(post.Name)+" == "+post.Spell(s)))
		default:
			return nil
		}
	}
	if a.Survivors && missing[1] == rows[1] {
		return message.Errorf("%s: no row where %s is 1 has the outcome %s", message.Switch("survivors"), name, message.Column(outcome.Name))
	}
	if a.Survivors || a.Status != "" {
		return nil
	}
	for dead := range 2 {
		if missing[dead]/rows[dead] >= truncatedShare && missing[1-dead]/rows[1-dead] <= survivorsShare {
			c.suspicions = append(c.suspicions, truncationHint(t, dead, missing[dead], rows[dead]))
		}
	}
	return nil
}

func truncationHint(t *table.Table, dead int, missing, rows float64) message.Message {
	name := message.Column(t.Columns[1].Name)
	value := [2]string{"0", "1"}[dead]
	if t.PostValues != nil {
		value = spelling.Quote(t.PostValues[dead])
	}
	var reversal message.Message
	if dead == 1 {
		reversal = message.New(", with %s reversed so that 1 marks those who have one", name)
	}
	return message.New("The outcome %s is missing in %.0f of the %.0f rows where %s is %s. If it does not exist there, as after death, give %s%s.",
		message.Column(t.Columns[2].Name), missing, rows, name, value, message.Switch("survivors"), reversal)
}

// operand spells a column's name, or an expression, for use in a comparison.
func operand(name string) string {
	if strings.ContainsAny(name, "([") {
		return "(" + name + ")"
	}
	return spelling.Backticked(name)
}

// lacks reports whether a row lacks a value that it should have in one of a table's columns.
func (c *checker) lacks(t *table.Table, column, row int) bool {
	if column == 2 && c.analysis.Survivors && t.Columns[1].Values[row] != 1 {
		return false
	}
	return math.IsNaN(t.Columns[column].Values[row])
}
