package cli

import (
	"fmt"
	"os"
	"runtime"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/output/report"
)

// longJob is the expected time from which a job announces it.
const longJob = 10 * time.Second

// progress shows the stage, and then a bar with the time left, on a terminal; and elsewhere only says
// how long a long job should take. Drawing is a courtesy, so its errors are dropped.
type progress struct {
	Streams
	terminal  bool
	announced bool
	// cores bounds the threads that really run at once, or is 0 if unknown.
	cores int
	bar   *progressbar.ProgressBar
	// endStage takes away the line of the stage that is under way, if there is one.
	endStage func()
}

func newProgress(s Streams) *progress {
	f, isFile := s.Err.(*os.File)
	return &progress{Streams: s, terminal: isFile && term.IsTerminal(int(f.Fd())), cores: runtime.GOMAXPROCS(0), endStage: func() {}}
}

func (p *progress) update(now job.Progress) {
	if now.Stage != "" {
		p.begin(now.Stage)
		return
	}
	p.endStage()
	if threads := now.Threads; !p.announced && threads > 0 {
		p.announced = true
		if p.cores > 0 {
			threads = min(threads, p.cores)
		}
		if left := time.Duration(now.UnitSeconds * float64(now.Total-now.Done) / float64(threads) * float64(time.Second)); left >= longJob {
			p.say("The %s fits, %d at a time, should take about %s.", report.Count(now.Total-now.Done), threads, left.Round(time.Second))
		}
	}
	if session := p.bridged(); session != nil {
		session.Progress(now.Done, now.Total)
	}
	if !p.terminal || now.Total == 0 {
		return
	}
	if p.bar == nil {
		p.bar = progressbar.NewOptions(now.Total, progressbar.OptionSetWriter(p.Err), progressbar.OptionShowCount(), progressbar.OptionSetWidth(30),
			progressbar.OptionSetPredictTime(true), progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())
	}
	_ = p.bar.Set(now.Done)
}

// stageTick is how often a stage's line is drawn. One that ends sooner is never shown.
const stageTick = 250 * time.Millisecond

// begin shows a stage of unknown length, with the time that it has taken.
func (p *progress) begin(stage string) {
	p.endStage()
	if !p.terminal {
		return
	}
	start, ended := time.Now(), make(chan struct{})
	var drawing sync.WaitGroup
	drawing.Go(func() {
		for shown := 0; ; {
			select {
			case <-time.After(stageTick):
				shown, _ = fmt.Fprintf(p.Err, "\r%s... %.1f s", stage, time.Since(start).Seconds())
			case <-ended:
				if shown > 0 {
					_, _ = fmt.Fprintf(p.Err, "\r%*s\r", shown-1, "")
				}
				return
			}
		}
	})
	p.endStage = sync.OnceFunc(func() {
		close(ended)
		drawing.Wait()
	})
}

// say prints a line above the bar.
func (p *progress) say(format string, args ...any) {
	p.close()
	p.notef(format, args...)
}

func (p *progress) close() {
	p.endStage()
	if p.bar != nil {
		_ = p.bar.Clear()
	}
}
