package table

import (
	"cmp"
	"iter"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/spelling"
)

// columnScan is what a column holds in some rows.
type columnScan struct {
	*column
	out     Column
	numbers int
	// counts and values are by word. A word that stands for a number has it in values.
	counts []int
	values []float64
	// nonNumeric are the words that keep the column from being numbers.
	nonNumeric []int
}

// Column settles the meaning of a pick's cells in some rows, or in all of them for nil.
func (b *Cells) Column(pick int, kind Kind, rows []int) (Column, error) {
	c := &b.columns[pick]
	out, err := b.settle(c, kind, rows)
	asSpelt := c.spelt != nil && c.spelt.rows == c.rows && len(c.spelt.words) <= mostSpelt && c.limit == "" && c.order == "" && b.options.Decimal == ""
	if asSpelt && (kind == Declared || kind == Loose || kind == Labels) && err == nil && !out.Date {
		c.spelt.declared, c.spelt.textLabels = true, c.textLabels
		out, err = b.settle(c.spelt, Labels, rows)
	}
	out.Label = c.label
	return out, err
}

func (b *Cells) settle(c *column, kind Kind, rows []int) (Column, error) {
	if kind == Declared {
		kind = Either
	}
	if c.unicode && c.legacy.line != 0 && b.codePage == nil { // one label could pass for two
		return Column{}, c.errorAt(c.legacy, "is not UTF-8, though other values are; correct it, or if all of %s is in one code page, name that with %s", message.TheFile, message.Flag("encoding"))
	}
	if c.unusable != nil {
		return Column{}, c.unusable
	}
	mark, err := b.decimalMark(c)
	if err != nil {
		return Column{}, err
	}
	s := newColumnScan(c, c.cells(rows))
	s.out.Day1970 = b.day1970
	if kind != Labels && !c.declared {
		if err := s.readLimits(mark, kind); err != nil {
			return Column{}, err
		}
		if err := s.readDates(kind); err != nil {
			return Column{}, err
		}
	}
	numeric, err := s.isNumeric(kind)
	if err != nil {
		return Column{}, err
	}
	if rows == nil {
		s.out.Values = scratch.Column[float64](c.rows)[:0]
	}
	if numeric {
		err = s.setNumbers(c.cells(rows), mark)
	} else {
		s.setLevels(c.cells(rows), mark)
	}
	return s.out, err
}

func (c *column) cells(rows []int) iter.Seq2[float64, form] {
	return func(yield func(float64, form) bool) {
		for k := 0; rows == nil && k < c.rows; k++ {
			if !yield(c.at(k)) {
				return
			}
		}
		for _, row := range rows {
			if !yield(c.at(row)) {
				return
			}
		}
	}
}

func newColumnScan(c *column, cells iter.Seq2[float64, form]) *columnScan {
	s := &columnScan{column: c, out: Column{Name: c.Name, Date: c.date, Single: c.single}, counts: make([]int, len(c.words))}
	var numerals []float64
	for v, f := range cells {
		switch {
		case f == notNumber:
			s.counts[int(v)]++
		case f == blank:
			s.out.Blank++
		case f == wordNA:
			s.out.NA++
		case !math.IsNaN(v):
			s.numbers++
			if len(numerals) < ManyNumerals && !slices.Contains(numerals, v) {
				numerals = append(numerals, v)
			}
		}
	}
	s.out.Numerals, s.values = len(numerals), slices.Repeat([]float64{math.NaN()}, len(c.words))
	for code, w := range c.words {
		if s.counts[code] > 0 && !isMissingNumber(w.text) {
			s.nonNumeric = append(s.nonNumeric, code)
		}
	}
	return s
}

// resolve gives numbers to the non-numeric words for which value has one.
func (s *columnScan) resolve(value func(word string) (float64, bool)) {
	s.nonNumeric = slices.DeleteFunc(s.nonNumeric, func(code int) bool {
		v, ok := value(s.words[code].text)
		if ok {
			s.values[code], s.numbers = v, s.numbers+s.counts[code]
		}
		return ok
	})
}

// isNumeric reports whether the column is numbers, or why it cannot be read.
func (s *columnScan) isNumeric(kind Kind) (numeric bool, err error) {
	if used := slices.IndexFunc(s.counts, func(count int) bool { return count > 0 }); s.declared && used >= 0 && kind == Numbers {
		return false, s.asWords(message.Errorf("the column %s holds categories or text, such as %s, and must be numbers; convert it, or give each its number, as in %s",
			message.Column(s.Name), spelling.Quote(s.words[used].text), message.Flag("recode", s.Name+":"+s.words[used].text+"=1")))
	} else if s.declared && used >= 0 {
		return false, nil
	}
	if len(s.nonNumeric) == 0 || kind == Labels || kind == Loose {
		return len(s.nonNumeric) == 0 && (kind != Labels || (s.numberLabels != nil && len(s.words) == 0)), nil
	}
	var words []string
	firstWord, cells := s.words[s.nonNumeric[0]], 0
	for _, code := range s.nonNumeric {
		words, cells = append(words, s.words[code].text), cells+s.counts[code]
	}
	var advice message.Message
	if kind == Either {
		advice = message.New("; if the column is a covariate that holds categories, add it to %s", message.Flag("factors"))
	}
	switch v, f := parseNumber(trim(strings.TrimSuffix(firstWord.text, "%"))); {
	case math.IsInf(v, 0) || (isInfinite(firstWord.text) && (kind == Numbers || s.numbers >= cells)):
		return false, s.errorAt(firstWord, "is infinite; give a finite number or leave it empty")
	case f != notNumber:
		return false, s.errorAt(firstWord, "is a percentage; save the column as plain numbers")
	case kind == Either && s.numbers < cells:
		return false, nil
	case s.numbers < cells:
		share := map[bool]string{true: "all", false: "mostly"}[s.numbers == 0]
		return false, s.asWords(message.Errorf("the column %s is %s text (%s), and must be numbers; give each word its number, as in %s",
			message.Column(s.Name), share, spelling.List(words), message.Flag("recode", s.Name+":"+firstWord.text+"=1")))
	}
	return false, s.errorAt(firstWord, "is not a number; correct it, give it one with %s, or add it to %s if it means missing%s",
		message.Flag("recode", s.Name+":"+firstWord.text+"=NUMBER"), message.Flag("na"), advice)
}

func (s *columnScan) setNumbers(cells iter.Seq2[float64, form], mark form) error {
	recoded, err := s.setLabels()
	if err != nil {
		return err
	}
	for v, f := range cells {
		v = underMark(v, f, mark)
		if f == notNumber {
			v = s.values[int(v)]
		} else if to, ok := recoded[v]; ok {
			v = to
		}
		s.out.Values = append(s.out.Values, v)
	}
	for code, w := range s.words {
		if strings.EqualFold(w.text, "none") {
			s.out.None += s.counts[code]
		}
	}
	s.out.Numerals = 0
	if s.order == yearFirst && !s.out.Date {
		return s.readDigitDates()
	}
	return nil
}

// setLabels gives numbers the file's labels, and returns what the rules make of those that they name.
func (s *columnScan) setLabels() (recoded map[float64]float64, err error) {
	if s.numberLabels == nil && s.textLabels == nil {
		return nil, nil
	}
	recoded, s.out.Labels = map[float64]float64{}, map[float64]string{}
	for text, label := range s.textLabels {
		if v, f := parseNumber(text); f == whole {
			s.out.Labels[v] = label
		}
	}
	moved := map[float64][]string{}
	for v, label := range s.numberLabels {
		r, byLabel := s.ruleForNumber(v), s.ruleForLabel(label)
		if r == nil && byLabel == nil {
			s.out.Labels[v] = label
			continue
		}
		to, err := strconv.ParseFloat(cmp.Or(cmp.Or(r, byLabel).to, "NaN"), 64)
		if r == nil && (err != nil || math.IsInf(to, 0)) {
			return nil, message.Errorf("%s: the column holds labelled numbers, so the new value must be a number", byLabel.flag())
		} else if r == nil {
			recoded[v] = to
		}
		if err == nil && !math.IsNaN(to) {
			moved[to] = append(moved[to], label)
		}
	}
	// A label moves with its value, unless that joins one that stays.
	for to, labels := range moved {
		slices.Sort(labels)
		s.out.Labels[to] = cmp.Or(s.out.Labels[to], strings.Join(labels, " or "))
	}
	return recoded, nil
}

func (s *columnScan) setLevels(cells iter.Seq2[float64, form], mark form) {
	labels := labeller{verbatim: s.declared}
	if s.ordered {
		labels.ranks = s.codes
	}
	codes, bits := slices.Repeat([]float64{-1}, len(s.words)), 64
	if s.single {
		bits = 32
	}
	for v, f := range cells {
		switch {
		case math.IsNaN(v):
		case f != notNumber:
			v = labels.code(strconv.FormatFloat(underMark(v, f, mark), 'f', -1, bits))
		case codes[int(v)] < 0:
			text := s.words[int(v)].text
			if r := s.ruleForLabel(s.textLabels[text]); r != nil {
				text = r.to
			}
			codes[int(v)] = math.NaN()
			if text != "" || s.words[int(v)].text == "" {
				codes[int(v)] = labels.code(text)
			}
			fallthrough
		default:
			v = codes[int(v)]
		}
		s.out.Values = append(s.out.Values, v)
	}
	s.out.Levels, s.out.Date, s.out.Text = labels.sort(s.out.Values), false, s.declared && !s.ordered
	for code, level := range s.out.Levels {
		if label, ok := s.textLabels[level]; ok {
			if s.out.Labels == nil {
				s.out.Labels = map[float64]string{}
			}
			s.out.Labels[float64(code)] = label
		}
	}
}
