package consensus

import (
	"context"
	"errors"
	"io"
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

func TestATransferThatMovesOutlastsItsDeadline(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const pieces = 100
		near, far := net.Pipe()
		conn, answer := guard(t.Context(), near, false), make([]byte, 1)
		go func() {
			for range pieces {
				time.Sleep(time.Second)
				_, _ = io.ReadFull(far, make([]byte, piece))
			}
			_, _ = far.Write([]byte{1})
		}()
		deadline := conn.SetDeadline(time.Now().Add(transportTimeout))
		_, sending := conn.Write(make([]byte, pieces*piece))
		_, receiving := conn.Read(answer)
		if err := errors.Join(deadline, sending, receiving); err != nil {
			t.Fatalf("a slow transfer failed: %v", err)
		}
		if _, err := conn.Read(answer); !errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("an answer that never comes gives %v", err)
		}
	})
}
