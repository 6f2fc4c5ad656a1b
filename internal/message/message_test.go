package message

import (
	"errors"
	"fmt"
	"io"
	"testing"
	"time"
)

var (
	arguments = []string{"reps", "change-bins", "all", "recode", "na", "id", "decimal"}
	inR       = Dialect{Language: R, Arguments: arguments, Frame: true}
	inPython  = Dialect{Language: Python, Arguments: arguments, Program: "strataboot"}
)

func TestEachDialectSpellsReferences(t *testing.T) {
	for _, c := range []struct {
		Message
		shell, r, python string
	}{
		{New("put %s halfway", Flag("change-bins")), "put --change-bins halfway", "put `change_bins` halfway", "put `change_bins` halfway"},
		{Flag("reps", "200"), "--reps 200", "`reps = 200`", "`reps=200`"},
		{Flag("change-bins", "-0.5", "0.5"), "--change-bins -0.5,0.5", "`change_bins = c(-0.5, 0.5)`", "`change_bins=[-0.5, 0.5]`"},
		{Flag("na", "a b=9", "c=8"), "--na 'a b=9,c=8'", "`na = c(\"a b=9\", \"c=8\")`", "`na=[\"a b=9\", \"c=8\"]`"},
		{Flag("recode", "a:it's=1"), `--recode 'a:it'\''s=1'`, "`recode = \"a:it's=1\"`", "`recode=\"a:it's=1\"`"},
		{Flag("id", "007", "NaN"), "--id 007,NaN", "`id = c(\"007\", \"NaN\")`", "`id=[\"007\", \"NaN\"]`"},
		{FlagAs("decimal", ",", `","`), `--decimal ","`, "`decimal = \",\"`", "`decimal=\",\"`"},
		{Switch("all"), "--all", "`all = TRUE`", "`all=True`"},
		{Flag("max-results-mb"), "--max-results-mb", "--max-results-mb", "--max-results-mb"},
		{Command("watch"), "`coordinator watch`", "job_result()", "Job.result()"},
		{Command("recover", Flag("data-dir")), "`coordinator recover --data-dir`", "`coordinator recover --data-dir`", "`strataboot recover --data-dir`"},
		{Help("submit"), "`coordinator submit --help`", "?strataboot", "help(strataboot.fit)"},
		{New("%s of %s, column %s", Line(7), TheFile, Column("s")), `line 7 of the file, column "s"`, `row 7 of the data frame, column "s"`, `line 7 of the file, column "s"`},
	} {
		got := [4]string{c.String(), Dialect{}.Spell(c.Message), inR.Spell(c.Message), inPython.Spell(c.Message)}
		if want := [4]string{c.shell, c.shell, c.r, c.python}; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestAUsersTextIsNeverRespelt(t *testing.T) {
	for _, text := range []string{"--reps", "--reps 5", "the file", "line 3, column", "`coordinator watch`", "%s", slotMark} {
		m := New("%s %s %s %v: %s", text, Text(text), Column(text), errors.New(text), Flag("reps"))
		if got, want := inR.Spell(m), fmt.Sprintf("%s %[1]s %[1]q %[1]s: `reps`", text); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestTheVerbsAreThoseOfFmt(t *testing.T) {
	const format = "%5.1f%% %q %-4d| %v %s %[1]g %[6]s %[6]q %v"
	args := []any{2.55, []string{"a"}, 7, time.Second, io.EOF, Flag("reps"), nil}
	if got, want := New(format, args...).String(), fmt.Sprintf(format, args...); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestReferencesSurviveWrappingAndJoining(t *testing.T) {
	inner := Errorf("%s: %w", Flag("reps"), io.EOF)
	err := fmt.Errorf("in %s: %w", inner.Error(), errors.Join(errors.New("--all"), inner, Errorf("%w, or %s", inner, Switch("all"))))
	if got, want := inR.Spell(Of(err)), "in --reps: EOF: --all\n`reps`: EOF\n`reps`: EOF, or `all = TRUE`"; got != want || Of(err).String() != err.Error() {
		t.Errorf("got %q, want %q", got, want)
	}
	if !errors.Is(err, io.EOF) || !errors.Is(err, inner) || !Of(nil).Empty() {
		t.Error("the causes are lost")
	}
}
