package tabular

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// The orders of a date that leaves it open.
const (
	DayFirst   = "dmy"
	MonthFirst = "mdy"
)

// SecondsADay converts a time to days.
const SecondsADay = 24 * 60 * 60

var (
	timeOfDay = regexp.MustCompile(`(?i)[T :] *(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? *([AP]M)? *(?:Z|UTC|GMT|([-+]\d\d):?(\d\d)?)?$`)
	// The layouts that leave no doubt, and those of each order.
	clearLayouts = []string{"2006-1-2", "2006/1/2", "2006.1.2", "2Jan2006", "2-Jan-2006", "2 Jan 2006", "2/Jan/2006", "2 January 2006", "Jan 2, 2006", "January 2, 2006", "2006-Jan-2"}
	orderLayouts = map[string][]string{DayFirst: {"2/1/2006", "2.1.2006", "2-1-2006"}, MonthFirst: {"1/2/2006", "1.2.2006", "1-2-2006"}}
)

// ParseDate returns the days since 1970, with a fraction for the time of day. order is "dmy",
// "mdy", or "" for only the forms that leave no doubt.
func ParseDate(text, order string) (days float64, ok bool) {
	if len(text) < 8 || len(text) > 50 {
		return 0, false
	}
	var seconds float64
	if strings.Contains(text, ":") {
		parts := timeOfDay.FindStringSubmatch(text)
		if parts == nil {
			return 0, false
		}
		var n [7]float64
		for k, part := range parts {
			n[k], _ = strconv.ParseFloat(part, 64) // what is absent is 0
		}
		if parts[4] != "" {
			n[1] = math.Mod(n[1], 12) + map[bool]float64{true: 12}[strings.EqualFold(parts[4], "PM")]
		}
		text, seconds = strings.TrimRight(text[:len(text)-len(parts[0])], ", "), 3600*(n[1]-n[5])+60*(n[2]-math.Copysign(n[6], n[5]))+n[3]
	}
	for _, layouts := range [][]string{orderLayouts[order], clearLayouts} {
		for _, layout := range layouts {
			if t, err := time.Parse(layout, text); err == nil {
				return (float64(t.Unix()) + seconds) / SecondsADay, true
			}
		}
	}
	return 0, false
}
