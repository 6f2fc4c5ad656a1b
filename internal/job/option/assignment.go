package option

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/spelling"
	"github.com/strataboot/strataboot/pkg/nuisance"
)

// assignment is one part of "a=1,b=2".
type assignment struct{ name, text string }

func assignments(list string) ([]assignment, error) {
	var parts []assignment
	for part := range strings.SplitSeq(list, ",") {
		at := strings.LastIndexByte(part, '=')
		if last := len(parts) - 1; at < 0 && last >= 0 && strings.ContainsAny(parts[last].text[:min(len(parts[last].text), 1)], "([") {
			parts[last].text += "," + strings.TrimRight(part, " ") // a level such as (30, 40]
			continue
		} else if at < 0 {
			return nil, fmt.Errorf("%s is not of the form name=value", spelling.Quote(part))
		}
		a := assignment{strings.Trim(part[:at], " `"), strings.TrimSpace(part[at+1:])}
		if slices.ContainsFunc(parts, func(b assignment) bool { return b.name == a.name }) {
			return nil, fmt.Errorf("%s is given twice", spelling.Quote(a.name))
		}
		parts = append(parts, a)
	}
	return parts, nil
}

func (a assignment) number() (float64, error) {
	v, err := strconv.ParseFloat(a.text, 64)
	if err != nil || math.IsNaN(v) {
		return 0, fmt.Errorf("the value of %s, %s, is not a number", spelling.Quote(a.name), spelling.Quote(a.text))
	}
	return v, nil
}

func (s *Settings) setBandwidth(value string) (err error) {
	o := &s.Nuisance
	if !strings.Contains(value, "=") {
		return oneOf(&o.Selector, nuisance.CV, nuisance.CVOnce, nuisance.Rule, "s=0.4,x1=0.5")(value)
	}
	if o.Density != nuisance.Kernel && o.Density != nuisance.Auto {
		return fmt.Errorf("it is for the kernel density, not %s", o.Density)
	}
	o.Density, o.Selector = nuisance.Kernel, nuisance.Fixed
	s.bandwidths, err = assignments(value)
	return err
}

// Bandwidths returns the fixed bandwidths of the kernel's columns, of which S is the first.
func (s *Settings) Bandwidths(columns []string) (b nuisance.Bandwidths, err error) {
	defer func() { err = blame(message.Flag("bandwidth"), err) }()
	h := slices.Repeat([]float64{math.NaN()}, len(columns))
	for _, given := range s.bandwidths {
		d := slices.Index(columns, given.name)
		switch {
		case d >= 0:
		case slices.Contains(s.Covariates, given.name): // a redundant one
			continue
		case given.name == "s":
			d = 0
		default:
			return b, fmt.Errorf("%s is not in the kernel%s", spelling.Quote(given.name), spelling.Hint(given.name, columns))
		}
		if h[d], err = given.number(); err != nil {
			return b, err
		}
		if h[d] < 0 || (d == 0 && h[d] == 0) {
			return b, fmt.Errorf("the value of %s must be positive", spelling.Quote(given.name))
		}
	}
	if d := slices.IndexFunc(h, math.IsNaN); d >= 0 {
		return b, fmt.Errorf("it gives none for %s, and needs one for each of %s", spelling.Quote(columns[d]), spelling.List(columns))
	}
	return nuisance.Bandwidths{S: h[0], X: h[1:]}, nil
}

// Stratum is a pair of potential values, and perhaps values of covariates.
type Stratum struct {
	Name       string
	S, T       [2]float64 // by arm; [Stratum.WithSecond] sets T
	covariates []assignment
}

func (s *Settings) setStrata(values []string) error {
	if len(values) > maxStrata {
		return fmt.Errorf("it is given %d times, over the limit of %d", len(values), maxStrata)
	}
	for _, value := range values {
		stratum, err := ParseStratum(value)
		if err != nil {
			return fmt.Errorf("%s: %w", value, err)
		}
		s.Strata = append(s.Strata, stratum)
	}
	return nil
}

// ErrHalfStratum is the fault of a stratum that lacks a potential value.
var ErrHalfStratum = errors.New("give both s1 and s0, as in s1=2,s0=1")

// ParseStratum reads one such as "s1=2,s0=1". One value may be absent, and is then NaN: only
// the data can say whether it is needed.
func ParseStratum(text string) (Stratum, error) {
	s := Stratum{Name: text, S: [2]float64{math.NaN(), math.NaN()}}
	given, err := assignments(text)
	for _, g := range given {
		if arm := slices.Index([]string{"s0", "s1"}, g.name); arm < 0 {
			s.covariates = append(s.covariates, g)
		} else if s.S[arm], err = g.number(); err != nil {
			break
		}
	}
	if err == nil && ((math.IsNaN(s.S[0]) && math.IsNaN(s.S[1])) || math.IsInf(s.S[0], 0) || math.IsInf(s.S[1], 0)) {
		err = ErrHalfStratum
	}
	return s, err
}

// Blame names the stratum in an error.
func (s Stratum) Blame(err error) error { return blame(message.FlagAs("at", s.Name, s.Name), err) }

// Values returns the stratum's value of each covariate, or NaN where it gives none.
func (s Stratum) Values(covariates []nuisance.Covariate) (values []float64, err error) {
	values = slices.Repeat([]float64{math.NaN()}, len(covariates))
	for _, g := range s.covariates {
		switch k := slices.IndexFunc(covariates, func(x nuisance.Covariate) bool { return x.Name == g.name }); {
		case k < 0:
			err = fmt.Errorf("%s is not s1, s0 or a covariate", spelling.Quote(g.name))
		case covariates[k].Levels == nil:
			values[k], err = g.number()
		default:
			if values[k] = float64(slices.Index(covariates[k].Levels, g.text)); values[k] < 0 {
				err = fmt.Errorf("the levels of %s are %s", spelling.Quote(g.name), spelling.List(covariates[k].Levels))
			}
		}
		if err != nil {
			return nil, err
		}
	}
	return values, nil
}
