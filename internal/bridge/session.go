// Package bridge is how the R and Python packages run the program. A package makes a private
// folder, leaves a [Request] and perhaps a data frame there, and starts `coordinator bridge FOLDER`.
// It then reads an [Event] from each line of standard output, until the one that ends the run.
//
// An event comes at once, and then at least every heartbeat, so a package that only waits for
// lines can still be interrupted. Once nobody reads them, the program stops.
package bridge

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/strataboot/strataboot/internal/message"
)

// Protocol is raised with any change that an older package could not follow.
const Protocol = 1

// The files of the folder. The program also leaves record.pb there, which makes it a result folder.
const (
	requestFile    = "request.json"
	FrameFile      = "frame" // stands for standard input
	ResultFile     = "result.json"
	ReplicatesFile = "replicates"
)

// heartbeat is how long an interrupt may go unnoticed (heuristic).
const heartbeat = 100 * time.Millisecond

// Request is a command.
type Request struct {
	Protocol  int              `json:"protocol"`
	Language  message.Language `json:"language"`
	Command   string           `json:"command"`
	Arguments []string         `json:"arguments"`
	Options   []Option         `json:"options"`
	// Directory, unless it is empty, is the one that relative paths start from. On Windows R starts the program
	// through cmd, which leaves a working folder that is on a network share.
	Directory string `json:"directory"`
	// Call is the user's own, for the record of a new analysis.
	Call string `json:"call"`
}

// Option is a flag, under its name with underscores.
type Option struct {
	Name   string   `json:"name"`
	Values []string `json:"values"`
}

// Kind is that of an event.
type Kind string

// The kinds that carry a message.
const (
	Note    Kind = "note"
	Warning Kind = "warning"
	Error   Kind = "error"
)

// Event is one line of output.
type Event struct {
	// Kind is one of those, or "progress", "job", "need", "output" or "end".
	Kind Kind `json:"kind"`
	// Text is a message, a job's id, or what the command printed.
	Text string `json:"text,omitempty"`
	// Total is 0 until the first fit is done.
	Done  int `json:"done"`
	Total int `json:"total"`
	// Places are those, from 0, of the columns that the frame must hold when the request is made again.
	Places []int `json:"places,omitempty"`
	Status int   `json:"status"`
}

// Session is one run. As a writer it stands for standard error, and passes on as a note what it is given.
type Session struct {
	Request
	// Dialect is that of the package, once [Session.Read] has given it the language.
	Dialect message.Dialect

	dir     string
	stop    context.CancelFunc
	beating sync.WaitGroup

	mu       sync.Mutex
	out      *json.Encoder
	progress Event
}

// Open returns a session, and a context that ends once its events cannot be written.
func Open(ctx context.Context, dir string, out io.Writer) (context.Context, *Session) {
	s := &Session{dir: dir, out: json.NewEncoder(out), progress: Event{Kind: "progress"}}
	ctx, s.stop = context.WithCancel(ctx)
	s.send(s.progress)
	s.beating.Go(func() {
		for {
			select {
			case <-time.After(heartbeat):
				s.mu.Lock()
				progress := s.progress
				s.mu.Unlock()
				s.send(progress)
			case <-ctx.Done():
				return
			}
		}
	})
	return ctx, s
}

// Path returns that of a file of the folder.
func (s *Session) Path(name string) string { return filepath.Join(s.dir, name) }

// Read reads the request.
func (s *Session) Read() error {
	encoded, err := os.ReadFile(s.Path(requestFile))
	if err == nil {
		err = json.Unmarshal(encoded, &s.Request)
	}
	if err != nil {
		return fmt.Errorf("the request: %w", err)
	} else if s.Protocol != Protocol {
		return fmt.Errorf("the package speaks version %d of the bridge, and this program %d; install the program that goes with it", s.Protocol, Protocol)
	}
	s.Dialect.Language = s.Language
	return nil
}

func (s *Session) send(e Event) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.out.Encode(e) != nil {
		s.stop()
	}
}

func (s *Session) Write(p []byte) (int, error) {
	s.Say(Note, strings.TrimSuffix(string(p), "\n"))
	return len(p), nil
}

// Say reports a message that the session's dialect has spelt.
func (s *Session) Say(kind Kind, text string) { s.send(Event{Kind: kind, Text: text}) }

// Progress sets what the next heartbeats report.
func (s *Session) Progress(done, total int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.progress.Done, s.progress.Total = done, total
}

// Job reports that a cluster has acknowledged a job.
func (s *Session) Job(id string) { s.send(Event{Kind: "job", Text: id}) }

// Need asks for some of the frame's columns.
func (s *Session) Need(places []int) { s.send(Event{Kind: "need", Places: places}) }

// Output reports what the command printed.
func (s *Session) Output(text string) { s.send(Event{Kind: "output", Text: text}) }

// Close ends the run.
func (s *Session) Close(status int) {
	s.stop()
	s.beating.Wait()
	s.send(Event{Kind: "end", Status: status})
}
