package cli

import (
	"errors"
	"path/filepath"

	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/job/checkpoint"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/output/report"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// checkpointer keeps a job's finished shards in its result folder, and without one does nothing. If it fails, it
// says so and the job goes on. Only one goroutine at a time may use it.
type checkpointer struct {
	Streams
	dir string
	// dataPath and job go into the checkpoint.
	dataPath, job string
	// earlier is what the folder had, if that was any work and has not yet been dealt with.
	earlier *pb.Record
	// resumed says that the user has gone on from this checkpoint, and may try again if that fails.
	resumed bool
	writer  *checkpoint.Writer
	// layout and tally are those of the checkpoint, once it has a baseline.
	layout *pb.Layout
	tally  *job.Tally
}

// absolute returns the path of a data file, or "" if the data come from no file.
func absolute(data string) string {
	path, err := filepath.Abs(data)
	if data == "" || data == "-" || err != nil {
		return ""
	}
	return path
}

// readCheckpoint also warns of damage.
func readCheckpoint(s Streams, dir string) (*checkpoint.Kept, error) {
	kept, err := checkpoint.Read(dir)
	if kept != nil && kept.Damaged {
		s.warn(message.New("part of %s is damaged, and will be computed again.", filepath.Join(dir, checkpoint.File)))
	}
	return kept, err
}

// newCheckpointer reads what a folder holds of an unfinished job, unless the caller has.
func newCheckpointer(s Streams, dir string, kept *checkpoint.Kept) *checkpointer {
	k := &checkpointer{Streams: s, dir: dir}
	if dir != "" && kept == nil {
		var err error
		if kept, err = readCheckpoint(s, dir); err != nil {
			k.setAside(message.Of(err))
		}
	}
	if kept == nil {
		return k
	}
	// A job that has failed for its replicates could never be finished.
	if tally := job.Kept(kept.Record); tally != nil && tally.Err() == nil {
		k.earlier = kept.Record
	}
	return k
}

func (k *checkpointer) setAside(why message.Message) {
	aside, err := checkpoint.SetAside(k.dir)
	if k.check(err) {
		k.warn(message.New("%s. It has been moved to %s.", why, aside))
	}
}

// check stops the keeping at an error, and reports whether there was none.
func (k *checkpointer) check(err error) bool {
	if err != nil {
		k.warn(message.New("the job goes on, but its progress cannot be kept in %s: %v", k.dir, err))
		k.close()
		k.dir = ""
	}
	return err == nil
}

// announce records a job before its data are read, unless that would displace any work.
func (k *checkpointer) announce(spec *pb.Spec) {
	if k.earlier == nil {
		k.begin(&pb.Record{Spec: spec})
	}
}

// inherit returns a record with any more that the folder had of the same job. Another job's work is set aside.
func (k *checkpointer) inherit(r *pb.Record) *pb.Record {
	earlier := k.earlier
	k.earlier = nil
	if earlier == nil {
		return r
	}
	if job.Extends(r, earlier) {
		if carried, err := job.Carry(earlier, r.Spec); err == nil && carried.Baseline != nil {
			carried.Data = r.Data
			if len(carried.Batches) < len(r.Batches) {
				return r
			}
			return carried
		}
	}
	if len(earlier.Batches) > 0 {
		k.setAside(message.New("%s held an unfinished job with other options or data, which %s can still finish", k.dir, message.Command("resume")))
	}
	return r
}

// begin starts the checkpoint anew, with a record.
func (k *checkpointer) begin(r *pb.Record) {
	if k.dir == "" {
		return
	}
	k.close()
	var err error
	k.writer, err = checkpoint.Create(k.dir, &pb.Checkpoint{Record: r, DataPath: k.dataPath, Job: k.job})
	k.layout, k.tally = r.Layout, job.Kept(r)
	k.check(err)
}

// add takes a part of the record: one that has the spec and all that comes before the batches, or else batches.
func (k *checkpointer) add(part *pb.Record) {
	switch {
	case k.writer == nil:
	case part.Spec == nil:
		for _, b := range part.Batches {
			if k.tally != nil && !k.tally.Has(int(b.Shard)) && k.tally.Add(b) == nil {
				k.append(&pb.Checkpoint{Record: &pb.Record{Batches: []*pb.Batch{b}}})
			}
		}
	case part.Layout != nil && !proto.Equal(part.Layout, k.layout):
		k.layout, k.tally = part.Layout, job.Kept(part)
		k.append(&pb.Checkpoint{Record: part})
	}
}

// describe records a job's settled spec and its data, unless the checkpoint has gone further.
func (k *checkpointer) describe(r *pb.Record) {
	if k.layout == nil {
		k.append(&pb.Checkpoint{Record: &pb.Record{Spec: r.Spec, Data: r.Data}})
	}
}

func (k *checkpointer) append(frame *pb.Checkpoint) {
	if k.writer != nil {
		k.check(k.writer.Add(frame))
	}
}

func (k *checkpointer) close() {
	if k.writer != nil {
		_ = k.writer.Close() // what did not reach the disk is computed again
		k.writer = nil
	}
}

// supersede takes over a checkpoint that nothing has dealt with, if it is of a job that has now finished.
func (k *checkpointer) supersede(finished *pb.Record) {
	if k.writer != nil || k.dir == "" {
		return
	}
	if kept, _ := checkpoint.Read(k.dir); kept != nil && job.Extends(finished, kept.Record) { // another's stays, whole or not
		k.dataPath, k.job, k.resumed = kept.DataPath, kept.Job, true
		k.begin(kept.Record)
	}
}

// conclude is told how the command ended. It leaves a checkpoint only if that could be of use.
func (k *checkpointer) conclude(err error) {
	hopeless := k.tally != nil && k.tally.Err() != nil
	_, invalid := errors.AsType[job.InvalidError](err)
	nothing := k.tally == nil && !k.resumed && !errors.Is(err, errInterrupted) && (invalid || k.job == "")
	_, rescued := errors.AsType[report.RescuedError](err)
	if k.writer != nil && (err == nil || rescued || hopeless || nothing) {
		_ = k.writer.Discard() // one that stays is only resumed to the same end
		k.writer = nil
	}
	k.close()
}

// sayStopped tells the user how to go on with a job that was interrupted.
func (k *checkpointer) sayStopped() {
	kept := "before the first replicate"
	if k.tally != nil {
		kept = "with " + report.Count(k.tally.Completed+k.tally.Failed) + " of " + report.Count(k.layout.Units) + " kept"
	}
	k.notef("Stopped, %s. To go on: %s", kept, message.Command("resume", message.Text(k.dir)))
}
