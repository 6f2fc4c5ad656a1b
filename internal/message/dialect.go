package message

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// Language is that in which a user calls the program.
type Language string

// The languages.
const (
	Shell  Language = ""
	R      Language = "r"
	Python Language = "python"
)

const (
	program  = "coordinator"
	helpFlag = "--help"
)

// syntax is how a package's language writes an argument, and what it has in place of commands.
type syntax struct {
	assign, on, openList, closeList string
	commands, help                  map[string]string // by verb
}

var syntaxes = map[Language]syntax{
	R: {
		assign: " = ", on: "TRUE", openList: "c(", closeList: ")",
		commands: map[string]string{"result": "job_result()", "watch": "job_result()"},
		help:     map[string]string{"submit": "?strataboot"},
	},
	Python: {
		assign: "=", on: "True", openList: "[", closeList: "]",
		commands: map[string]string{"result": "Job.result()", "watch": "Job.result()"},
		help:     map[string]string{"submit": "help(strataboot.fit)"},
	},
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
}

// Spell returns a message's words.
func (d Dialect) Spell(m Message) string {
	var out strings.Builder
	done := 0
	for _, s := range m.spans {
		out.WriteString(m.text[done:s.start])
		out.WriteString(d.spell(s.reference, m.text[s.start:s.end]))
		done = s.end
	}
	return out.String() + m.text[done:]
}

// spell returns the words for a reference, given the shell's.
func (d Dialect) spell(r reference, shell string) string {
	syntax, inPackage := syntaxes[d.Language]
	isArgument := inPackage && slices.Contains(d.Arguments, r.name)
	argument := strings.ReplaceAll(r.name, "-", "_")
	switch {
	case r.kind == pb.Reference_KIND_FLAG && isArgument && len(r.values) == 0:
		return "`" + argument + "`"
	case r.kind == pb.Reference_KIND_FLAG && isArgument:
		return "`" + argument + syntax.assign + syntax.list(r.values) + "`"
	case r.kind == pb.Reference_KIND_SWITCH && isArgument:
		return "`" + argument + syntax.assign + syntax.on + "`"
	case r.kind == pb.Reference_KIND_COMMAND:
		return cmp.Or(syntax.commands[r.name], commandLine(d.Program, r.name, r.values...))
	case r.kind == pb.Reference_KIND_HELP:
		return cmp.Or(syntax.help[r.name], commandLine(d.Program, r.name, helpFlag))
	case r.kind == pb.Reference_KIND_SOURCE && d.Frame:
		return r.name
	case r.kind == pb.Reference_KIND_LINE && d.Frame:
		return "row " + r.name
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
