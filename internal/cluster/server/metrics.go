package server

import (
	"strings"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/strataboot/strataboot/internal/cluster/ops"
	"github.com/strataboot/strataboot/internal/job"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

type counters struct{ shards, expired prometheus.Counter }

func newCounters(r prometheus.Registerer) counters {
	counter := func(name, help string) prometheus.Counter {
		return promauto.With(r).NewCounter(prometheus.CounterOpts{Namespace: ops.Namespace, Name: name, Help: help})
	}
	return counters{
		shards:  counter("shards_committed_total", "Shards that this node committed as leader."),
		expired: counter("leases_expired_total", "Leases that ran out while this node led."),
	}
}

func describe(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc(ops.Namespace+"_"+name, help, labels, nil)
}

var (
	leaderGauge  = describe("leader", "1 if this node leads.")
	jobsGauge    = describe("jobs", "Jobs that are kept.", "state")
	unitsGauge   = describe("backlog_replicates", "Replicates and simulated samples still to be run.")
	secondsGauge = describe("backlog_seconds", "Core-seconds of work still to be done; for a job not yet timed, as reckoned.")
	resultsGauge = describe("result_bytes", "Disk reserved for the results that are kept.")
	readyGauge   = describe("ready", "1 if this node is ready.")
	storageGauge = describe("storage_failing", "1 if this node's disk refuses writes.")
	limitGauge   = describe("result_limit_bytes", "The limit on the results, as this node knows it as leader.")
	spareGauge   = describe("failures_tolerated", "Coordinators that may yet fail, as this node knows it as leader.")
	workersGauge = describe("workers", "Workers known to this node as leader.")
	threadsGauge = describe("worker_threads", "Their threads.")
)

// gauges reads the ledger at each scrape, so every node reports the backlog.
type gauges struct{ lead *leadership }

// Describe names none, since some come and go with the leadership.
func (gauges) Describe(chan<- *prometheus.Desc) {}

func indicator(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

func (g gauges) Collect(out chan<- prometheus.Metric) {
	send := func(d *prometheus.Desc, value float64, labels ...string) {
		out <- prometheus.MustNewConstMetric(d, prometheus.GaugeValue, value, labels...)
	}
	var states [pb.JobState_JOB_STATE_CANCELLED + 1]float64
	var units, seconds, leading, workers, threads float64
	jobs := g.lead.ledger.All()
	for _, j := range jobs {
		states[j.State()]++
		left := float64(j.Units() - j.Completed - j.Failed)
		switch j.State() {
		case pb.JobState_JOB_STATE_QUEUED:
			cost := job.Reckon(j.Submission)
			units, seconds = units+left, seconds+max(cost.Load+left*cost.Unit, 1)
		case pb.JobState_JOB_STATE_RUNNING:
			units, seconds = units+left, seconds+left*j.Start.GetBaseline().GetUnitSeconds()
		}
	}
	for state := pb.JobState_JOB_STATE_QUEUED; state <= pb.JobState_JOB_STATE_CANCELLED; state++ {
		send(jobsGauge, states[state], strings.ToLower(strings.TrimPrefix(state.String(), "JOB_STATE_")))
	}
	if t, err := g.lead.current(); err == nil {
		leading = 1
		send(limitGauge, float64(g.lead.resultLimit()))
		if members := g.lead.lastSurvey.Load().members; len(members) > 0 {
			send(spareGauge, float64(members[0].FailuresTolerated))
		}
		for _, w := range t.scheduler.Workers() {
			workers, threads = workers+1, threads+float64(w.Info.Threads)
		}
	}
	send(leaderGauge, leading)
	send(unitsGauge, units)
	send(secondsGauge, seconds)
	send(resultsGauge, float64(g.lead.ledger.Size().Results))
	send(readyGauge, indicator(g.lead.monitor.ready() == nil))
	send(storageGauge, indicator(g.lead.monitor.storage() != nil))
	send(workersGauge, workers)
	send(threadsGauge, threads)
}
