package cli

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/strataboot/strataboot/internal/bridge"
	"github.com/strataboot/strataboot/internal/input/table"
	"github.com/strataboot/strataboot/internal/job/option"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/output/report"
	"github.com/strataboot/strataboot/internal/output/result"
	"github.com/strataboot/strataboot/internal/spelling"
)

// serveBridge runs the command that an R or Python package has left in a folder.
func serveBridge(ctx context.Context, dir string, s Streams) (status int) {
	ctx, session := bridge.Open(ctx, dir, s.Out)
	defer func() { session.Close(status) }()
	session.Dialect.Program = programName
	var printed bytes.Buffer
	inner := Streams{In: strings.NewReader(""), Out: &printed, Err: session}
	if frame, err := os.Open(session.Path(bridge.FrameFile)); err == nil {
		defer func() { _ = frame.Close() }() // it was only read
		_ = os.Remove(frame.Name())          // so that it does not outlive a package that is killed; the package tries again
		inner.In, session.Dialect.Frame = frame, true
	}
	root := coordinatorCommand(inner)
	root.AddCommand(replicatesCommand(session))
	cmd, err := prepareBridged(root, session)
	if err != nil {
		inner.tell(bridge.Error, message.Of(err))
		return exitInvalid
	}
	cmd, err = dispatch(ctx, root, append([]string{cmd.Name(), "--"}, session.Arguments...), inner)
	if absent, is := errors.AsType[table.AbsentError](err); is {
		session.Need(absent.Places)
		return exitDone
	}
	session.Output(printed.String())
	return conclude(cmd, err, inner)
}

// prepareBridged finds the request's command, and sets its flags.
func prepareBridged(root *cobra.Command, session *bridge.Session) (*cobra.Command, error) {
	if err := session.Read(); err != nil {
		return nil, err
	}
	if session.Directory != "" {
		if err := os.Chdir(session.Directory); err != nil {
			return nil, fmt.Errorf("the working folder: %w", err)
		}
	}
	cmd, _, err := root.Find([]string{session.Command})
	if err != nil {
		return nil, err
	}
	submit, _, _ := root.Find([]string{"submit"})
	session.Dialect.Arguments = append(flagNames(submit.Flags()), flagNames(cmd.Flags())...)
	// A file that happens to lie in the working folder must not change a function's arguments.
	if config := cmd.Flags().Lookup("config"); config != nil {
		err = config.Value.Set("")
	}
	for _, o := range session.Options {
		if err == nil {
			err = setOption(cmd.Flags(), o)
		}
	}
	return cmd, err
}

// setOption takes a list's items whole, commas and all.
func setOption(flags *pflag.FlagSet, o bridge.Option) (err error) {
	name := strings.ReplaceAll(o.Name, "_", "-")
	flag := flags.Lookup(name)
	if flag == nil {
		return fmt.Errorf("the program has no option %s; install the version that goes with the package", o.Name)
	}
	_, grid := flag.Value.(*option.Grid)
	if list, is := flag.Value.(pflag.SliceValue); is {
		err = list.Replace(o.Values)
	} else if len(o.Values) != 1 && !grid && name != "bandwidth" {
		err = fmt.Errorf("it takes one value, not %d", len(o.Values))
	} else if len(o.Values) > 0 {
		err = flag.Value.Set(strings.Join(o.Values, ","))
	}
	if _, malformed := errors.AsType[*strconv.NumError](err); malformed {
		err = fmt.Errorf("%s is not %s", spelling.Quote(o.Values[0]), expected(flag.Value.Type()))
	}
	flag.Changed = true
	if err != nil {
		return message.Errorf("%s: %w", message.Flag(name), err)
	}
	return nil
}

// expected words one of pflag's types.
func expected(kind string) string {
	switch {
	case kind == "bool":
		return "true or false"
	case strings.HasPrefix(kind, "uint"):
		return "a whole number from 0, within its limit"
	case strings.HasPrefix(kind, "int"):
		return "a whole number within its limit"
	}
	return "a number"
}

// handOver leaves a package all that it keeps of an analysis.
func handOver(session *bridge.Session, r *result.Analysis) error {
	respell := func(messages []message.Message) []message.Message {
		spelt := make([]message.Message, len(messages))
		for k, m := range messages {
			spelt[k] = message.Text(session.Dialect.Spell(m))
		}
		return spelt
	}
	worded := *r
	worded.Warnings, worded.Notes = respell(r.Warnings), respell(r.Notes)
	worded.Trait.Headline = respell(r.Trait.Headline)
	encoded, err := json.Marshal(report.WithAnswer(&worded))
	if err != nil {
		return err
	}
	return errors.Join(os.WriteFile(session.Path(bridge.ResultFile), encoded, 0o600), report.WriteRecord(session.Path(""), r.Record))
}

// replicatesCommand writes a folder's replicates as float64, a column at a time, and prints their names.
func replicatesCommand(session *bridge.Session) *cobra.Command {
	return &cobra.Command{Use: "replicates", Args: cobra.ExactArgs(1), RunE: action(func(cmd *cobra.Command, args []string) error {
		record, err := report.ReadFolder(args[0])
		if err != nil {
			return err
		}
		r, err := result.NewAnalysis(record)
		if err != nil {
			return err
		}
		var values []byte
		rows, names := report.ReplicateColumns(r)
		for i := 0; i < len(rows) && err == nil; i++ {
			values, err = binary.Append(values, binary.LittleEndian, r.Values.Columns[rows[i].Column])
		}
		return errors.Join(err, os.WriteFile(session.Path(bridge.ReplicatesFile), values, 0o600), report.JSON(cmd.OutOrStdout(), names))
	})}
}
