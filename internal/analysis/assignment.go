package analysis

import (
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

// FixBandwidths takes the kernel's, as in "s=0.4,x1=0.5".
func (s *Settings) FixBandwidths(list string) (err error) {
	s.Nuisance.Density, s.Nuisance.Selector = nuisance.Kernel, nuisance.Fixed
	s.bandwidths, err = assignments(list)
	return err
}

// Bandwidths returns the fixed bandwidths of the kernel's columns, of which S is the first.
func (s *Settings) Bandwidths(columns []string) (b nuisance.Bandwidths, err error) {
	defer func() { err = Blame(message.Flag("bandwidth"), err) }()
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
