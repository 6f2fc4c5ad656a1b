package formula

import (
	"strings"

	"github.com/strataboot/strataboot/pkg/nuisance"
)

// PostsOfLabels returns the potential values that each of a working model's terms holds, given only
// their labels. It is for records of the first release, which lack the levels and knots that
// [Recall] needs. An operand that holds a potential value takes its name from the formula alone, so
// that name is sought among a label's parts.
func PostsOfLabels(source string, labels []string) (byTerm []Variables, err error) {
	defer catch(source, &err)
	anyCovariate := nuisance.Data{X: []nuisance.Covariate{{}}} // for a dot to stand for
	a := &algebra{compiler: potential(anyCovariate)}
	a.expand(parse(source), false)
	byTerm = make([]Variables, len(labels))
	for _, operand := range a.operands {
		part := ":" + operand.String()
		if operand.kind == nameNode { // any other may have a column's number, or TRUE, after it
			part += ":"
		}
		for k, label := range labels {
			if strings.Contains(":"+label+":", part) {
				byTerm[k] = byTerm[k].union(Variables{Posts: a.variablesOf(operand).Posts})
			}
		}
	}
	return byTerm, nil
}
