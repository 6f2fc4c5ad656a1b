package table

import (
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/spelling"
	"github.com/strataboot/strataboot/internal/tabular"
)

// rule is an item of --na or --recode: a cell that is from becomes to, or missing if that is empty.
type rule struct {
	recodes  bool // it is of --recode
	source   string
	place    int // of its column, or −1 for all
	from, to string
	number   float64  // from, or NaN
	days     *float64 // from, if it is a date
	// matched names the columns in which it was used.
	matched []string
}

// flag refers to the rule as it was given.
func (r *rule) flag() message.Message {
	if r.recodes {
		return message.FlagAs("recode", r.source, spelling.Quote(r.source))
	}
	return message.FlagAs("na", r.source, spelling.Quote(r.source))
}

func (r *rule) hit(c *column) {
	if !slices.Contains(r.matched, c.Name) {
		r.matched = append(r.matched, c.Name)
	}
}

// split takes a column's name, and a mark, from the front of an item.
func (h Header) split(item string, mark byte) (place int, rest string) {
	for at := len(item) - 1; at > 0; at-- {
		if item[at] != mark {
			continue
		}
		if places := h.places(strings.TrimSpace(item[:at])); len(places) == 1 {
			return places[0], strings.TrimSpace(item[at+1:])
		}
	}
	return -1, item
}

// rejoined puts together the items of a list that a comma in a column's name took apart.
func (h Header) rejoined(items []string) (joined []string) {
	for len(items) > 0 {
		pieces := 1 + slices.IndexFunc(items, func(item string) bool { return strings.Contains(item, "=") })
		if place, _ := h.split(strings.Join(items[:pieces], ","), '='); place < 0 {
			pieces = 1
		}
		joined, items = append(joined, strings.Join(items[:pieces], ",")), items[pieces:]
	}
	return joined
}

func (b *Cells) malformed(given message.Message, item, form string, mark byte) error {
	name, _, _ := strings.Cut(item, string(mark))
	if b.Header.Has(name) {
		return message.Errorf("%s must have the form %s", given, form)
	}
	return message.Errorf("%s must have the form %s, and there is no column %s%s", given, form, message.Column(name), spelling.Hint(name, b.Header.Names))
}

// each visits the columns at a place, or all of them for −1.
func (b *Cells) each(place int, visit func(*column)) {
	for k := range b.columns {
		if place < 0 || b.columns[k].Place == place {
			visit(&b.columns[k])
		}
	}
}

func (b *Cells) addRule(r *rule) {
	var err error
	if r.number, err = strconv.ParseFloat(r.from, 64); err != nil {
		r.number = math.NaN()
	}
	if days, ok := tabular.ParseDate(r.from, ""); ok {
		r.days = &days
	}
	b.rules = append(b.rules, r)
	b.each(r.place, func(c *column) { c.rules = append(c.rules, r) })
}

// setRules gives each column what the options say of it.
func (b *Cells) setRules() error {
	for _, item := range b.options.Recode {
		place, rest := b.Header.split(item, ':')
		at := strings.LastIndexByte(rest, '=')
		if place < 0 || at < 0 {
			return b.malformed(message.FlagAs("recode", item, spelling.Quote(item)), item, "COLUMN:FROM=TO", ':')
		}
		b.addRule(&rule{recodes: true, source: item, place: place, from: trim(rest[:at]), to: trim(rest[at+1:])})
	}
	for _, item := range b.Header.rejoined(b.options.Missing) {
		place, code := b.Header.split(item, '=')
		b.addRule(&rule{source: item, place: place, from: trim(code)})
	}
	for _, item := range b.Header.rejoined(b.options.BeyondLimit) {
		place, how := b.Header.split(item, '=')
		if v, err := strconv.ParseFloat(how, 64); place < 0 || (how != atLimit && how != halfLimit && (err != nil || v-v != 0)) {
			return b.malformed(message.FlagAs("beyond-limit", item, spelling.Quote(item)), item, "COLUMN=half, COLUMN=limit or COLUMN=NUMBER", '=')
		}
		b.each(place, func(c *column) { c.limit = how })
	}
	for _, item := range b.Header.rejoined(b.options.Dates) {
		place, order := b.Header.split(item, '=')
		if order != dayFirst && order != monthFirst && (order != yearFirst || place < 0) {
			return message.Errorf("%s must be dmy or mdy, or COLUMN=dmy, COLUMN=mdy or COLUMN=ymd", message.FlagAs("dates", item, spelling.Quote(item)))
		}
		b.each(place, func(c *column) {
			if place >= 0 || c.order == "" {
				c.order = order
			}
		})
	}
	return nil
}

// ruleForNumber matches by value, as exactly as the column is stored.
func (c *column) ruleForNumber(v float64) *rule {
	for _, r := range c.rules {
		if r.number == v || (c.single && float32(r.number) == float32(v)) || (c.date && r.days != nil && *r.days == v) {
			return r
		}
	}
	return nil
}

func (b *Cells) ruleForText(c *column, cell string) *rule {
	if c.rules == nil {
		return nil
	}
	v, f := parseNumber(cell)
	if f == notNumber {
		cell = b.decode(cell)
	}
	if i := slices.IndexFunc(c.rules, func(r *rule) bool { return r.from == cell }); i >= 0 {
		return c.rules[i]
	}
	mark := pointDecimal
	if b.options.Decimal == "," || (b.options.Decimal == "" && b.delimiter == ';') {
		mark = commaDecimal
	}
	if f == notNumber {
		return nil
	}
	return c.ruleForNumber(underMark(v, f, mark)) // as −99.000 most likely is
}

// ruleForLabel matches the label that the file gives a value.
func (c *column) ruleForLabel(label string) *rule {
	if i := slices.IndexFunc(c.rules, func(r *rule) bool { return label != "" && strings.EqualFold(r.from, label) }); i >= 0 {
		return c.rules[i]
	}
	return nil
}

// checkRules notes the rules that did nothing, or more than may have been meant.
func (b *Cells) checkRules() {
	b.each(-1, func(c *column) {
		for _, label := range slices.AppendSeq(slices.Collect(maps.Values(c.numberLabels)), maps.Values(c.textLabels)) {
			if r := c.ruleForLabel(label); r != nil {
				r.hit(c)
			}
		}
		if c.limit != "" && !slices.ContainsFunc(c.words, func(w occurrence) bool { _, ok := parseBound(w.text, whole); return ok }) {
			b.note("%s matches no cell of %s.", message.Flag("beyond-limit"), message.Column(c.Name))
		}
	})
	for k, r := range b.rules {
		slices.Sort(r.matched)
		_, usual := missingForm(r.from)
		name, _, qualified := strings.Cut(r.source, "=")
		switch {
		case r.matched == nil && qualified && r.place < 0:
			b.note("%s matches no cell, and there is no column %s%s", r.flag(), message.Column(name), spelling.Hint(name, b.Header.Names))
		case r.matched == nil && (!usual || r.recodes):
			b.note("%s matches no cell of the columns that are used.", r.flag())
		case r.place < 0 && k > 0 && !b.rules[k-1].recodes && b.rules[k-1].place >= 0 && r.matched != nil && !slices.Equal(r.matched, b.rules[k-1].matched):
			b.note("%s names no column, so it was missing in all that have it: %s. To confine it, write COLUMN=%s.",
				message.FlagAs("na", r.source, r.source), spelling.List(r.matched), r.source)
		}
	}
}
