package bridge

import (
	"testing"

	"github.com/spf13/pflag"

	"github.com/strataboot/strataboot/internal/job/option"
)

func TestMessagesNameArguments(t *testing.T) {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	for _, bind := range option.Sections(option.Defaults()) {
		bind(flags)
	}
	flags.Bool("all", false, "")
	for text, want := range map[string][2]string{
		"Use --reps 200 or more.":                     {"Use `reps = 200` or more.", "Use `reps=200` or more."},
		"--cluster-by and --stratify-by give it":      {"`cluster_by` and `stratify_by` give it", ""},
		"--model-tau: it is wrong (see --at)":         {"`model_tau`: it is wrong (see `at`)", ""},
		"try --density location-scale.":               {"try `density = \"location-scale\"`.", "try `density=\"location-scale\"`."},
		`as in --recode 'a b:it'\''s=1'; or`:          {"as in `recode = \"a b:it's=1\"`; or", "as in `recode=\"a b:it's=1\"`; or"},
		"give --change-bins -0.5,0.5, or --all":       {"give `change_bins = c(-0.5, 0.5)`, or `all = TRUE`", "give `change_bins=[-0.5, 0.5]`, or `all=True`"},
		"no --density --bandwidth":                    {"no `density` `bandwidth`", ""},
		`raise --max-results-mb; "a--reps" is odd`:    {`raise --max-results-mb; "a--reps" is odd`, ""},
		`standard input: line 7, column "s": a fault`: {`row 7, column "s": a fault`, ""},
	} {
		if want[1] == "" {
			want[1] = want[0]
		}
		for i, language := range []Language{R, Python} {
			if got := (dialect{language, flags, true}).word(text); got != want[i] {
				t.Errorf("in %s, %s becomes %s", language, text, got)
			}
		}
	}
}
