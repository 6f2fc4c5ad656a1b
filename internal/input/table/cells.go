package table

import (
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"

	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/spelling"
)

// Cells holds the picked columns, with each cell in the form that it had.
type Cells struct {
	Header Header
	Rows   int
	// Notes tell the user of what was assumed.
	Notes []message.Message
	// Weight is the column that the file declares as its weight, or "".
	Weight string

	request Request
	options Options
	// codePage is nil unless the options name one.
	codePage  encoding.Encoding
	delimiter rune // 0 unless the file is text
	// typed says that the file has its own marks for a missing value, so that "NA" is a word.
	typed   bool
	day1970 float64 // as in [Column]
	columns []column
	rules   []*rule
}

type occurrence struct {
	text string
	line int
}

// chunkRows is the unit in which long columns grow, so that none is ever copied twice.
const chunkRows = 1 << 14

type chunk struct {
	values []float64 // for a word, its place in words
	forms  []form
}

type column struct {
	Pick
	chunks []chunk
	slab   []float64 // room for more chunks
	rows   int
	first  [forms]occurrence
	words  []occurrence
	codes  map[string]int
	// legacy is the first word that is not UTF-8; unicode says that one is, beyond ASCII.
	legacy  occurrence
	unicode bool

	// What the options say of it.
	rules        []*rule
	limit, order string
	// What the file says of it.
	date, single bool
	label        string
	// spelt, if not nil, has the cells as they are spelt, because the file stores the column as text.
	spelt *column
	// declared says that its words are categories whatever they look like, and ordered that they are in their order.
	declared, ordered bool
	// ordinalLevels counts the first words, which are the levels of an ordered factor.
	ordinalLevels int
	// unusable, if not nil, is why it cannot be used.
	unusable     error
	numberLabels map[float64]string
	textLabels   map[string]string
}

func (b *Cells) note(format string, args ...any) {
	b.Notes = message.AppendNew(b.Notes, message.New(format, args...))
}

// pick makes the columns that the request chooses from a header.
func (b *Cells) pick(h Header) error {
	if err := h.check(); err != nil {
		return err
	}
	picks, err := b.request.Choose(h)
	if err != nil {
		return err
	}
	b.Header = h
	for _, p := range picks {
		b.columns = append(b.columns, column{Pick: p, codes: map[string]int{}})
	}
	return b.setRules()
}

func (c *column) add(v float64, f form) {
	if c.rows%chunkRows == 0 {
		c.addChunk()
	}
	last := &c.chunks[len(c.chunks)-1]
	last.values, last.forms = append(last.values, v), append(last.forms, f)
	c.rows++
}

// slabRows are taken at once by a column that already has an eighth as many. The system gives so much memory in huge pages, which is quicker.
const slabRows = 32 * chunkRows

func (c *column) addChunk() {
	room := min(c.rows, chunkRows) // the first grows as it must, since a file may be short and wide
	if len(c.slab) == 0 && c.rows >= slabRows/8 {
		c.slab = scratch.Column[float64](slabRows)
	} else if len(c.slab) == 0 {
		c.slab = make([]float64, room)
	}
	c.chunks, c.slab = append(c.chunks, chunk{c.slab[:0:room], make([]form, 0, room)}), c.slab[room:]
}

func (c *column) at(row int) (float64, form) {
	own := &c.chunks[row/chunkRows]
	return own.values[row%chunkRows], own.forms[row%chunkRows]
}

func (c *column) setTextLabel(value, label string) {
	if c.textLabels == nil {
		c.textLabels = map[string]string{}
	}
	c.textLabels[value] = label
}

func (c *column) errorAt(s occurrence, format string, args ...any) error {
	return message.Errorf("%s, column %s: %s %s", message.Line(s.line), message.Column(c.Name), spelling.Quote(s.text), message.New(format, args...))
}

// addNumber takes a number that the file stores as one.
func (b *Cells) addNumber(c *column, v float64) {
	line := c.rows + 1
	if math.IsNaN(v) {
		b.addText(c, "", line)
	} else if math.IsInf(v, 0) {
		b.addText(c, strconv.FormatFloat(v, 'g', -1, 64), line)
	} else if r := c.ruleForNumber(v); r != nil {
		b.addRecoded(c, r, line)
	} else {
		c.add(v, whole)
	}
}

// addStoredText takes a cell that the file stores as text, and not as a number.
func (b *Cells) addStoredText(c *column, cell string, line int) {
	if c.spelt == nil && !c.Verbatim {
		c.spelt = &column{Pick: c.Pick, codes: map[string]int{}, rules: c.rules}
		c.spelt.Verbatim = true
		for c.spelt.rows < c.rows { // they were missing
			c.spelt.add(math.NaN(), blank)
		}
	}
	b.addText(c, cell, line)
	if c.spelt != nil && len(c.spelt.words) <= mostSpelt {
		b.addText(c.spelt, cell, line)
	}
}

// mostSpelt different texts of digits can be categories. More are a measurement, or else an id.
const mostSpelt = 200

func (b *Cells) addText(c *column, cell string, line int) {
	if c.rules == nil && !c.Verbatim && !c.declared {
		if v, f, ok := parseShort(cell); ok && c.first[f].line != 0 {
			c.add(v, f)
			return
		}
	}
	cell = trim(cell)
	if code, known := c.codes[cell]; known && c.rules == nil {
		c.add(float64(code), notNumber)
	} else if r := b.ruleForText(c, cell); r != nil {
		b.addRecoded(c, r, line)
	} else if f, missing := missingForm(cell); missing && (!b.typed || len(cell) <= 1) {
		c.add(math.NaN(), f)
	} else {
		b.addValue(c, cell, line)
	}
}

func (b *Cells) addRecoded(c *column, r *rule, line int) {
	r.hit(c)
	if r.to == "" {
		c.add(math.NaN(), whole)
	} else if v, err := strconv.ParseFloat(r.to, 64); err == nil && !c.Verbatim && v-v == 0 {
		c.add(v, whole)
	} else {
		b.addValue(c, r.to, line)
	}
}

// addValue takes a cell that is not missing.
func (b *Cells) addValue(c *column, cell string, line int) {
	code, known := c.codes[cell]
	if !known {
		text := cell
		v, f := parseNumber(cell)
		if f == notNumber {
			text = trim(b.decode(cell))
			v, f = parseNumber(text)
		}
		if f != notNumber && !c.Verbatim && !math.IsInf(v, 0) {
			c.add(v, f)
			if c.first[f].line == 0 {
				c.first[f] = occurrence{strings.Clone(text), line}
			}
			return
		}
		word := occurrence{strings.Clone(text), line}
		if valid := utf8.ValidString(cell); !valid && c.legacy.line == 0 {
			c.legacy = word
		} else if valid && utf8.RuneCountInString(cell) < len(cell) {
			c.unicode = true
		}
		key := word.text
		if key != cell {
			key = strings.Clone(cell)
		}
		code, c.words = len(c.words), append(c.words, word)
		c.codes[key] = code
	}
	c.add(float64(code), notNumber)
}
