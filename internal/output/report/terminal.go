package report

import (
	"io"
	"slices"
	"strings"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/output/result"
)

// targets lists those that are shown: the effect, and the two means if they are
// asked for or have models of their own.
func (v view) targets(all bool) []string {
	if s := v.Spec.Value; all || s.Link != "identity" || s.Model1+s.Model0+s.Weight1+s.Weight0 != "" {
		return []string{"tau", "eta1", "eta0"}
	}
	return []string{"tau"}
}

// Terminal writes an analysis's tables. all adds those of η₁ and η₀.
func Terminal(w io.Writer, r *result.Analysis, all bool, dialect message.Dialect) error {
	v := newView(r, dialect)
	v.terse = true
	opening := lines(slices.Concat([]string{v.Words.Title + ":"}, v.answer()))
	if v.hasRhoGrid() && !all {
		v = v.corners()
	}
	parts := []string{opening, Table{Labels: 2, Rows: append(v.facts(), []string{"Symbols", v.symbols()})}.String()}
	if v.HasNamedStrata() {
		parts = append(parts, v.strataText(all)...)
	}
	for _, target := range v.targets(all) {
		if target == "tau" && v.repeatsStrata() && !all {
			continue
		}
		parts = append(parts, v.coefficients(target).String())
		var sentences string
		if len(r.Settings.Scenarios) > 1 { // with one, the table has said it
			for _, s := range v.signs(target) {
				sentences += Plain(v.sentence(s)) + "\n"
			}
		}
		if target == "tau" {
			for _, sentence := range slices.Concat(v.jointTest(), v.tippingPoints(v.isSlope)) {
				sentences += Plain(sentence) + "\n"
			}
		}
		parts = append(parts, sentences)
	}
	if !v.HasNamedStrata() {
		parts = append(parts, v.strataText(all)...)
	}
	for _, t := range []Table{v.modelledEffects(), v.binTable(), v.curveTable("tau"), v.curveTable(analysis.Efficacy), v.averages()} {
		if len(t.Rows) > 0 {
			parts = append(parts, t.String())
		}
	}
	if all && len(v.diagonal().Rows) > 0 {
		parts = append(parts, v.diagonal().String(), lines(v.positiveShare()))
	}
	parts = append(parts, lines(v.traitOpening()))
	for _, t := range v.traitTables(all) {
		parts = append(parts, t.String())
	}
	parts = append(parts, lines(v.headline()))
	last := v.advice()
	last += lines(v.notes())
	if !all && len(v.Estimates) < len(r.Estimates) {
		last += v.sayf("The tables show the grid's corners, and the sentences cover all of it. %s adds the rest, with eta1 and eta0; %s writes a report.\n",
			message.Switch("all"), message.Flag("out", "DIR"))
	} else if !all && v.Survivors() {
		last += v.sayf("%s adds the working models' coefficients; %s writes a report.\n", message.Switch("all"), message.Flag("out", "DIR"))
	} else if !all {
		last += v.sayf("%s adds eta1, eta0 and the effect along s1 = s0; %s writes a report.\n",
			message.Switch("all"), message.Flag("out", "DIR"))
	}
	if len(r.Strata) > 0 && !all && !v.HasNamedStrata() {
		last += v.sayf("%s lists every stratum's means and intervals, as does strata.csv under %s.\n", message.Switch("all"), message.Flag("out"))
	}
	if len(r.Surface) > 0 {
		last += v.sayf("The surfaces are in %s, and in surface.csv under %s.\n", message.Flag("format", "json"), message.Flag("out"))
	}
	if len(r.Curves) > 0 {
		last += v.sayf("The whole curve and its band are in %s, and in curves.csv under %s.\n", message.Flag("format", "json"), message.Flag("out"))
	}
	_, err := io.WriteString(w, strings.Join(slices.DeleteFunc(append(parts, last), func(p string) bool { return p == "" }), "\n"))
	return err
}

// advice says which estimator to report, and over what a finding should hold.
func (v view) advice() string {
	const estimator = "eif is the recommended estimator."
	spec := v.Spec.Value
	across := "rho and the trait share"
	if v.Survivors() {
		across = "rho"
	}
	text := estimator + " A finding should hold across " + across
	switch {
	case !v.HasRho():
		return estimator + "\n"
	case v.hasSecond():
		return v.adviceOnBoth()
	case len(spec.Rho) == 1 && spec.Copula == "gaussian":
		text += v.sayf("; %s tries a range", message.Flag("rho", "0:0.9:0.1"))
	case len(spec.Rho) == 1 && v.oddsRatio():
		text += v.sayf("; %s tries a range of odds ratios", message.Flag("rho", "1,2,5,20"))
	}
	return text + ".\n"
}

// Predictions writes the table of [result.Analysis.Predict], and any headline.
func Predictions(w io.Writer, r *result.Analysis, rows []result.Estimate, headline []string) error {
	v, t := view{Analysis: r, exact: r}, Table{Labels: 1}
	for _, e := range rows {
		stdError, low, high := v.Interval(e)
		if e.Weak {
			low, high, t.Title = result.None, result.None, "Where there are no limits, the data do not determine the working model."
		}
		names, values := v.scenarioOf(e, false)
		t.Header = slices.Concat([]string{"stratum"}, names, []string{"estimate", "std. error", "low", "high"})
		t.Rows = append(t.Rows, slices.Concat([]string{e.Term}, values,
			[]string{rounded(e.Estimate, stdError), rounded(stdError, stdError), rounded(low, stdError), rounded(high, stdError)}))
	}
	text := t.String()
	if len(headline) > 0 {
		text += "\n" + lines(headline)
	}
	_, err := io.WriteString(w, text)
	return err
}
