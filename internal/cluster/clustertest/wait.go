package clustertest

import (
	"log/slog"
	"strings"
	"sync"
	"testing"
	"time"
)

// Patience bounds every wait. It is far above what anything takes.
const Patience = 2 * time.Minute

// Must is for the steps of a test that are not under test.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Receive waits for the next value of a channel, or for its closing.
func Receive[T any](t testing.TB, what string, from <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-from:
	case <-time.After(Patience):
		t.Fatalf("gave up waiting for %s", what)
	}
	return value
}

// Eventually polls for a change that nothing announces.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// Log keeps a service's log, so that a test can wait for a line of it.
type Log struct {
	mu    sync.Mutex
	text  strings.Builder
	grown chan struct{} // closed and replaced at each write
}

// NewLog returns a log whose end is shown if the test fails.
func NewLog(t testing.TB) *Log {
	l := &Log{grown: make(chan struct{})}
	t.Cleanup(func() {
		text, _ := l.read()
		if t.Failed() {
			t.Log(text[max(0, len(text)-6000):])
		}
	})
	return l
}

// Logger returns a logger that writes here.
func (l *Log) Logger() *slog.Logger { return slog.New(slog.NewTextHandler(l, nil)) }

func (l *Log) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	close(l.grown)
	l.grown = make(chan struct{})
	return l.text.Write(p)
}

func (l *Log) read() (text string, grown <-chan struct{}) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String(), l.grown
}

// Count returns how often the log has said something so far.
func (l *Log) Count(phrase string) int {
	text, _ := l.read()
	return strings.Count(text, phrase)
}

// Await returns once the log has said something.
func (l *Log) Await(t testing.TB, phrase string) {
	t.Helper()
	deadline := time.After(Patience)
	for text, grown := l.read(); !strings.Contains(text, phrase); text, grown = l.read() {
		select {
		case <-grown:
		case <-deadline:
			t.Fatalf("gave up waiting for the log to say %q", phrase)
		}
	}
}
