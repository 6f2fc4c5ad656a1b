package cli

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/strataboot/strataboot/internal/cluster/server"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/spelling"
)

func flagNames(flags *pflag.FlagSet) (names []string) {
	flags.VisitAll(func(f *pflag.Flag) { names = append(names, f.Name) })
	return names
}

// otherNames are what other programs call some of the flags.
var otherNames = map[string]string{
	"bootstrap": "reps", "boot": "reps", "cores": "threads", "formula": "model", "file": "data", "output": "out",
	"weights": "sampling-weights", "pweight": "sampling-weights", "pweights": "sampling-weights", "survey-weights": "sampling-weights", "sample-weight": "sampling-weights",
	"subset": "where", "filter": "where", "if": "where", "strata": "stratify-by", "na-values": "na", "na-strings": "na", "lod": "beyond-limit",
}

func suggestFlag(cmd *cobra.Command, err error) error {
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return err
	}
	name := cmp.Or(unknown.GetSpecifiedShortnames(), unknown.GetSpecifiedName())
	return message.Errorf("%w; did you mean %s?", err, message.Flag(spelling.Nearest(cmp.Or(otherNames[name], name), flagNames(cmd.Flags()))))
}

// onlyFlags refuses other arguments, of which a list with spaces is the usual cause.
func onlyFlags(_ *cobra.Command, args []string) error {
	if len(args) > 0 {
		return message.Errorf("%s belongs to no flag; separate a list with commas and no spaces, and name a file with %s", spelling.Quote(args[0]), message.Flag("data"))
	}
	return nil
}

// choice is a flag that takes one of a few words.
type choice struct {
	value   *string
	choices []string
}

func (c choice) Type() string   { return strings.Join(c.choices, "|") }
func (c choice) String() string { return *c.value }

func (c choice) Set(text string) error {
	if !slices.Contains(c.choices, text) {
		return fmt.Errorf("choose %s", strings.Join(c.choices, ", "))
	}
	*c.value = text
	return nil
}

func formatFlag(flags *pflag.FlagSet, format *string, more ...string) {
	*format = "table"
	flags.Var(choice{format, append([]string{"table", "json"}, more...)}, "format", "what goes to standard output")
}

// threadCount is a flag for a number of threads, where 0 means all.
type threadCount uint

func (t *threadCount) bind(flags *pflag.FlagSet) {
	flags.UintVar((*uint)(t), "threads", 0, "cores to use (default all)")
}

func (t *threadCount) get() int {
	if *t == 0 {
		return min(runtime.GOMAXPROCS(0), server.MaxThreads)
	}
	return int(min(*t, server.MaxThreads))
}
