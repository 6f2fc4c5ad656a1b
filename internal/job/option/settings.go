package option

import (
	"iter"
	"slices"
	"strings"

	"github.com/spf13/pflag"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/strataboot/strataboot/internal/analysis"

	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

func allFlags(a *pb.Analysis, s *analysis.Settings) (flags []flag) {
	for _, section := range declare(a, s) {
		flags = append(flags, section.flags...)
	}
	return flags
}

// FlagOf returns the name of the flag that sets a field of an analysis.
func FlagOf(field protoreflect.Name) string {
	if field == "propensity_column" {
		return "propensity"
	}
	return strings.ReplaceAll(string(field), "_", "-")
}

// Defaults returns an analysis with every default but those that [Settle] gives.
func Defaults() *pb.Analysis {
	a := new(pb.Analysis)
	for _, f := range allFlags(a, new(analysis.Settings)) {
		f.reset()
	}
	return a
}

// Settle gives an analysis the defaults that depend on its other flags.
func Settle(a *pb.Analysis) {
	for _, f := range allFlags(a, new(analysis.Settings)) {
		if f.settle != nil {
			f.settle()
		}
	}
}

// Sections yields each heading of the help, with a function that binds the flags
// under it to a.
func Sections(a *pb.Analysis) iter.Seq2[string, func(*pflag.FlagSet)] {
	return func(yield func(string, func(*pflag.FlagSet)) bool) {
		for _, section := range declare(a, new(analysis.Settings)) {
			bind := func(set *pflag.FlagSet) {
				for _, f := range section.flags {
					f.bind(set)
				}
			}
			if !yield(section.title, bind) {
				return
			}
		}
	}
}

// Bind binds the named flags to a, for a command that takes only some.
func Bind(set *pflag.FlagSet, a *pb.Analysis, names ...string) {
	flags := allFlags(a, new(analysis.Settings))
	for _, name := range names {
		flags[slices.IndexFunc(flags, func(f flag) bool { return f.name == name })].bind(set)
	}
}

// Parse finds the faults of a settled analysis that need no data.
func Parse(a *pb.Analysis) (*analysis.Settings, error) {
	s := new(analysis.Settings)
	for _, f := range allFlags(a, s) {
		if err := f.parse(); err != nil {
			return nil, err
		}
	}
	s.Grid = GridOf(a)
	return s, s.Complete()
}
