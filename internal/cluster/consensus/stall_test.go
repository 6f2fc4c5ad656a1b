package consensus

import (
	"context"
	"errors"
	"net"
	"os"
	"testing"
	"testing/synctest"
	"time"
)

func TestOnlyAHalfSentRequestTimesOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		near, far := net.Pipe()
		conn, buffer := guard(ctx, near, true), make([]byte, 1)
		go func() {
			for range 2 {
				time.Sleep(time.Hour)
				_, _ = far.Write([]byte{1})
				_, _ = far.Read(make([]byte, 1))
			}
		}()
		_, first := conn.Read(buffer)
		_, answer := conn.Write(buffer)
		_, second := conn.Read(buffer)
		if err := errors.Join(first, answer, second); err != nil {
			t.Fatalf("an idle connection failed: %v", err)
		}
		if _, err := conn.Read(buffer); !errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("a stalled request gave %v", err)
		}
		cancel() // which must end the other side's read, or the bubble deadlocks
	})
}
