package message

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Language is that in which a user calls the program.
type Language string

// The languages.
const (
	Shell  Language = ""
	R      Language = "r"
	Python Language = "python"
	// Go is that of package analysis, whose options are named as the flags are.
	Go Language = "go"
)

const (
	program  = "coordinator"
	helpFlag = "--help"
)

// syntax is how a package's language writes an argument, and what it has in place of commands.
type syntax struct {
	assign, on, openList, closeList string
	commands, help                  map[string]string // by verb
	// argument returns the name that a flag has.
	argument func(flag string) string
}

var syntaxes = map[Language]syntax{
	R: {
		argument: underscored, assign: " = ", on: "TRUE", openList: "c(", closeList: ")",
		commands: map[string]string{"result": "job_result()", "watch": "job_result()", "resume": "resume_strataboot()", saveVerb: "write_strataboot()"},
		help:     map[string]string{"submit": "?strataboot"},
	},
	Python: {
		argument: underscored, assign: "=", on: "True", openList: "[", closeList: "]",
		commands: map[string]string{"result": "Job.result()", "watch": "Job.result()", "resume": "strataboot.resume()", saveVerb: "Fit.save()"},
		help:     map[string]string{"submit": "help(strataboot.fit)"},
	},
	Go: {argument: optionsField, assign: " = ", on: "true", openList: "{", closeList: "}"},
}

func underscored(flag string) string { return strings.ReplaceAll(flag, "-", "_") }

// dataFields has the flags that name columns, which in Go are fields of the data.
var dataFields = map[string]string{
	"post2": "T", "covariates": "X", "status": "Event", "sampling-weights": "Weights", "cluster-by": "Cluster", "stratify-by": "Stratum",
}

func optionsField(flag string) string {
	if field, ok := dataFields[flag]; ok {
		return "Data." + field
	}
	field := "Options."
	for word := range strings.SplitSeq(flag, "-") {
		field += strings.ToUpper(word[:1]) + word[1:]
	}
	return field
}

// Dialect spells messages for one user. The zero value gives the shell's words.
type Dialect struct {
	Language Language
	// Program is the name by which the program is run, if that is not "coordinator".
	Program string
	// Arguments names the flags that a package has as arguments. Others, such as a server's, stay flags.
	Arguments []string
	// Frame says that the data are a data frame.
	Frame bool
	// Label, unless it is nil, returns the words for a column, or "" to keep its name.
	Label func(column string) string
}

// Spell returns a message's words.
func (d Dialect) Spell(m Message) string {
	var out strings.Builder
	done := 0
	for _, s := range m.spans {
		out.WriteString(m.text[done:s.Start])
		out.WriteString(d.spell(s.Reference, m.text[s.Start:s.End]))
		done = s.End
	}
	return out.String() + m.text[done:]
}

// spell returns the words for a reference, given the shell's.
func (d Dialect) spell(r Reference, shell string) string {
	syntax, inPackage := syntaxes[d.Language]
	isArgument := inPackage && slices.Contains(d.Arguments, r.Name)
	switch {
	case r.Kind == ToFlag && isArgument && len(r.Values) == 0:
		return "`" + syntax.argument(r.Name) + "`"
	case r.Kind == ToFlag && isArgument:
		return "`" + syntax.argument(r.Name) + syntax.assign + syntax.list(r.Values) + "`"
	case r.Kind == ToSwitch && isArgument:
		return "`" + syntax.argument(r.Name) + syntax.assign + syntax.on + "`"
	case r.Kind == ToCommand:
		return cmp.Or(syntax.commands[r.Name], commandLine(d.Program, r.Name, r.Values...))
	case r.Kind == ToHelp:
		return cmp.Or(syntax.help[r.Name], commandLine(d.Program, r.Name, helpFlag))
	case r.Kind == ToColumn && d.Label != nil:
		return cmp.Or(d.Label(r.Name), shell)
	case r.Kind == ToSource && d.Frame:
		return r.Name
	case r.Kind == ToLine && d.Frame:
		return "row " + r.Name
	}
	return shell
}

func commandLine(name, verb string, words ...string) string {
	return "`" + strings.Join(append([]string{cmp.Or(name, program), verb}, words...), " ") + "`"
}

func (s syntax) list(values []string) string {
	var items []string
	for _, value := range values {
		items = append(items, literal(value))
	}
	if len(items) == 1 {
		return items[0]
	}
	return s.openList + strings.Join(items, ", ") + s.closeList
}

// literal writes a value as a number only if the package would pass that on as the same text,
// which it would not for a column called 007.
func literal(value string) string {
	v, err := strconv.ParseFloat(value, 64)
	if err == nil && !math.IsNaN(v) && !math.IsInf(v, 0) && strconv.FormatFloat(v, 'g', 15, 64) == value {
		return value
	}
	return strconv.Quote(value)
}
