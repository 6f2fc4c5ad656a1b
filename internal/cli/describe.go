package cli

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/strataboot/strataboot/internal/input/selection"
	"github.com/strataboot/strataboot/internal/job/option"
	"github.com/strataboot/strataboot/internal/output/report"
)

func describeCommand(s Streams) *cobra.Command {
	a, format := option.Defaults(), ""
	cmd := &cobra.Command{
		Use:     "describe FILE",
		Short:   "Show how each column of a data file is read, and what looks wrong",
		Example: "  " + programName + " describe trial.dta --na -99",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return fmt.Errorf("give one data file, or - for standard input; %d were given", len(args))
			}
			return nil
		},
		RunE: action(func(_ *cobra.Command, args []string) error {
			var d *selection.Description
			if err := withFile(args[0], s.In, func(source io.Reader) (err error) {
				d, err = selection.Describe(source, selection.Options(a))
				return err
			}); err != nil {
				return err
			}
			if format == "json" {
				return report.JSON(s.Out, d)
			}
			_, err := io.WriteString(s.Out, report.Description(d, s.dialect()))
			return err
		}),
	}
	for title, bind := range option.Sections(a) {
		if title == option.Reading {
			section(cmd, title, bind)
		}
	}
	section(cmd, "Output", func(f *pflag.FlagSet) { formatFlag(f, &format) })
	return cmd
}
