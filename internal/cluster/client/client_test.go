package client

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

const patience = time.Minute

var errNoQuorum = status.Error(codes.Unavailable, "no quorum")

// answering gives its name as the job's id, and names a leader unless that is "".
func answering(name, leader string) *coordinator {
	return &coordinator{get: func(ctx context.Context) (*pb.JobStatus, error) {
		if leader == "" {
			return &pb.JobStatus{Id: name}, nil
		}
		return &pb.JobStatus{Id: name}, grpc.SetHeader(ctx, metadata.Pairs(LeaderHeader, leader))
	}}
}

func refusing(err error) *coordinator {
	return &coordinator{get: func(context.Context) (*pb.JobStatus, error) { return nil, err }}
}

func frozen() *coordinator {
	return &coordinator{get: func(ctx context.Context) (*pb.JobStatus, error) {
		<-ctx.Done()
		return nil, status.FromContextError(ctx.Err()).Err()
	}}
}

// ask returns the name of the coordinator that answers.
func (n *network) ask(ctx context.Context, patience time.Duration) (name string, err error) {
	response, err := Call(ctx, n.Client, patience, pb.NewJobServiceClient, pb.JobServiceClient.GetJob, new(pb.GetJobRequest))
	return response.GetStatus().GetId(), err
}

func (n *network) expect(t *testing.T, names ...string) {
	t.Helper()
	for i, want := range names {
		if got, err := n.ask(t.Context(), patience); got != want || err != nil {
			t.Fatalf("call %d was answered by %q, not %q: %v", i, got, want, err)
		}
	}
}

func TestACallMovesOnUntilOneAnswersAndStaysThere(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNetwork(t, nil, refusing(errNoQuorum), frozen(), answering("d", ""))
		var troubles []codes.Code
		n.Trouble = func(err error) { troubles = append(troubles, status.Code(err)) }
		n.expect(t, "d", "d")
		if !slices.Equal(troubles, []codes.Code{codes.Unavailable, codes.Unavailable, codes.DeadlineExceeded}) {
			t.Errorf("the troubles are %v", troubles)
		}
		if got := n.connections(); !slices.Equal(got, []string{"a", "b", "c", "d"}) {
			t.Errorf("it dialled %q", got)
		}
	})
}

func TestOnlyWhatAnotherTryMayChangeIsTriedAgain(t *testing.T) {
	for code := codes.Canceled; code <= codes.Unauthenticated; code++ {
		synctest.Test(t, func(t *testing.T) {
			name, err := newNetwork(t, refusing(status.Error(code, "no")), answering("b", "")).ask(t.Context(), patience)
			passing := code == codes.Unavailable || code == codes.DeadlineExceeded || code == codes.Canceled
			if (passing && name != "b") || (!passing && status.Code(err) != code) {
				t.Errorf("%s gives %q and %v", code, name, err)
			}
		})
	}
}

// One name may stand for several nodes, as a Kubernetes Service's does.
func TestALoneAddressIsDialledAfreshAfterAFailure(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var calls atomic.Int32
		n := newNetwork(t, &coordinator{get: func(context.Context) (*pb.JobStatus, error) {
			if calls.Add(1) <= 2 {
				return nil, errNoQuorum
			}
			return &pb.JobStatus{Id: "a"}, nil
		}})
		n.expect(t, "a", "a")
		if got := n.connections(); len(got) != 3 {
			t.Errorf("it dialled %q", got)
		}
	})
}

func TestPatienceRunsOutWithEachCoordinatorsReason(t *testing.T) {
	for _, patience := range []time.Duration{0, 30 * time.Second} {
		synctest.Test(t, func(t *testing.T) {
			n, start := newNetwork(t, nil, refusing(errNoQuorum)), time.Now()
			_, err := n.ask(t.Context(), patience)
			if !errors.Is(err, ErrUnavailable) {
				t.Fatalf("got %v", err)
			}
			if lines := strings.Split(err.Error(), "\n"); len(lines) != 3 || !strings.Contains(lines[1], errNobody.Error()) || lines[2] != "  b: no quorum" {
				t.Errorf("the reasons are %q", lines)
			}
			if waited := time.Since(start); waited < patience || waited > patience+2*time.Second {
				t.Errorf("a patience of %s lasted %s", patience, waited)
			}
			// At the first pace there would be one attempt for each pause.
			if attempts := len(n.connections()); attempts > 2+int(patience/pause)/3 {
				t.Errorf("it made %d attempts in %s", attempts, patience)
			}
		})
	}
}

func TestTheCallersContextEndsTheWait(t *testing.T) {
	for _, c := range []*coordinator{nil, frozen()} {
		synctest.Test(t, func(t *testing.T) {
			const limit = CallTimeout + CallTimeout/2
			ctx, cancel := context.WithTimeout(t.Context(), limit)
			defer cancel()
			start := time.Now()
			if _, err := newNetwork(t, c).ask(ctx, Forever); !errors.Is(err, context.DeadlineExceeded) || time.Since(start) != limit {
				t.Errorf("got %v after %s", err, time.Since(start))
			}
		})
	}
}

func TestAnAttemptsContextEndsWithIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var own context.Context
		err := newNetwork(t, answering("a", "")).Do(t.Context(), patience, func(ctx context.Context, _ *grpc.ClientConn) error {
			own = ctx
			return ctx.Err()
		})
		if err != nil || own.Err() == nil {
			t.Errorf("got %v, and the context has %v", err, own.Err())
		}
	})
}

func TestAHintLeadsOnlyToAGivenAddress(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		newNetwork(t, answering("a", "c"), answering("b", "c"), answering("c", "")).expect(t, "a", "c", "c")

		n := newNetwork(t, answering("a", "elsewhere"), answering("b", ""))
		n.expect(t, "a", "a")
		if got := n.connections(); !slices.Equal(got, []string{"a"}) {
			t.Errorf("it dialled %q", got)
		}
	})
}

func TestAHintToALeaderThatFailedIsIgnoredForAWhile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNetwork(t, nil, answering("b", "a"))
		n.expect(t, "b", "b", "b")
		if got := n.connections(); !slices.Equal(got, []string{"a", "b"}) {
			t.Fatalf("it dialled %q", got)
		}
		time.Sleep(shunned)
		n.expect(t, "b", "b")
		if got := n.connections(); !slices.Equal(got, []string{"a", "b", "a"}) {
			t.Errorf("later it had dialled %q", got)
		}
	})
}

func TestCallsThatFailTogetherMoveOnByOneAddress(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNetwork(t, frozen(), answering("b", ""), answering("c", ""))
		var calling sync.WaitGroup
		for range 8 {
			calling.Go(func() {
				if name, err := n.ask(t.Context(), patience); name != "b" {
					t.Errorf("%q answered: %v", name, err)
				}
			})
		}
		calling.Wait()
		if got := n.connections(); !slices.Equal(got, []string{"a", "b"}) {
			t.Errorf("it dialled %q", got)
		}
	})
}
