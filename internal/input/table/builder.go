package table

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/unicode/norm"

	"github.com/strataboot/strataboot/internal/spelling"
)

// builder gathers cells into columns. What a cell means can depend on later
// ones, so each keeps its form until finish.
type builder struct {
	options   Options
	codePage  encoding.Encoding
	delimiter rune // 0 unless the file is text
	columns   []column
	rows      int
	notes     []string
	// missingNumbers are the options' codes, for comparing by value.
	missingNumbers []float64
}

type sighting struct {
	text string
	line int
}

// chunkRows is the unit in which columns grow, so that none is ever copied twice.
const chunkRows = 1 << 14

type chunk struct {
	values [chunkRows]float64 // for a word, its place in words
	forms  [chunkRows]form
}

type column struct {
	Want
	chunks  []*chunk
	rows    int
	first   [forms]sighting
	numbers int
	words   []word
	codes   map[string]int
	// legacy is the first word that is not UTF-8; unicode says that one is, beyond ASCII.
	legacy  sighting
	unicode bool
}

type word struct {
	sighting
	count int
}

func newBuilder(wants []Want, options Options) (*builder, error) {
	b := &builder{options: options}
	var err error
	if b.codePage, err = htmlindex.Get(cmp.Or(options.Encoding, "windows-1252")); err != nil {
		return nil, fmt.Errorf("unknown --encoding %q; try a name such as windows-1250 or shift_jis", options.Encoding)
	}
	for _, w := range wants {
		b.columns = append(b.columns, column{Want: w, codes: map[string]int{}})
	}
	for _, code := range options.Missing {
		if v, err := strconv.ParseFloat(code, 64); err == nil {
			b.missingNumbers = append(b.missingNumbers, v)
		}
	}
	return b, nil
}

// decode returns a cell as Unicode. Bytes that are not UTF-8 are in a code page.
func (b *builder) decode(s string) string {
	if !utf8.ValidString(s) {
		if decoded, err := b.codePage.NewDecoder().String(s); err == nil {
			s = decoded
		}
	}
	return norm.NFC.String(strings.ToValidUTF8(s, "\ufffd"))
}

func (c *column) add(v float64, f form) {
	if c.rows%chunkRows == 0 {
		c.chunks = append(c.chunks, new(chunk))
	}
	last := c.chunks[len(c.chunks)-1]
	last.values[c.rows%chunkRows], last.forms[c.rows%chunkRows] = v, f
	c.rows++
}

func (c *column) errorAt(s sighting, format string, args ...any) error {
	return fmt.Errorf("line %d, column %s: %s %s", s.line, spelling.Quote(c.Name), spelling.Quote(s.text), fmt.Sprintf(format, args...))
}

func (c *column) infinite(s sighting) error {
	return c.errorAt(s, "is infinite; give a finite number or leave it empty")
}

func (b *builder) addNumber(c *column, v float64, f form, s sighting) error {
	switch {
	case math.IsInf(v, 0):
		return c.infinite(s)
	case f < pointUnsure && slices.Contains(b.missingNumbers, v):
		v = math.NaN()
	case !math.IsNaN(v):
		c.numbers++
		if c.first[f].line == 0 {
			c.first[f] = sighting{strings.Clone(s.text), s.line}
		}
	}
	c.add(v, f)
	return nil
}

// checkEncoding refuses a column with labels both in UTF-8 and not, in which one
// label could pass for two.
func (c *column) checkEncoding(cell string, s sighting) error {
	if valid := utf8.ValidString(cell); !valid && c.legacy.line == 0 {
		c.legacy = s
	} else if valid && utf8.RuneCountInString(cell) < len(cell) {
		c.unicode = true
	}
	if c.unicode && c.legacy.line != 0 {
		return c.errorAt(c.legacy, "is not UTF-8, though other values are; correct it, or name the file's code page with --encoding")
	}
	return nil
}

func (b *builder) addText(c *column, cell string, line int) error {
	cell = trim(cell)
	code, known := c.codes[cell]
	if !known {
		if isMissing(cell) || slices.Contains(b.options.Missing, cell) {
			c.add(math.NaN(), whole)
			return nil
		}
		text := cell
		v, f := parseNumber(cell)
		if f == notNumber {
			text = trim(b.decode(cell))
			v, f = parseNumber(text)
		}
		if f != notNumber && c.Kind != Labels {
			return b.addNumber(c, v, f, sighting{text, line})
		}
		if err := c.checkEncoding(cell, sighting{text, line}); err != nil && b.options.Encoding == "" {
			return err
		}
		code = len(c.words)
		c.codes[strings.Clone(cell)] = code
		c.words = append(c.words, word{sighting: sighting{strings.Clone(text), line}})
	}
	c.words[code].count++
	c.add(float64(code), notNumber)
	return nil
}

func (b *builder) finish() (*Table, error) {
	if b.rows == 0 {
		return nil, errors.New("the file has a header but no rows")
	}
	t := &Table{Rows: b.rows}
	for k := range b.columns {
		c, err := b.finishColumn(&b.columns[k])
		if err != nil {
			return nil, err
		}
		t.Columns = append(t.Columns, c)
	}
	t.Notes = b.notes
	return t, nil
}

// convention returns the decimal mark that a column's own cells prove, as a
// form, or whole if they prove none.
func (c *column) convention() (form, error) {
	point, comma := c.first[pointDecimal], c.first[commaDecimal]
	switch {
	case point.line != 0 && comma.line != 0:
		return 0, c.errorAt(comma, "has a decimal comma, but %s on line %d has a decimal point", spelling.Quote(point.text), point.line)
	case point.line != 0:
		return pointDecimal, nil
	case comma.line != 0:
		return commaDecimal, nil
	}
	return whole, nil
}

// convention settles a column's decimal mark: by the option, the column's own
// cells, or those of the other columns.
func (b *builder) convention(c *column) (form, error) {
	own, err := c.convention()
	if given := b.options.Decimal; given != "" && err == nil {
		wanted := map[string]form{".": pointDecimal, ",": commaDecimal}[given]
		if own != whole && own != wanted {
			return 0, c.errorAt(c.first[own], "is not a number under --decimal %q", given)
		}
		return wanted, nil
	}
	if own != whole || err != nil {
		return own, err
	}
	var seen [forms]bool
	for k := range b.columns {
		other, _ := b.columns[k].convention() // its own turn reports the error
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
		return 0, c.errorAt(unsure, `may be a decimal or a number of thousands; say which mark is the decimal with --decimal "." or --decimal ","`)
	}
	return pointDecimal, nil
}

// stray returns the first word that keeps a column from being numbers, and how
// many cells hold such words.
func (c *column) stray() (first sighting, count int) {
	for _, w := range c.words {
		if !isMissingNumber(w.text) {
			if count == 0 {
				first = w.sighting
			}
			count += w.count
		}
	}
	return first, count
}

func (b *builder) finishColumn(c *column) (Column, error) {
	out := Column{Name: c.Name, Values: make([]float64, 0, c.rows)}
	stray, strays := c.stray()
	numeric := c.Kind == Numbers || (c.Kind == Either && (strays == 0 || c.numbers >= strays))
	if c.Kind != Labels && strays > 0 {
		if _, f := parseNumber(trim(strings.TrimSuffix(stray.text, "%"))); f != notNumber {
			return out, c.errorAt(stray, "is a percentage; save the column as plain numbers")
		}
	}
	switch {
	case numeric && isInfinite(stray.text):
		return out, c.infinite(stray)
	case numeric && strays > 0:
		advice := "correct it, or add it to --na if it means missing"
		if c.Kind == Either {
			advice += "; if the column is a covariate that holds categories, add it to --factors"
		}
		return out, c.errorAt(stray, "is not a number; %s", advice)
	}
	mark, err := b.convention(c)
	if err != nil {
		return out, err
	}
	var labels labeller
	for i := range c.rows {
		v, f := c.chunks[i/chunkRows].values[i%chunkRows], c.chunks[i/chunkRows].forms[i%chunkRows]
		if f == mark+pointUnsure-pointDecimal {
			v /= 1000
		}
		switch {
		case math.IsNaN(v):
		case f == notNumber && numeric:
			v = math.NaN()
		case f == notNumber:
			v = labels.code(c.words[int(v)].text)
		case !numeric:
			v = labels.code(strconv.FormatFloat(v, 'f', -1, 64))
		}
		out.Values = append(out.Values, v)
	}
	c.chunks = nil
	if !numeric {
		out.Levels = labels.sort(out.Values)
	}
	return out, nil
}
