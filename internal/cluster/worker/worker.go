// Package worker pulls tasks from a cluster and runs one on each thread.
package worker

import (
	"context"
	"crypto/rand"
	"errors"
	"log/slog"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"google.golang.org/grpc"
	"google.golang.org/grpc/status"

	"github.com/strataboot/strataboot/internal/cluster/client"
	"github.com/strataboot/strataboot/internal/cluster/ops"
	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/simd"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

const (
	// A leader with many workers asks for renewals less often, up to maxRenewInterval.
	renewInterval    = 500 * time.Millisecond
	maxRenewInterval = 4 * time.Second
	reportTimeout    = time.Minute
	// farewell bounds each of the two steps of leaving.
	farewell = 2 * time.Second
)

// Executor runs a task. It returns nil if the task turns out not to be needed,
// or its context ends.
type Executor func(ctx context.Context, lease *pb.Lease) *pb.CompleteRequest

// Config is a worker's flags.
type Config struct {
	Client     *client.Client
	Threads    int
	HTTPListen string
	Execute    Executor
	// Cache is Execute's, or nil if that keeps nothing.
	Cache *Cache
	// Gauge, if not nil, measures the cache's jobs, and has one given back when memory runs short.
	Gauge Gauge
	// Restarter may be nil.
	Restarter Restarter
	Log       *slog.Logger
}

type taskKey struct {
	job    string
	shard  int32
	number uint64
}

type worker struct {
	Config
	info      *pb.WorkerInfo
	reporting sync.RWMutex
	contact   atomic.Int64 // when the leader last answered, in Unix seconds
	tasks     *prometheus.CounterVec

	mu   sync.Mutex
	held map[taskKey]context.CancelFunc
}

// Run works until the context ends, and then hands its tasks back.
func Run(ctx context.Context, c Config) error {
	host, _ := os.Hostname() // the id is unique without it
	w := &worker{
		Config: c, held: map[taskKey]context.CancelFunc{},
		info: &pb.WorkerInfo{
			Id: job.Clip(host, 64) + "-" + strings.ToLower(rand.Text()[:6]), Threads: uint32(c.Threads), Cpu: simd.Name(),
			Numerics: job.Numerics, OldestNumerics: job.OldestNumerics,
		},
	}
	if c.Cache != nil {
		w.info.MemoryBytes, w.info.CacheBytes, w.info.Helps, c.Cache.worker = c.Cache.limits.Memory, c.Cache.limits.Idle, true, w.info
		defer c.Cache.end(func(uint64) bool { return true })
	}
	registry := w.metrics()
	stopHTTP, err := ops.Serve(c.HTTPListen, registry, w.ready, nil)
	if err != nil {
		return err
	}
	defer stopHTTP()
	var complained atomic.Int64
	c.Client.Trouble = func(err error) {
		if now := time.Now().Unix(); now-complained.Load() >= 10 {
			complained.Store(now)
			c.Log.Warn("the cluster does not answer; will keep trying", "reason", status.Convert(err).Message())
		}
	}
	c.Log.Info("working", "worker", w.info.Id, "threads", c.Threads, "memory_mb", w.info.MemoryBytes>>20, "cpu", w.info.Cpu, "numerics", job.Numerics)

	// Reports outlive ctx by a moment, so that finished work is not thrown away.
	reports, stopReports := context.WithCancel(context.WithoutCancel(ctx))
	defer stopReports()
	ctx, cancel := context.WithCancel(ctx)
	w.settle(ctx)
	var renewing sync.WaitGroup
	if c.Cache != nil && c.Gauge != nil {
		c.Cache.gauge, c.Cache.meter.bare = c.Gauge, c.Gauge.Memory()
		renewing.Go(func() { c.Cache.watch(ctx, w.restart) })
	}
	renewing.Go(func() { w.renew(ctx) })
	renewing.Go(func() { w.overtake(ctx, reports) })
	renewing.Go(func() { ops.WatchCertificate(ctx, c.Client.Expires(), registry, c.Log) })
	err = w.acquire(ctx, reports)
	cancel()
	renewing.Wait()

	// A task that is still computing is not waited for.
	defer time.AfterFunc(farewell, stopReports).Stop()
	w.reporting.Lock()
	defer w.reporting.Unlock()
	leaving, stopLeaving := context.WithTimeout(context.WithoutCancel(ctx), farewell)
	defer stopLeaving()
	_, unheard := call(leaving, c.Client, pb.WorkServiceClient.Leave, &pb.LeaveRequest{Worker: w.info})
	c.Log.Info("stopped", "handed_back", unheard == nil)
	return err
}

func call[Request, Response any](ctx context.Context, c *client.Client,
	method func(pb.WorkServiceClient, context.Context, Request, ...grpc.CallOption) (Response, error), request Request,
) (Response, error) {
	return client.Call(ctx, c, client.Forever, pb.NewWorkServiceClient, method, request)
}

func (w *worker) metrics() *prometheus.Registry {
	registry := ops.NewRegistry()
	factory := promauto.With(registry)
	w.tasks = factory.NewCounterVec(prometheus.CounterOpts{
		Namespace: ops.Namespace, Name: "worker_tasks_total", Help: "Tasks that this worker has finished with.",
	}, []string{"outcome"})
	factory.NewGaugeFunc(prometheus.GaugeOpts{Namespace: ops.Namespace, Name: "worker_held_tasks", Help: "Tasks that it holds."}, func() float64 {
		w.mu.Lock()
		defer w.mu.Unlock()
		return float64(len(w.held))
	})
	if w.Cache != nil {
		count := func(name, help string, labels prometheus.Labels, value *atomic.Uint64) {
			factory.NewCounterFunc(prometheus.CounterOpts{Namespace: ops.Namespace, Name: name, Help: help, ConstLabels: labels}, func() float64 { return float64(value.Load()) })
		}
		const parts = "Parts of jobs' learning, by where they were run."
		count("worker_fetched_bytes_total", "Data sets that it has fetched.", nil, &w.Cache.fetched)
		count("worker_learning_parts_total", parts, prometheus.Labels{"run": "here"}, &w.Cache.partsRun)
		count("worker_learning_parts_total", parts, prometheus.Labels{"run": "elsewhere"}, &w.Cache.partsFromOthers)
	}
	return registry
}

func (w *worker) ready() error {
	if time.Now().Unix()-w.contact.Load() > 10 {
		return errors.New("no leader has answered lately")
	}
	return nil
}

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}

// start runs a task on a reserved thread, unless this worker has it already.
func (w *worker) start(ctx, reports context.Context, l lane, lease *pb.Lease) bool {
	key := taskKey{lease.Task.GetJob(), lease.Task.GetShard(), lease.Task.GetNumber()}
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.held[key] != nil {
		return false
	}
	ctx, cancel := context.WithCancel(ctx)
	w.held[key] = cancel
	go func() {
		report := w.Execute(ctx, lease)
		<-l.threads
		w.tasks.WithLabelValues(w.report(reports, lease, report)).Inc()
		cancel()
		w.mu.Lock()
		delete(w.held, key)
		w.mu.Unlock()
		<-l.room
	}()
	return true
}

func (w *worker) report(ctx context.Context, lease *pb.Lease, report *pb.CompleteRequest) (outcome string) {
	if report == nil {
		return "abandoned"
	}
	w.reporting.RLock()
	defer w.reporting.RUnlock()
	report.Worker, report.Task = w.info, lease.Task
	// Sending a report again would only add to a busy leader's load. A dead one is
	// noticed by the renewals, which then hang up.
	err := w.Client.Do(ctx, client.Forever, func(ctx context.Context, conn *grpc.ClientConn) error {
		ctx, cancel := context.WithTimeout(ctx, reportTimeout)
		defer cancel()
		_, err := pb.NewWorkServiceClient(conn).Complete(ctx, report)
		return err
	})
	if err != nil || report.GetError() != "" {
		w.Log.Error("a task failed", "job", lease.Task.Job, "shard", lease.Task.Shard, "worker", w.info.Id, "error", report.GetError(), "report_error", err)
		return "failed"
	}
	return "completed"
}

func (w *worker) renew(ctx context.Context) {
	for interval := renewInterval; ctx.Err() == nil; pause(ctx, interval) {
		request := &pb.RenewRequest{Worker: w.info, Jobs: w.Cache.held(), Usage: w.Cache.usage()}
		w.mu.Lock()
		for key := range w.held {
			request.Tasks = append(request.Tasks, &pb.Task{Job: key.job, Shard: key.shard, Number: key.number})
		}
		w.mu.Unlock()
		response, err := call(ctx, w.Client, pb.WorkServiceClient.Renew, request)
		if err != nil {
			continue
		}
		w.contact.Store(time.Now().Unix())
		interval = min(max(response.Interval.AsDuration(), renewInterval), maxRenewInterval)
		w.Cache.end(func(number uint64) bool { return slices.Contains(response.Ended, number) })
		w.mu.Lock()
		for _, task := range response.Revoked {
			if cancel := w.held[taskKey{task.Job, task.Shard, task.Number}]; cancel != nil {
				cancel()
			}
		}
		w.mu.Unlock()
	}
}
