package message

import (
	"fmt"
	"slices"
	"strings"
)

// Carrier is an error that has a message. Its Error method must return the shell's words for that.
type Carrier interface {
	error
	Message() Message
}

// fault is the error of [Errorf]. cause is what [fmt.Errorf] makes of the same arguments.
type fault struct {
	message Message
	cause   error
}

func (f *fault) Error() string    { return f.message.text }
func (f *fault) Message() Message { return f.message }
func (f *fault) Unwrap() error    { return f.cause }

// Errorf is [fmt.Errorf], but the messages and errors among args keep their references.
func Errorf(format string, args ...any) error {
	return &fault{compose(format, args), fmt.Errorf(format, args...)}
}

// Of returns an error's message, which is empty for nil. The references of the errors within it
// are kept, whatever wrapped or joined them.
func Of(err error) Message {
	switch e := err.(type) { //nolint:errorlint // this walks the tree itself, a level at a time
	case nil:
		return Message{}
	case Carrier:
		return e.Message()
	case interface{ Unwrap() error }:
		return around(err.Error(), Of(e.Unwrap()))
	case interface{ Unwrap() []error }:
		var causes []Message
		for _, cause := range e.Unwrap() {
			causes = append(causes, Of(cause))
		}
		return around(err.Error(), causes...)
	}
	return Text(err.Error())
}

// around returns a wrapper's text, with the references of the causes that it repeats whole and in
// order. A wrapper's own words come first as a rule, so they are sought from the end.
func around(text string, causes ...Message) Message {
	var parts []Message
	for _, cause := range slices.Backward(causes) {
		if at := strings.LastIndex(text, cause.text); at >= 0 {
			parts = append(parts, Text(text[at+len(cause.text):]), cause)
			text = text[:at]
		}
	}
	parts = append(parts, Text(text))
	slices.Reverse(parts)
	return Join(parts, "")
}
