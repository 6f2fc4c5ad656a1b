package message

import (
	"strconv"
	"strings"

	"github.com/strataboot/strataboot/internal/spelling"
)

// Kind is what a reference is to.
type Kind int

// The kinds. Each has a function below that makes such a reference.
const (
	ToFlag Kind = iota + 1
	ToSwitch
	ToColumn
	ToCommand
	ToHelp
	ToSource
	ToLine
)

// Reference has the arguments of the function that made it.
type Reference struct {
	Kind   Kind
	Name   string
	Values []string
}

// refer returns a message that is one reference, given the shell's words for it.
func refer(text string, kind Kind, name string, values ...string) Message {
	return Message{text, []Span{{0, len(text), Reference{kind, name, values}}}}
}

// Flag refers to a flag by its name without dashes, or to the flag set to some values:
// --reps, --reps 200 or --na 'my age=99,my age=98'.
func Flag(name string, values ...string) Message {
	text := "--" + name
	if len(values) > 0 {
		text += " " + spelling.Shell(strings.Join(values, ","))
	}
	return refer(text, ToFlag, name, values...)
}

// FlagAs is [Flag] with one value, which the shell's words show in the way given: --decimal ".".
func FlagAs(name, value, shown string) Message {
	return refer("--"+name+" "+shown, ToFlag, name, value)
}

// Switch refers to a flag that takes no value, turned on: --all.
func Switch(name string) Message { return refer("--"+name, ToSwitch, name) }

// Column refers to a column of the data.
func Column(name string) Message { return refer(spelling.Quote(name), ToColumn, name) }

// Command refers to one of the program's commands, with any flags: `coordinator watch`.
func Command(verb string, flags ...Message) Message {
	var words []string
	for _, flag := range flags {
		words = append(words, flag.text)
	}
	return refer(commandLine(program, verb, words...), ToCommand, verb, words...)
}

// saveVerb stands for the command that writes one folder's result to another. A package has its own way to save a fit.
const saveVerb = "result --out"

// Save refers to that command.
func Save(from, to string) Message {
	words := []string{spelling.Shell(to), spelling.Shell(from)}
	return refer(commandLine(program, saveVerb, words...), ToCommand, saveVerb, words...)
}

// Help refers to a command's help: `coordinator submit --help`.
func Help(verb string) Message {
	return refer(commandLine(program, verb, helpFlag), ToHelp, verb)
}

// Source has the words for data that came from a file, and those for a data frame.
func Source(ofFile, ofFrame string) Message { return refer(ofFile, ToSource, ofFrame) }

// TheFile is the data's source within a sentence.
var TheFile = Source("the file", "the data frame")

// Line refers to a line of a file, which is a row of a data frame.
func Line(number int) Message {
	return refer("line "+strconv.Itoa(number), ToLine, strconv.Itoa(number))
}
