package client

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/strataboot/strataboot/internal/message"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

const maxName = 100 // bytes

// CheckName finds the faults of a job's name. It may be empty.
func CheckName(name string) error {
	if len(name) > maxName || strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsPrint(r) || r == unicode.ReplacementChar }) {
		return message.Errorf("%s must be printable text of at most %d bytes", message.Flag("name"), maxName)
	}
	return nil
}

// StateName returns a job's state as users see it.
func StateName(s *pb.JobStatus) string {
	return strings.ToLower(strings.TrimPrefix(s.State.String(), "JOB_STATE_"))
}

// Standing says how many more failures a cluster can stand, if its leader knows.
func Standing(members []*pb.Member) string {
	for _, m := range members {
		switch {
		case !m.Leader || m.Format == 0:
		case m.FailuresTolerated < 0:
			return "Too few coordinators are ready: the cluster may not be able to store anything more."
		case m.FailuresTolerated == 0:
			return "The cluster can stand no further failure of a coordinator."
		case m.FailuresTolerated == 1:
			return "The cluster can stand the failure of 1 more coordinator."
		default:
			return fmt.Sprintf("The cluster can stand the failure of %d more coordinators.", m.FailuresTolerated)
		}
	}
	return ""
}
