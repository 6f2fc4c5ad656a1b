package formula

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/spelling"
)

// What people write out of habit from R, pandas, patsy, Stata and SAS is refused by name, with what to write instead.

// syntaxHabits match the text that cannot be parsed.
var syntaxHabits = []struct {
	pattern *regexp.Regexp
	advice  string
}{
	{regexp.MustCompile(`^=`), "unexpected '='; compare with =="},
	{regexp.MustCompile(`(?i)^and\b`), `"and" is written &`},
	{regexp.MustCompile(`(?i)^or\b`), `"or" is written |`},
	{regexp.MustCompile(`(?i)^(not\s+)?in\b`), `"in" is written as in x %in% c(1, 2), and "not in" as !(x %in% c(1, 2))`},
	{regexp.MustCompile(`(?i)^is\b`), "a missing value is found with is.na(x)"},
	{regexp.MustCompile(`(?i)^(eq|ne|lt|le|gt|ge|between)\b`), "compare with ==, !=, <, <=, > or >="},
	{regexp.MustCompile(`^~`), "~ has no meaning here; name columns without it, one by one, and to negate a condition, use !"},
	{regexp.MustCompile(`^[$@]`), "a name stands for a column of the data, so write it alone, and give any other value as a number"},
}

var (
	afterNot   = regexp.MustCompile(`(?i)(^|\W)not\s+$`)
	afterDigit = regexp.MustCompile(`\d$`)
	decimals   = regexp.MustCompile(`^,\d`)
)

// syntaxAdvice takes the texts before and after a fault, and returns "" if it knows no better than to quote it.
func syntaxAdvice(before, rest string) string {
	if afterNot.MatchString(before) {
		return `"not" is written !`
	}
	if afterDigit.MatchString(before) && decimals.MatchString(rest) {
		return "the decimal mark here is a point, as in 0.5"
	}
	for _, habit := range syntaxHabits {
		if habit.pattern.MatchString(rest) {
			return habit.advice
		}
	}
	return ""
}

// functionAdvice returns what to do in place of a function that another tool has, or nothing.
func functionAdvice(name string) message.Message {
	switch name {
	case "ns", "poly", "bs", "cr", "rcs", "s", "pspline":
		return message.New("give the column itself, since curves are learned; ns() and poly() belong in a model's formula, such as that of %s", message.Flag("outcome-model"))
	case "scale", "center", "standardize":
		return message.Text("give the column itself, since no fit depends on its scale; or write the numbers, as in I((x - 50) / 10)")
	case "cut", "qcut", "pd.cut":
		return message.Text("write the groups as comparisons, such as x > 40; or give the column itself, since curves are learned")
	case "C", "factor", "as.factor", "as.character", "ordered", "relevel":
		return message.New("a covariate is made categories by factor(x), or by %s", message.Flag("factors"))
	case "Surv":
		return message.New("it can only be the whole of %s, as Surv(time, status), with %s and no %s; late entry and intervals cannot be analysed",
			message.Flag("outcome"), message.Flag("horizon"), message.Flag("status"))
	case "strata", "cluster", "interaction", "paste", "paste0":
		return message.New("%s and %s take one column each; make one that has a value for each group", message.Flag("cluster-by"), message.Flag("stratify-by"))
	case "Q":
		return message.Text("put a column's name in backticks")
	case "ln":
		return message.Text("write log()")
	case "min", "max":
		return message.Text("pmin(a, b) and pmax(a, b) compare two values in each row")
	case "mean", "median", "sd", "quantile":
		return message.Text("an expression sees one row at a time, so write the number")
	case "missing", "mi", "isna", "isnull", "notna", "notnull", "is.null":
		return message.Text("write is.na(x), or !is.na(x)")
	case "inlist", "inrange", "isin", "between":
		return message.Text("write x %in% c(1, 2), or x >= 1 & x <= 5")
	case "cond", "where", "if_else":
		return message.Text("write ifelse(test, yes, no)")
	case "not":
		return message.Text(`"not" is written !`)
	}
	return message.Message{}
}

// unknownFunction fails, given the functions that are known here beside the usual ones. It guesses only at a slip of one letter.
func unknownFunction(n *node, more ...string) {
	known, last := append(slices.Sorted(maps.Keys(functions)), more...), n.text[strings.LastIndexByte(n.text, '.')+1:]
	advice := functionAdvice(n.text)
	if advice.Empty() {
		advice = functionAdvice(last) // as in np.where(...) and x.isna()
	}
	switch nearest := spelling.Nearest(n.text, known); {
	case !advice.Empty():
	case slices.Contains(known, last):
		advice = message.New("write %s()", last)
	case spelling.Slip(n.text, nearest):
		advice = message.New("did you mean %s?", nearest)
	default:
		advice = message.New("the functions are %s", strings.Join(known, ", "))
	}
	fail(n.offset, "unknown function %s; %s", spelling.Quote(n.text), advice)
}
