package ledger

import (
	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/job"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// Size is what jobs take, in bytes.
type Size struct {
	// Results counts the baseline and the replicates, and until a job ends those to come.
	Results int64
	// Memory is what every coordinator holds, as it is encoded: the description, the list of segments, and the
	// results while they are in the log.
	Memory int64
}

// segmentEntry is the size of a segment's hash and length.
const segmentEntry = 76

// Measure returns the size of a job.
func Measure(j *pb.StoredJob) Size {
	units, _ := job.Size(j.Submission.GetSpec())
	s := Size{Memory: int64(proto.Size(j.Submission) + segmentEntry*len(j.Segments))}
	if l := j.Start.GetLayout(); l != nil {
		kept := l.Units
		if j.Ending != nil && j.Ending.State != pb.JobState_JOB_STATE_DONE {
			kept = j.Completed
		}
		s.Results = int64(proto.Size(j.Start)) + int64(j.Start.Segment.GetBytes()) + 8*int64(kept)*int64(job.Width(l))
		if j.Start.Segment == nil {
			s.Memory += s.Results
		}
	} else if j.Ending == nil {
		s.Results = 8 * int64(units) * int64(j.Submission.GetLeastWidth())
	}
	return s
}

func (e *entry) measure() { e.size = Measure(e.stored) }

// Size returns that of all the jobs.
func (l *Ledger) Size() (total Size) {
	l.mu.RLock()
	defer l.mu.RUnlock()
	for _, e := range l.all {
		total.Results, total.Memory = total.Results+e.size.Results, total.Memory+e.size.Memory
	}
	return total
}
