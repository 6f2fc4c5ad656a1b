// Package cli is the command line of both programs, one verb a file.
package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"runtime/debug"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/strataboot/strataboot/internal/bridge"
	"github.com/strataboot/strataboot/internal/job"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/message/wire"
	"github.com/strataboot/strataboot/internal/simd"
)

// The exit statuses.
const (
	exitDone        = 0
	exitFailed      = 1 // the job or the cluster failed
	exitInvalid     = 2 // the flags or the data are wrong
	exitInterrupted = 130
)

// Coordinator runs the coordinator program, and returns its exit status.
func Coordinator(ctx context.Context, args []string, s Streams) int {
	if len(args) == 2 && args[0] == "bridge" {
		return serveBridge(ctx, args[1], s)
	}
	return execute(ctx, coordinatorCommand(s), args, s)
}

// The Python package puts the program on the PATH under the project's name.
var programName = map[bool]string{true: "strataboot", false: "coordinator"}[strings.TrimSuffix(filepath.Base(os.Args[0]), ".exe") == "strataboot"]

func coordinatorCommand(s Streams) *cobra.Command {
	root := &cobra.Command{
		Use:   programName,
		Short: "How a treatment's effect varies with a variable that the treatment changed",
		Long: "strataboot estimates principal causal effects with a continuous or discrete post-treatment variable,\n" +
			"with bootstrap intervals. Start with `" + programName + " submit --help`.",
	}
	for _, group := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"Analyses:", []*cobra.Command{submitCommand(s), resumeCommand(s), describeCommand(s), resultCommand(s), predictCommand(s), powerCommand(s), generateCommand(s), simulateCommand(s)}},
		{"Jobs on a cluster:", []*cobra.Command{statusCommand(s), watchCommand(s), listCommand(s), cancelCommand(s), deleteCommand(s)}},
		{"Running a cluster:", []*cobra.Command{serveCommand(s), certsCommand(s), revokeCommand(s), workersCommand(s), membersCommand(s), backupCommand(s), recoverCommand(s)}},
	} {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title})
		for _, c := range group.commands {
			c.GroupID = group.title
			root.AddCommand(c)
		}
	}
	return root
}

func init() { cobra.EnableCommandSorting = false }

// release is set by the Makefile, through the linker. Go's own stamp is absent
// under -buildvcs=false, in a git worktree and in a source archive.
var release string

func releaseName() string {
	var stamp string
	if info, ok := debug.ReadBuildInfo(); ok {
		stamp = info.Main.Version
	}
	return cmp.Or(release, stamp, "(devel)")
}

func version() string {
	return fmt.Sprintf("%s, numerical version %d, %s", releaseName(), job.Numerics, simd.Name())
}

// failure marks an error that arose after the flags were accepted.
type failure struct{ error }

func (f failure) Unwrap() error { return f.error }

// action makes a command's body. Its errors mean exit status 1 unless they are
// [job.InvalidError]; cobra's own mean 2.
func action(run func(cmd *cobra.Command, args []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		if err := run(cmd, args); err != nil {
			return failure{err}
		}
		return nil
	}
}

func invalidf(format string, args ...any) error { return job.Invalid(message.Errorf(format, args...)) }

// errInterrupted ends a command that has said what becomes of its job.
var errInterrupted = errors.New("interrupted")

func execute(ctx context.Context, root *cobra.Command, args []string, s Streams) int {
	cmd, err := dispatch(ctx, root, args, s)
	return conclude(cmd, err, s)
}

func dispatch(ctx context.Context, root *cobra.Command, args []string, s Streams) (*cobra.Command, error) {
	root.Version, root.SilenceErrors, root.SilenceUsage = version(), true, true
	root.SetArgs(append([]string{}, args...))
	root.SetOut(s.Out)
	root.SetErr(s.Err)
	root.SetFlagErrorFunc(suggestFlag)
	return root.ExecuteContextC(ctx)
}

// conclude reports how a command ended, and returns the exit status.
func conclude(cmd *cobra.Command, err error, s Streams) int {
	failed, ran := errors.AsType[failure](err)
	_, invalid := errors.AsType[job.InvalidError](err)
	switch {
	case err == nil:
		return exitDone
	case errors.Is(err, errInterrupted):
		return exitInterrupted
	case !ran:
		s.tell(bridge.Error, message.New("%v\nSee %s.", err, helpOf(cmd)))
		return exitInvalid
	}
	s.tell(bridge.Error, wire.OfStatus(failed.error))
	if invalid || status.Code(failed.error) == codes.InvalidArgument {
		return exitInvalid
	}
	return exitFailed
}

// helpOf refers to a command's help.
func helpOf(cmd *cobra.Command) message.Message {
	if cmd.HasParent() && !cmd.Parent().HasParent() {
		return message.Help(cmd.Name())
	}
	return message.New("`%s %s`", cmd.CommandPath(), message.Switch("help"))
}

// untilSignal returns a context that Ctrl-C or SIGTERM ends.
func untilSignal(ctx context.Context) (context.Context, context.CancelFunc) {
	return signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
}

// conserveMemory makes the collector run sooner, unless GOGC says otherwise. The
// heap is then a few large arrays that hold no pointers, so this costs nothing.
func conserveMemory() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(10)
	}
}
