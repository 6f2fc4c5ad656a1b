package table

import (
	"math"
	"regexp"
	"slices"
	"time"

	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/tabular"
)

// The orders of --dates.
const (
	dayFirst   = tabular.DayFirst
	monthFirst = tabular.MonthFirst
	yearFirst  = "ymd"
)

var shortYear = regexp.MustCompile(`^(\d\d?/\d\d?/|\d\d\.\d\d\.|\d\d?[- ]?(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[- ]?)\d\d( |$)`)

// readDates makes days of a column whose words are mostly dates. Its own cells say whether the
// day or the month comes first, or else the options must.
func (s *columnScan) readDates(kind Kind) error {
	if len(s.nonNumeric) == 0 || s.out.Numerals >= ManyNumerals {
		return nil
	}
	// unread returns how many of the words are no dates in an order, and one of them. It stops once
	// most are not, and over 100 (heuristic).
	unread := func(order string) (count int, example occurrence) {
		for k, code := range s.nonNumeric {
			if _, ok := tabular.ParseDate(s.words[code].text, order); !ok {
				if count++; count == 1 {
					example = s.words[code]
				} else if count > 100 && count > k/2 {
					return len(s.nonNumeric), example
				}
			}
		}
		return count, example
	}
	first, order := s.words[s.nonNumeric[0]], s.order
	failures, example := unread(order)
	if order == "" && failures > 0 {
		byDay, notByDay := unread(dayFirst)
		byMonth, notByMonth := unread(monthFirst)
		order, failures, example = dayFirst, byDay, notByDay
		if byMonth < byDay {
			order, failures, example = monthFirst, byMonth, notByMonth
		} else if byDay == 0 && byMonth == 0 && kind != Loose {
			return s.errorAt(first, "is a date, and no cell shows whether the day or the month comes first; say which with %s or %s, or add a covariate to %s to keep them as categories",
				message.Flag("dates", "dmy"), message.Flag("dates", "mdy"), message.Flag("factors"))
		} else if byMonth == 0 {
			return nil
		}
	}
	switch {
	case failures == 0 && s.numbers == 0:
		s.resolve(func(word string) (float64, bool) {
			days, ok := tabular.ParseDate(word, order)
			return days + s.out.Day1970, ok
		})
		s.out.Date = s.out.Day1970 == 0
	case kind == Loose:
	case failures == 0:
		return s.errorAt(first, "is a date, but other cells are numbers; correct them, or add them to %s if they mean missing", message.Flag("na"))
	case 2*failures < len(s.nonNumeric):
		return s.errorAt(example, "is not a date like the others; correct it, or give it one with %s", message.Flag("recode", s.Name+":"+example.text+"=YYYY-MM-DD"))
	case !slices.ContainsFunc(s.nonNumeric, func(code int) bool { return !shortYear.MatchString(s.words[code].text) }):
		return s.errorAt(first, "is a date that does not give its century; save the years with four digits, or add a covariate to %s to keep them as categories",
			message.Flag("factors"))
	}
	return nil
}

// DigitDate returns the day that a number such as 20240115 spells, in the years 1800 to 2199 (heuristic).
func DigitDate(v float64) (days float64, ok bool) {
	if v < 1800e4 || v > 2200e4 || v != math.Floor(v) {
		return 0, false
	}
	n := int(v)
	t := time.Date(n/1e4, time.Month(n/100%100), n%100, 0, 0, 0, 0, time.UTC)
	return float64(t.Unix()) / tabular.SecondsADay, t.Day() == n%100 && t.Year() == n/1e4
}

func (s *columnScan) readDigitDates() error {
	for i, v := range s.out.Values {
		if days, ok := DigitDate(v); ok {
			s.out.Values[i] = days + s.out.Day1970
		} else if !math.IsNaN(v) {
			return message.Errorf("%s: %.0f in the column %s is not a date of the form YYYYMMDD", message.Flag("dates"), v, message.Column(s.Name))
		}
	}
	s.out.Date = s.out.Day1970 == 0
	return nil
}
