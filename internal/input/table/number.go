package table

import (
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/width"
)

// form is what a cell's spelling says about it.
type form uint8

const (
	whole        form = iota // the same under any convention
	pointDecimal             // 1.25 or 1,234.5
	commaDecimal             // 1,25 or 1.234,5
	pointUnsure              // 1.234, read as 1234 until the convention is known
	commaUnsure              // 1,234, likewise
	notNumber
	blank  // missing, as an empty cell
	wordNA // missing, as NA
	forms
)

var (
	decoration = strings.NewReplacer("−", "-", "–", "-", "$", "", "€", "", "£", "", "¥", "", "\u00a0", " ", "\u202f", " ", "\u2009", " ", "’", " ", "'", " ")
	// A number is a sign, digits in groups or not, a fraction and an exponent.
	spelledNumber = regexp.MustCompile(`^([-+]?) ?(\d*|[1-9]\d{0,2}(?:[ .,]\d{2,3})*[ .,]\d{3})([.,]\d*)?([eEdD][-+]?\d+)?$`)
)

var powersOfTen = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15}

// parseShort is a quick parseNumber for the usual cell: up to 15 digits, with perhaps a minus
// and a point that cannot be a mark of thousands. One division then rounds it correctly.
func parseShort(s string) (v float64, f form, ok bool) {
	unsigned, negative := strings.CutPrefix(s, "-")
	digits, point := uint64(0), -1
	for i := range len(unsigned) {
		if d := unsigned[i] - '0'; d <= 9 {
			digits = 10*digits + uint64(d)
		} else if unsigned[i] == '.' && point < 0 {
			point = i
		} else {
			return 0, whole, false
		}
	}
	places := 0
	if point >= 0 {
		places, f = len(unsigned)-1-point, pointDecimal
	}
	if unsigned == "" || point == 0 || len(unsigned) >= len(powersOfTen) || (places == 3 && point <= 3 && unsigned[0] != '0') {
		return 0, whole, false
	}
	v = float64(digits) / powersOfTen[places]
	if negative {
		v = -v
	}
	return v, f, true
}

// parseNumber reads a trimmed cell. A value too large for a float64 is ±Inf.
func parseNumber(s string) (float64, form) {
	marks, at, plain := 0, 0, s != ""
	for i := range len(s) {
		switch c := s[i]; {
		case c == '.' || c == ',':
			marks, at = marks+1, i
		case (c < '0' || c > '9') && c != '-' && c != '+' && c != 'e' && c != 'E':
			plain = false
		}
	}
	if !plain || marks > 1 {
		return parseDecorated(s)
	}
	f := whole
	if marks == 1 {
		f = pointDecimal
		if s[at] == ',' {
			f = commaDecimal
		}
		lead := strings.TrimLeft(s[:at], "+-")
		if len(s)-at == 4 && lead != "" && len(lead) <= 3 && lead[0] != '0' && !strings.ContainsAny(s, "eE") {
			s, f = s[:at]+s[at+1:], f+pointUnsure-pointDecimal
		} else if f == commaDecimal {
			s = s[:at] + "." + s[at+1:]
		}
	}
	v, err := strconv.ParseFloat(s, 64)
	if err != nil && v == 0 {
		return 0, notNumber
	}
	return v, f
}

// parseDecorated reads numbers with grouped or full-width digits, a currency sign, a
// typographic minus, or an accountant's parentheses.
func parseDecorated(s string) (float64, form) {
	if len(s) > 100 || !strings.ContainsFunc(s, unicode.IsDigit) {
		return 0, notNumber
	}
	s = strings.TrimSpace(decoration.Replace(width.Narrow.String(s)))
	if inner, ok := strings.CutPrefix(s, "("); ok && strings.HasSuffix(inner, ")") {
		s = "-" + strings.TrimSuffix(inner, ")")
	}
	parts := spelledNumber.FindStringSubmatch(s)
	if parts == nil {
		return 0, notNumber
	}
	sign, digits, fraction, exponent := parts[1], parts[2], parts[3], parts[4]
	if exponent != "" {
		exponent = "e" + exponent[1:]
	}
	at := strings.IndexAny(digits, " .,")
	if at < 0 {
		return parseNumber(sign + digits + fraction + exponent)
	}
	group := digits[at : at+1]
	digits = strings.ReplaceAll(digits, group, "")
	if fraction != "" && fraction[:1] == group { // the pattern took the last group for a fraction
		if len(fraction) != 4 {
			return 0, notNumber
		}
		digits, fraction = digits+fraction[1:], ""
	}
	f := whole
	switch {
	case strings.ContainsAny(digits, " .,"):
		return 0, notNumber
	case group == "," || strings.HasPrefix(fraction, "."):
		f = pointDecimal
	case group == "." || fraction != "":
		f = commaDecimal
	}
	v, _ := strconv.ParseFloat(sign+digits+strings.Replace(fraction, ",", ".", 1)+exponent, 64) // the pattern vouches for it
	return v, f
}

// missingForm reports whether a cell is missing, and how it says so.
func missingForm(s string) (form, bool) {
	switch s {
	case "":
		return blank, true
	case "NA":
		return wordNA, true
	}
	return whole, isMissing(s)
}

// isMissing knows how R, Stata, SAS, Excel, pandas and SQL write a missing value.
func isMissing(s string) bool {
	if len(s) == 2 && s[0] == '.' {
		c := s[1] | 0x20
		return (c >= 'a' && c <= 'z') || s[1] == '_'
	}
	switch s {
	case "", ".", "NA", "NaN", "nan", "NAN", "-nan", "N/A", "n/a", "<NA>", "NaT", "NULL", `\N`,
		"#N/A", "#NA", "#NULL!", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?", "#NV":
		return true
	}
	return false
}

// isMissingNumber knows words that are missing among numbers, but may be a level
// among labels.
func isMissingNumber(s string) bool {
	switch strings.ToLower(s) {
	case "none", "null", "na", "n/a", "nan", "missing":
		return true
	}
	return false
}

func isInfinite(s string) bool {
	switch strings.ToLower(strings.TrimLeft(s, "+-")) {
	case "inf", "infinity", "∞", "1.#inf":
		return true
	}
	return false
}
