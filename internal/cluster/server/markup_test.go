package server

import (
	"strings"
	"testing"

	"github.com/strataboot/strataboot/internal/cluster/clustertest"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/message/wire"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

func TestRefusalsAndFailuresKeepTheirReferences(t *testing.T) {
	t.Parallel()
	c := alone(t)
	expect := func(m message.Message, shell, python string) {
		t.Helper()
		dialect := message.Dialect{Language: message.Python, Arguments: []string{"level", "at", "resample"}}
		if !strings.Contains(m.String(), shell) || !strings.Contains(dialect.Spell(m), python) {
			t.Errorf("got %q and %q, want %q and %q", m, dialect.Spell(m), shell, python)
		}
	}

	refused, data := clustertest.Analysis("refused")
	refused.Spec.GetAnalysis().Level = 2
	_, err := c.trySubmit(refused, data)
	expect(wire.OfStatus(err), "--level: ", "`level`: ")

	unsteady, _ := clustertest.Analysis("unsteady")
	id, w := c.submit(unsteady, data), workerNamed("w")
	first := c.acquire(w)
	c.check(c.report(w, first, baseline(1, slow)))
	for shard := range uint32(clustertest.Units) {
		failed := batch(shard)
		failed.GetBatch().Failures = []*pb.Failure{{Unit: shard, Reason: "singular"}}
		c.check(c.report(w, &pb.Task{Job: id, Number: first.Number, Shard: int32(shard)}, failed))
	}
	last := c.watch(id)
	expect(wire.Decode(last.Error, last.ErrorMarkup), "--resample bayesian", "`resample=\"bayesian\"`")

	invalid, _ := clustertest.Analysis("invalid")
	invalid.Spec.GetAnalysis().At = []string{"s1=1"}
	c.addWorker(c.nodes...)
	last = c.watch(c.submit(invalid, data))
	expect(wire.Decode(last.Error, last.ErrorMarkup), "--at s1=1: ", "`at=\"s1=1\"`: ")
}
