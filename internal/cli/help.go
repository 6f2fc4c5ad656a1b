package cli

import (
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/strataboot/strataboot/internal/message"
)

const (
	// allHelp is the flag that shows what an abridged help leaves out.
	allHelp   = "help-all"
	helpWidth = 120
)

// The annotations of a command that hold the flags of its help: those that are shown, and all of them.
const (
	shownSections = "sections"
	allSections   = "all sections"
)

// section gives the flags added by bind a heading in the help.
func section(cmd *cobra.Command, title string, bind func(*pflag.FlagSet)) {
	flags := pflag.NewFlagSet(title, pflag.ContinueOnError)
	flags.SortFlags = false
	bind(flags)
	cmd.Flags().AddFlagSet(flags)
	if cmd.Annotations == nil {
		cmd.Annotations = map[string]string{}
		cmd.SetUsageTemplate("Usage:\n  {{.UseLine}}\n\nExamples:\n{{.Example}}\n{{index .Annotations \"" + shownSections + "\"}}")
	}
	cmd.Annotations[shownSections] += "\n" + title + ":\n" + flags.FlagUsagesWrapped(helpWidth)
}

// briefFlag is a flag with a shorter usage than its own.
type briefFlag struct{ name, usage string }

// abridgeHelp shows only some of the flags of a command's sections, and adds the flag that shows them all.
func abridgeHelp(cmd *cobra.Command, common []briefFlag) {
	brief := pflag.NewFlagSet("common", pflag.ContinueOnError)
	brief.SortFlags = false
	for _, f := range common {
		shown := *cmd.Flags().Lookup(f.name)
		shown.Usage = f.usage
		brief.AddFlag(&shown)
	}
	cmd.Flags().Bool(allHelp, false, "show every flag")
	rest := message.New("%s shows every flag: for weights, missing values, clusters, models and more.", message.Switch(allHelp))
	cmd.Annotations[allSections] = cmd.Annotations[shownSections]
	cmd.Annotations[shownSections] = "\nCommon flags:\n" + brief.FlagUsagesWrapped(helpWidth) + "\n" + rest.String() + "\n"
}

// asksForAllHelp reports whether that flag was given, and if so makes the command's help whole.
func asksForAllHelp(cmd *cobra.Command) bool {
	asked, _ := cmd.Flags().GetBool(allHelp) // abridgeHelp declared it
	if asked {
		cmd.Annotations[shownSections] = cmd.Annotations[allSections]
	}
	return asked
}
