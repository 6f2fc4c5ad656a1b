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
	"google.golang.org/grpc/codes"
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
	// heldPerThread bounds the tasks that run or await their report.
	heldPerThread = 2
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
	Log   *slog.Logger
}

type taskKey struct {
	job    string
	shard  int32
	number uint64
}

type worker struct {
	Config
	info *pb.WorkerInfo
	// A task takes a token from threads while it runs, and from room until it is reported.
	threads, room chan struct{}
	reporting     sync.RWMutex
	contact       atomic.Int64 // when the leader last answered, in Unix seconds
	tasks         *prometheus.CounterVec

	mu   sync.Mutex
	held map[taskKey]context.CancelFunc
}

// Run works until the context ends, and then hands its tasks back.
func Run(ctx context.Context, c Config) error {
	host, _ := os.Hostname() // the id is unique without it
	w := &worker{
		Config: c, threads: make(chan struct{}, c.Threads), room: make(chan struct{}, heldPerThread*c.Threads), held: map[taskKey]context.CancelFunc{},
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
	var renewing sync.WaitGroup
	renewing.Go(func() { w.renew(ctx) })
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

// reserve waits for a free thread, takes all that are free, and returns their number.
func (w *worker) reserve(ctx context.Context) (count int) {
	for _, tokens := range []chan struct{}{w.room, w.threads} {
		select {
		case tokens <- struct{}{}:
		case <-ctx.Done():
			return 0
		}
	}
	// Only this goroutine takes tokens, so these sends cannot block.
	for count = 1; len(w.threads) < cap(w.threads) && len(w.room) < cap(w.room); count++ {
		w.room <- struct{}{}
		w.threads <- struct{}{}
	}
	return count
}

// acquire returns an error only if the cluster will never take this worker.
func (w *worker) acquire(ctx, reports context.Context) error {
	refusal := ""
	for count := w.reserve(ctx); count > 0 && ctx.Err() == nil; count = w.reserve(ctx) {
		response, err := call(ctx, w.Client, pb.WorkServiceClient.Acquire, &pb.AcquireRequest{Worker: w.info, Count: uint32(count), Jobs: w.Cache.held()})
		for _, lease := range response.GetLeases() {
			if count > 0 && w.start(ctx, reports, lease) {
				count--
			}
		}
		for range count {
			<-w.threads
			<-w.room
		}
		switch code := status.Code(err); {
		case code == codes.PermissionDenied || code == codes.InvalidArgument || code == codes.Unimplemented:
			return err
		case err == nil:
			refusal = ""
		case ctx.Err() == nil:
			if message := status.Convert(err).Message(); message != refusal {
				refusal = message
				w.Log.Error("refused by the cluster", "reason", message)
			}
			pause(ctx, time.Second)
		}
	}
	return nil
}

// start runs a task on a reserved thread, unless this worker has it already.
func (w *worker) start(ctx, reports context.Context, lease *pb.Lease) bool {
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
		<-w.threads
		w.tasks.WithLabelValues(w.report(reports, lease, report)).Inc()
		cancel()
		w.mu.Lock()
		delete(w.held, key)
		w.mu.Unlock()
		<-w.room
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
		w.Log.Error("a task failed", "job", lease.Task.Job, "shard", lease.Task.Shard, "error", report.GetError(), "report_error", err)
		return "failed"
	}
	return "completed"
}

func (w *worker) renew(ctx context.Context) {
	for interval := renewInterval; ctx.Err() == nil; pause(ctx, interval) {
		request := &pb.RenewRequest{Worker: w.info, Jobs: w.Cache.held()}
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
