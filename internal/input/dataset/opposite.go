package dataset

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/strataboot/strataboot/internal/formula"
	"github.com/strataboot/strataboot/internal/input/table"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/spelling"
)

// vocabulary has the words by which a file may say that 1 is not what it usually is. All are heuristic, and are matched against [plainWords].
type vocabulary struct {
	// role names the column, meaning what its 1 usually marks, and flag what settles that.
	role, meaning, flag string
	// one and zero match labels for the usual 1 and 0. plainOne matches a label that can be nothing but the former.
	one, zero, plainOne *regexp.Regexp
	// reversed matches the name or description of a column whose 1 marks the usual 0, unless neutral matches too.
	reversed, neutral *regexp.Regexp
}

func words(alternatives string) *regexp.Regexp {
	return regexp.MustCompile(`\b(` + alternatives + `)\b`)
}

const (
	controlWords = `placebo|pbo|controls?|ctrl|sham|vehicle|comparator|(usual|standard)( of)? care|wait ?list|un(treated|exposed|vaccinated)|(no|not|non|never) ?(treat|interv|vacc|expos|drug)\w*`
	activeWords  = `treat(ed|ment)?|active|drug|intervention|experimental|vaccin(e|ated)|exposed`
	endWords     = `event|dead|died|death|deceased|fail(ed|ure)|relapsed?|progress(ed|ion)|uncensored`
)

var (
	nothing      = regexp.MustCompile(`\b\B`)
	treatedWords = vocabulary{
		role: "treatment", meaning: "the treated", flag: "treated",
		one: words(activeWords), zero: words(controlWords + `|standard|usual`), plainOne: words(`^((` + activeWords + `) ?)+(arm|group)?$`),
		reversed: words(`^((is|in|on|got|received|arm|group|grp|trt|tx|treat(ment)?|(randomi[sz]ed|assigned) to) )*(` + controlWords + `)( (arm|group|grp|flag|fl|\d+))*$`),
		neutral:  nothing,
	}
	// The name "cens" is left alone: in ACTG 175 and in the German Breast Cancer Study it is 1 for an event.
	eventWords = vocabulary{
		role: "status", meaning: "the event", flag: "event",
		one: words(endWords), plainOne: words(`^(` + endWords + `)$`),
		zero:     words(`censor(ed|ing)?|alive|living|surviv(ed|or|ing)|^(no|not|without) \w+|\w+ free|lost to follow\w*`),
		reversed: regexp.MustCompile(`cnsr|censor|\b(is)?alive\b|\b(living|surviv(ed|or)|(no|not|never) ?(` + endWords + `)|(event|\w+ )free)( (at )?\d.*)?$`),
		neutral:  regexp.MustCompile(`uncensored|\b(not|non) ?(censored|alive)|death censored \w|\b(` + endWords + `) (or |vs )?(alive|censor)(ing|\b)|(alive|censored) (or |vs )?(` + endWords + `)|(` + endWords + `) or censored`),
	}
	// Any word may be an outcome, so only a key such as "0 = yes" says anything of it.
	outcomeWords = vocabulary{role: "outcome", meaning: "yes", flag: "event", one: nothing, zero: nothing, plainOne: nothing, reversed: nothing, neutral: nothing}

	wordBreak = regexp.MustCompile(`(\p{Ll})(\p{Lu})|(\pL)(\d)`)
	negated   = words(`(not|non) (censored|alive)`)
	// A description's key has the form "1 = censored, 0 = event", or "censored = 1, event = 0".
	codeFirst = regexp.MustCompile(`(?:^|[^\pL\d.])(?P<code>[01])(?: ?[=:-] ?| if | for | )(?P<label>\pL[\pL -]*)`)
	codeLast  = regexp.MustCompile(`(?P<label>\pL[\pL -]*)= ?(?P<code>[01])\b`)
)

// plainWords makes "isCensored", "is_censored" and "Is censored?" alike.
func plainWords(text string) string {
	spaced := wordBreak.ReplaceAllString(text, "$1$3 $2$4")
	return strings.Join(strings.FieldsFunc(strings.ToLower(spaced), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }), " ")
}

// readKey returns the labels that a description gives to 0 and 1, and its words before those.
func readKey(description string) (labels [2]string, subject string) {
	pattern := codeFirst
	if codeLast.MatchString(description) {
		pattern = codeLast
	}
	for _, key := range pattern.FindAllStringSubmatch(description, -1) {
		labels[key[pattern.SubexpIndex("code")][0]-'0'] = plainWords(key[pattern.SubexpIndex("label")])
	}
	if at := pattern.FindStringIndex(description); at != nil {
		description = description[:at[0]]
	}
	return labels, plainWords(description)
}

// oneIsNo reports whether a description's key has 1 for "no".
func oneIsNo(description string) bool {
	key, _ := readKey(description)
	return key[1] == "no" || key[0] == "yes"
}

// says returns 1 or −1 if a label is a word for the usual 1 or for the usual 0, and else 0.
func (v vocabulary) says(label string) int {
	switch {
	case negated.MatchString(label):
		return 1
	case v.zero.MatchString(label):
		return -1
	case v.one.MatchString(label):
		return 1
	}
	return 0
}

// verdict is positive if the labels of 0 and 1 agree with the usual reading, and negative if they are against it.
func (v vocabulary) verdict(labels [2]string) int {
	zero, one := v.says(labels[0]), v.says(labels[1])
	if zero > 0 && !v.plainOne.MatchString(labels[0]) { // as "drug therapy" may be the control of a surgery
		zero = 0
	}
	negates := func(prefix string) bool { return bareWord(labels[1]) == prefix+bareWord(labels[0]) }
	if zero == 0 && one == 0 && v.one != nothing && slices.ContainsFunc(negations, negates) {
		return -1
	}
	return one - zero
}

// contradiction returns what in a file says that a column's 1 is the opposite, or "". Of its labels, its description and its
// name, the first that says anything decides.
func (v vocabulary) contradiction(c *table.Column, list []category, one int) string {
	labels := [2]string{1: plainWords(list[one].label)}
	if len(list) == 2 {
		labels[0] = plainWords(list[1-one].label)
	}
	key, subject := readKey(c.Label)
	if labels[1] != "1" { // the key is of the codes, and the labels have decided
		key = [2]string{}
	}
	reversed := func(text string) bool { return v.reversed.MatchString(text) && !v.neutral.MatchString(text) }
	described := fmt.Sprintf("its description, %s, says", spelling.Quote(c.Label))
	byName, turned := reversed(plainWords(formula.ColumnOf(c.Name))), labels[1] == "1" && oneIsNo(c.Label)
	switch {
	case v.verdict(labels) < 0:
		return "its labels say"
	case v.verdict(labels) > 0 || v.verdict(key) > 0:
		return ""
	case v.verdict(key) < 0:
		return described
	case turned == (byName || reversed(subject)): // two turns cancel, as in "Censored (1 = no)"
		return ""
	case turned || reversed(subject):
		return described
	}
	return "its name says"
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
