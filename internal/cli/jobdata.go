package cli

import (
	"io"

	"golang.org/x/sync/errgroup"

	"github.com/strataboot/strataboot/internal/input/dataset"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// jobData is a job's data set, which is nil for a simulation. Its hash is taken beside the first fit.
type jobData struct {
	set     *dataset.Set
	hashing errgroup.Group
	// bytes is its encoded size. Like the hash in its summary, it is there after wait.
	bytes uint64
}

func newJobData(set *dataset.Set, summary *pb.DataSummary) *jobData {
	d := &jobData{set: set}
	if set != nil {
		d.hashing.Go(func() (err error) {
			summary.Sha256, d.bytes, err = dataset.Encoded{Set: set}.Digest()
			return err
		})
	}
	return d
}

func (d *jobData) wait() error { return d.hashing.Wait() }

func (d *jobData) encoded() io.WriterTo {
	if d.set == nil {
		return nil
	}
	return dataset.Encoded{Set: d.set}
}
