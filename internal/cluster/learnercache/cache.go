// Package learnercache is where a leader keeps what workers have learned for its jobs, so that
// each part of a job's learning is run once. Every worker that loads a job comes to the same
// steps in the same order. At each it claims some parts, runs them, and takes the rest from here.
//
// Nothing here is replicated or synced. A part that is lost is run again, to the same bits.
package learnercache

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"sync"

	"github.com/strataboot/strataboot/internal/cluster/blob"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// maxParts bounds a job's parts. Workers run any further ones for themselves.
const maxParts = 20_000

var errUnclaimed = errors.New("the part was not claimed")

type key struct {
	step string
	part uint32
}

type jobParts struct {
	// claims has the worker that runs each part that is not yet done.
	claims map[key]string
	done   map[key]storedPart
}

type storedPart struct {
	*pb.LearningPart
	path string // "" for a part of no bytes
}

// Cache is safe for concurrent use.
type Cache struct {
	dir     string
	mu      sync.Mutex
	jobs    map[uint64]*jobParts
	changed chan struct{}
}

// New returns an empty cache, whose files go in a folder.
func New(dir string) *Cache {
	return &Cache{dir: dir, jobs: map[uint64]*jobParts{}, changed: make(chan struct{})}
}

// Claim gives a worker its share of the parts that none of the job's workers is running, and
// lists those that are done. The channel closes when the answer may have changed.
func (c *Cache) Claim(request *pb.ClaimRequest, workers []string) (*pb.ClaimResponse, <-chan struct{}) {
	c.mu.Lock()
	defer c.mu.Unlock()
	p, self, response := c.jobs[request.Step.Job], request.Worker.Id, new(pb.ClaimResponse)
	if p == nil {
		p = &jobParts{claims: map[key]string{}, done: map[key]storedPart{}}
		c.jobs[request.Step.Job] = p
	}
	for k, worker := range p.claims {
		if worker == self || !slices.Contains(workers, worker) {
			delete(p.claims, k)
		}
	}
	share := min(int(request.Worker.Threads), 1+(len(request.Parts)-1)/max(len(workers), 1))
	for _, part := range request.Parts {
		k := key{request.Step.Name, part}
		if _, done := p.done[k]; done {
			response.Done = append(response.Done, part)
		} else if p.claims[k] == "" && len(response.Yours) < share {
			response.Yours, p.claims[k] = append(response.Yours, part), self
		}
	}
	return response, c.changed
}

// Put keeps a part. Whatever happens, its claim ends.
func (c *Cache) Put(part *pb.LearningPart, r io.Reader) (err error) {
	kept := storedPart{LearningPart: part}
	if part.Bytes > 0 {
		kept.path, err = c.write(blob.Verified(r, part.Sha256, part.Bytes))
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	close(c.changed)
	c.changed = make(chan struct{})
	p, k := c.jobs[part.Step.Job], key{part.Step.Name, part.Part}
	if p == nil {
		return errors.Join(errUnclaimed, kept.remove())
	}
	delete(p.claims, k)
	if _, known := p.done[k]; known || err != nil || len(p.done) >= maxParts {
		return errors.Join(err, kept.remove())
	}
	p.done[k] = kept
	return nil
}

func (c *Cache) write(r io.Reader) (path string, err error) {
	if err := os.MkdirAll(c.dir, 0o700); err != nil {
		return "", err
	}
	f, err := os.CreateTemp(c.dir, "")
	if err != nil {
		return "", err
	}
	_, err = io.Copy(f, r)
	return f.Name(), errors.Join(err, f.Close())
}

func (p storedPart) remove() error {
	if p.path == "" {
		return nil
	}
	return os.Remove(p.path)
}

// Get passes a part's description to describe, and then its bytes to w.
func (c *Cache) Get(request *pb.GetLearningRequest, describe func(*pb.LearningPart) error, w io.Writer) error {
	var found storedPart
	c.mu.Lock()
	if p := c.jobs[request.Step.GetJob()]; p != nil {
		found = p.done[key{request.Step.GetName(), request.Part}]
	}
	c.mu.Unlock()
	if found.LearningPart == nil {
		return fmt.Errorf("the part of the learning: %w", fs.ErrNotExist)
	}
	if err := describe(found.LearningPart); err != nil || found.path == "" {
		return err
	}
	f, err := os.Open(found.path)
	if err != nil {
		return err
	}
	_, err = io.Copy(w, f)
	return errors.Join(err, f.Close())
}

// KeepOnly forgets every job but those of the given numbers.
func (c *Cache) KeepOnly(jobs ...uint64) (err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for number, p := range c.jobs {
		if !slices.Contains(jobs, number) {
			for _, kept := range p.done {
				err = errors.Join(err, kept.remove())
			}
			delete(c.jobs, number)
		}
	}
	return err
}
