package dataset

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/internal/formula"
	"github.com/strataboot/strataboot/internal/input/table"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/spelling"
)

// vocabulary has the words by which a file may say that 1 is not what it usually is. They are matched as whole words, and are heuristic.
type vocabulary struct {
	// role names the column, meaning what its 1 usually marks, and flag what settles that.
	role, meaning, flag string
	// one and zero match labels for the usual 1 and 0. reversed matches the name of a column whose 1 marks the latter.
	one, zero, reversed *regexp.Regexp
}

func words(alternatives string) *regexp.Regexp {
	return regexp.MustCompile(`\b(` + alternatives + `)\b`)
}

var (
	treatedWords = vocabulary{
		role: "treatment", meaning: "the treated", flag: "treated",
		one:      words(`treat(ed|ment)?|active|drug|intervention|experimental|vaccin(e|ated)|exposed`),
		zero:     words(`placebo|pbo|controls?|ctrl|sham|vehicle|comparator|(usual|standard)( of)? care|as usual|wait ?list|un(treated|exposed|vaccinated)|(no|not|non) (treat|interv|vacc|expos|drug)\w*`),
		reversed: regexp.MustCompile(`^((is|in|on|got) )?(placebo|control|ctrl|sham|un(treated|exposed|vaccinated)|(no|not|non) ?treat\w*)( (arm|group|grp|flag|fl))?$`),
	}
	// The name "cens" is left alone: in ACTG 175 and in the German Breast Cancer Study it is 1 for an event.
	eventWords = vocabulary{
		role: "status", meaning: "the event", flag: "event",
		one:      words(`event|dead|died|death|deceased|fail(ed|ure)|relapsed?|progress(ed|ion)|uncensored`),
		zero:     words(`censor(ed|ing)?|alive|living|surviv(ed|or|ing)|(no|without) \w+|\w+ free|lost`),
		reversed: regexp.MustCompile(`cnsr|\b(censor(ed|ing)?|alive|living|survived|no ?event|event ?free)\b`),
	}

	wordBreak = regexp.MustCompile(`(\p{Ll})(\p{Lu})|(\pL)(\d)`)
	negated   = words(`(not|non) (censored|alive)`)
	// keyed matches the parts of a description such as "1 = censored, 0 = event".
	keyed = regexp.MustCompile(`(?:^|[^\d.])([01]) ?(?:[=:-]|if|for) ?([\pL -]+)`)
)

// plainWords makes "isCensored", "is_censored" and "Is censored" alike.
func plainWords(text string) string { return table.Fold(wordBreak.ReplaceAllString(text, "$1$3 $2$4")) }

// says returns 1 or −1 if a label is a word for the usual 1 or for the usual 0, and else 0.
func (v vocabulary) says(label string) int {
	switch label = plainWords(label); {
	case negated.MatchString(label):
		return 1
	case v.zero.MatchString(label):
		return -1
	case v.one.MatchString(label):
		return 1
	}
	return 0
}

// contradiction returns what in a file says that a column's 1 is the opposite, or "". Of its labels, its description and its
// name, the first that says anything decides.
func (v vocabulary) contradiction(c *table.Column, list []category, one int) string {
	verdict := v.says(list[one].label)
	if len(list) == 2 {
		verdict -= v.says(list[1-one].label)
	}
	if verdict < 0 {
		return "its labels say"
	}
	for _, key := range keyed.FindAllStringSubmatch(strings.ToLower(c.Label), -1) {
		if verdict == 0 && key[1] == "1" {
			verdict = v.says(key[2])
		} else if verdict == 0 {
			verdict = -v.says(key[2])
		}
	}
	description := plainWords(c.Label)
	switch name := plainWords(formula.ColumnOf(c.Name)); {
	case verdict > 0:
		return ""
	case verdict < 0 || (v.reversed.MatchString(description) && v.says(description) < 0 && !v.one.MatchString(description)):
		return fmt.Sprintf("its description, %s, says", spelling.Quote(c.Label))
	case v.reversed.MatchString(name) && !negated.MatchString(name):
		return "its name says"
	}
	return ""
}

// check refuses the usual reading of a column, that list[one] is its 1, where the file says the opposite.
func (v vocabulary) check(c *table.Column, list []category, one int) error {
	cause := v.contradiction(c, list, one)
	if cause == "" {
		return nil
	}
	usual := message.Flag(v.flag, list[one].label)
	problem := message.New("in the %s %s, %s would be taken as %s, but %s the opposite", v.role, message.Column(c.Name), listLabels(list[one:one+1]), v.meaning, cause)
	if len(list) != 2 {
		return message.Errorf("%s; if it is right, give %s", problem, usual)
	}
	return message.Errorf("%s; say which is meant, with %s or %s", problem, message.Flag(v.flag, list[1-one].label), usual)
}

// checkLabel warns where the value that was chosen is one category's label and another's code. The label wins.
func (c *checker) checkLabel(column *table.Column, list []category, chosen int, meaning string) {
	own, same := list[chosen], spelling.SameAs(list[chosen].label)
	if k := slices.IndexFunc(list, func(other category) bool { return same(other.alias) }); k >= 0 && k != chosen {
		c.warn("In %s, %s is the label of the code %s, and also the code that is labelled %s. The label is taken as %s.",
			message.Column(column.Name), spelling.Quote(own.label), own.alias, spelling.Quote(list[k].label), meaning)
	}
}
