package table

import (
	"strconv"

	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/spelling"
)

// decimalMark returns the decimal mark that a column's own cells prove, as a
// form, or whole if they prove none.
func (c *column) decimalMark() (form, error) {
	point, comma := c.first[pointDecimal], c.first[commaDecimal]
	switch {
	case point.line != 0 && comma.line != 0:
		return 0, c.errorAt(comma, "has a decimal comma, but %s on %s has a decimal point", spelling.Quote(point.text), message.Line(point.line))
	case point.line != 0:
		return pointDecimal, nil
	case comma.line != 0:
		return commaDecimal, nil
	}
	return whole, nil
}

// decimalMark settles a column's decimal mark: by the option, the column's own
// cells, or those of the other columns.
func (b *Cells) decimalMark(c *column) (form, error) {
	own, err := c.decimalMark()
	if given := b.options.Decimal; given != "" && err == nil {
		wanted := map[string]form{".": pointDecimal, ",": commaDecimal}[given]
		if own != whole && own != wanted {
			return 0, c.errorAt(c.first[own], "is not a number under %s", decimalFlag(given))
		}
		return wanted, nil
	}
	if own != whole || err != nil {
		return own, err
	}
	var seen [forms]bool
	for k := range b.columns {
		other, _ := b.columns[k].decimalMark() // its own turn reports the error
		seen[other] = true
	}
	switch {
	case seen[pointDecimal] && !seen[commaDecimal]:
		return pointDecimal, nil
	case seen[commaDecimal] && !seen[pointDecimal] && b.delimiter != 0:
		return commaDecimal, nil
	}
	unsure := c.first[commaUnsure]
	if unsure.line == 0 && (b.delimiter == ';' || seen[commaDecimal]) && b.delimiter != 0 {
		unsure = c.first[pointUnsure]
	}
	if unsure.line != 0 {
		return 0, c.errorAt(unsure, "may be a decimal or a number of thousands; say which mark is the decimal with %s or %s", decimalFlag("."), decimalFlag(","))
	}
	return pointDecimal, nil
}

func decimalFlag(mark string) message.Message {
	return message.FlagAs("decimal", mark, strconv.Quote(mark))
}

// underMark returns a number under a decimal mark.
func underMark(v float64, f, mark form) float64 {
	if f == mark+pointUnsure-pointDecimal {
		return v / 1000
	}
	return v
}
