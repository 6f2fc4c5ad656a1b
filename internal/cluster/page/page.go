// Package page is a coordinator's status page. Anyone who reaches the HTTP port can read it, so
// it shows nothing that a user wrote or that comes of their data: no name, column or error.
package page

import (
	"bytes"
	"context"
	_ "embed" // for the template
	"html/template"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/output/report"
	"github.com/strataboot/strataboot/internal/spelling"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

const (
	// shownEnded bounds the jobs that are shown after their end.
	shownEnded = 50
	// fresh is how long one rendering serves, so that readers cannot load the leader.
	fresh = time.Second
)

// Cluster is what the page is made from.
type Cluster struct {
	// Node is the coordinator that serves the page, and Problem why it is not ready, or "".
	Node, Problem string
	// Silence is why the leader could not be asked for the rest, or "".
	Silence string
	Members *pb.ListMembersResponse
	Workers []*pb.WorkerStatus
	Jobs    []*pb.JobStatus
}

// row is all that the template may know of a job.
type row struct {
	ID, Kind, State, Submitted string
	Priority                   int32
	Done, Failed, Requested    uint32
	Bytes                      uint64
	HeldUp                     bool
}

type view struct {
	Node, Problem, Silence, Standing string
	Members                          *pb.ListMembersResponse
	Workers                          []*pb.WorkerStatus
	Jobs                             []row
	Unshown                          int
}

func newView(c Cluster) view {
	v := view{Node: c.Node, Problem: c.Problem, Silence: c.Silence, Members: c.Members, Workers: c.Workers, Standing: client.Standing(c.Members.GetMembers())}
	var ended []row
	for _, j := range c.Jobs {
		r := row{
			ID: j.Id, Kind: j.Kind, State: client.StateName(j), Submitted: j.Submitted.AsTime().Format(time.DateTime), Priority: j.Priority,
			Done: j.Completed + j.Failed, Failed: j.Failed, Requested: j.Requested, Bytes: j.DataBytes + j.ResultBytes, HeldUp: j.Trouble != "",
		}
		if j.FirstFit {
			r.State = "first fit"
		}
		if client.Ended(j) {
			ended = append(ended, r)
		} else {
			v.Jobs = append(v.Jobs, r)
		}
	}
	slices.Reverse(ended)
	v.Jobs, v.Unshown = append(v.Jobs, ended[:min(len(ended), shownEnded)]...), max(len(ended)-shownEnded, 0)
	return v
}

//go:embed page.html
var source string

var layout = template.Must(template.New("").Funcs(template.FuncMap{"bytes": spelling.Bytes[uint64], "count": report.Count[uint32]}).Parse(source))

type handler struct {
	gather func(context.Context) Cluster
	mu     sync.Mutex
	made   time.Time
	text   []byte
}

// New returns the page's handler.
func New(gather func(context.Context) Cluster) http.Handler { return &handler{gather: gather} }

func (h *handler) render(ctx context.Context) ([]byte, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if time.Since(h.made) > fresh {
		var out bytes.Buffer
		if err := layout.Execute(&out, newView(h.gather(context.WithoutCancel(ctx)))); err != nil {
			return nil, err
		}
		h.text, h.made = out.Bytes(), time.Now()
	}
	return h.text, nil
}

func (h *handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	text, err := h.render(r.Context())
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; img-src data:")
	w.Header().Set("Cache-Control", "no-store")
	_, _ = w.Write(text) // a reader that has gone needs no answer
}
