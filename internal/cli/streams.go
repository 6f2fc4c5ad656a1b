package cli

import (
	"io"
	"os"

	"github.com/strataboot/strataboot/internal/bridge"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/output/report"
)

// Streams are a program's standard input, output and error.
type Streams struct {
	In       io.Reader
	Out, Err io.Writer
}

// Standard returns the process's own streams.
func Standard() Streams { return Streams{os.Stdin, os.Stdout, os.Stderr} }

// bridged returns the session of a command that a package runs, or nil.
func (s Streams) bridged() *bridge.Session {
	session, _ := s.Err.(*bridge.Session)
	return session
}

// dialect returns that of the user.
func (s Streams) dialect() message.Dialect {
	if session := s.bridged(); session != nil {
		return session.Dialect
	}
	return message.Dialect{Program: programName}
}

// tell gives the user a message, on standard error or through the package.
func (s Streams) tell(kind bridge.Kind, m message.Message) {
	text := report.Plain(s.dialect().Spell(m))
	if session := s.bridged(); session != nil {
		session.Say(kind, text)
		return
	}
	if kind != bridge.Note {
		text = string(kind) + ": " + text
	}
	_, _ = io.WriteString(s.Err, text+"\n") // there is nowhere else to say it
}

func (s Streams) notef(format string, args ...any) { s.tell(bridge.Note, message.New(format, args...)) }

func (s Streams) warn(warnings ...message.Message) {
	for _, w := range warnings {
		s.tell(bridge.Warning, w)
	}
}
