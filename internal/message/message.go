// Package message is what the program tells its users: errors, warnings, notes and prose. A message
// is text with typed references, to flags, columns, commands and the data's source. It is written
// as with package fmt,
//
//	message.Errorf("%s has %d levels; give it to %s", message.Column(name), count, message.Flag("cluster-by"))
//
// and a [Dialect] spells it for the shell, R or Python. Only references are respelt, so a user's
// own text never is, whatever it looks like.
package message

import (
	"fmt"
	"slices"
	"strings"
)

// Message is text in the shell's words, and what some spans of it refer to. It never changes,
// and its zero value is empty.
type Message struct {
	text  string
	spans []Span // in order
}

// Span is a reference, and the bytes of the text that spell it.
type Span struct {
	Start, End int
	Reference
}

// Spans returns a message's references in order. They must not be changed.
func (m Message) Spans() []Span { return m.spans }

// Assemble undoes [Message.String] and [Message.Spans]. With spans that do not fit the text, it is the text alone.
func Assemble(text string, spans []Span) Message {
	done := 0
	for _, s := range spans {
		if s.Start < done || s.End <= s.Start || s.End > len(text) {
			return Text(text)
		}
		done = s.End
	}
	return Message{text, spans}
}

// Text returns a message that refers to nothing.
func Text(text string) Message { return Message{text: text} }

// New formats as [fmt.Sprintf] does. The messages and errors among args keep their references.
func New(format string, args ...any) Message { return Of(Errorf(format, args...)) }

// Join puts a separator between some messages.
func Join(messages []Message, separator string) Message {
	var text strings.Builder
	var spans []Span
	for k, m := range messages {
		if k > 0 {
			text.WriteString(separator)
		}
		for _, s := range m.spans {
			spans = append(spans, Span{text.Len() + s.Start, text.Len() + s.End, s.Reference})
		}
		text.WriteString(m.text)
	}
	return Message{text.String(), spans}
}

// AppendNew appends a message to a list, unless it is empty or the list has its words already.
func AppendNew(list []Message, m Message) []Message {
	if m.Empty() || slices.ContainsFunc(list, func(other Message) bool { return other.text == m.text }) {
		return list
	}
	return append(list, m)
}

// Empty reports whether it says nothing.
func (m Message) Empty() bool { return m.text == "" }

// String returns the shell's words.
func (m Message) String() string { return m.text }

// MarshalText makes a message a string in JSON, in the shell's words.
func (m Message) MarshalText() ([]byte, error) { return []byte(m.text), nil }

// UnmarshalText reads such a string, which has no references.
func (m *Message) UnmarshalText(text []byte) error {
	*m = Text(string(text))
	return nil
}

// slotMark stands for an argument in a format's output.
const slotMark = "\x00"

// slot takes the place of an argument. It keeps the argument's text out of the output, where only
// the format's own words and the marks are left, so no text of a user's can pass for a mark.
type slot struct {
	error  // never called, but %w takes nothing else
	arg    any
	filled *[]Message
}

func (s slot) Format(state fmt.State, verb rune) {
	directive := fmt.FormatString(state, verb)
	filling := Text(fmt.Sprintf(directive, s.arg))
	if directive == "%s" || directive == "%v" || directive == "%w" {
		switch arg := s.arg.(type) {
		case Message:
			filling = arg
		case error:
			filling = Of(arg)
		}
	}
	*s.filled = append(*s.filled, filling)
	_, _ = state.Write([]byte(slotMark)) // it writes to memory
}

// compose lets package fmt read the format, and puts each argument in its place.
func compose(format string, args []any) Message {
	var filled, parts []Message
	slots := make([]any, len(args))
	for k, arg := range args {
		slots[k] = slot{arg: arg, filled: &filled}
	}
	marked := fmt.Errorf(format, slots...).Error()
	for k, words := range strings.SplitN(marked, slotMark, len(filled)+1) {
		if k > 0 {
			parts = append(parts, filled[k-1])
		}
		parts = append(parts, Text(words))
	}
	return Join(parts, "")
}
