package table

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"encoding/json"
	"errors"
	"io"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/message"
)

// FrameMark opens a data frame, as the R and Python packages pass it. After it comes a line of JSON,
// a [frameHeader], and then each column that is present in turn, in little-endian order: a number
// as a float64 that is NaN where missing, and anything else as an int32 that indexes its levels
// and is negative where missing.
const FrameMark = "strataboot frame 1\n"

type frameHeader struct {
	Rows    int           `json:"rows"`
	Columns []frameColumn `json:"columns"`
}

type frameType string

const (
	absentType  frameType = "" // it has not been sent
	numberType  frameType = "number"
	factorType  frameType = "factor"  // its levels are in their order
	textType    frameType = "text"    // in no order, and "" is missing
	logicalType frameType = "logical" // its levels are read as a file's words are
)

// frameColumn's Type is otherwise the name of a class that cannot be sent.
type frameColumn struct {
	Name   string    `json:"name"`
	Label  string    `json:"label"`
	Type   frameType `json:"type"`
	Date   bool      `json:"date"`
	Single bool      `json:"single"`
	Levels []string  `json:"levels"`
	// Ordered says that a factor's levels run from the lowest to the highest.
	Ordered bool `json:"ordered"`
	// Labels are those of some Values, or of each level.
	Values []float64 `json:"values"`
	Labels []string  `json:"labels"`
}

func (f frameColumn) cellSize() int {
	switch f.Type {
	case numberType:
		return 8
	case factorType, textType, logicalType:
		return 4
	}
	return 0
}

// AbsentError lists the places of the columns that are needed and that a frame only names. A
// package first sends none, so that a wide frame costs no more than a narrow one.
type AbsentError struct{ Places []int }

func (AbsentError) Error() string { return "the data frame lacks columns that are needed" }

var errFrame = errors.New("the data frame is damaged or cut short")

func (b *Cells) readFrame(r *bufio.Reader) error {
	var h frameHeader
	_, _ = r.Discard(len(FrameMark)) // it has been seen
	line, err := r.ReadBytes('\n')
	if err != nil || json.Unmarshal(line, &h) != nil || h.Rows < 0 {
		return errFrame
	} else if h.Rows > MaxRows {
		return errTooManyRows
	}
	names := []string{}
	for _, f := range h.Columns {
		names = append(names, f.Name)
	}
	header := newHeader(names, 1)
	header.matches, b.typed, b.Rows = 1, true, h.Rows
	if err := b.pick(header); err != nil {
		return err
	}
	var absent AbsentError
	for _, c := range b.columns {
		if h.Columns[c.Place].Type == absentType && !slices.Contains(absent.Places, c.Place) {
			absent.Places = append(absent.Places, c.Place)
		}
	}
	if absent.Places != nil {
		return absent
	}
	for place, f := range h.Columns {
		if err := b.readFrameColumn(r, place, f); err != nil {
			return err
		}
	}
	return nil
}

func (b *Cells) readFrameColumn(r io.Reader, place int, f frameColumn) error {
	// A column may be picked twice: as numbers, and as labels.
	var adders []func(cell []byte) bool
	b.each(place, func(c *column) {
		c.label = f.Label
		if f.cellSize() == 0 {
			c.unusable = message.Errorf("the column %s is of the type %s; convert it to numbers, text, a factor or dates", message.Column(c.Name), f.Type)
		} else if f.Type == numberType {
			adders = append(adders, b.frameNumbers(c, f))
		} else {
			adders = append(adders, b.frameWords(c, f))
		}
	})
	size := f.cellSize()
	for left, buffer := b.Rows*size, make([]byte, min(b.Rows, chunkRows)*size); left > 0; left -= len(buffer) {
		buffer = buffer[:min(left, len(buffer))]
		if _, err := io.ReadFull(r, buffer); err != nil {
			return errFrame
		}
		for _, add := range adders {
			for cell := range slices.Chunk(buffer, size) {
				if !add(cell) {
					return errFrame
				}
			}
		}
	}
	return nil
}

func (b *Cells) frameNumbers(c *column, f frameColumn) func([]byte) bool {
	c.date, c.single = f.Date, f.Single
	if len(f.Labels) > 0 && len(f.Labels) == len(f.Values) {
		c.numberLabels = map[float64]string{}
		for i, v := range f.Values {
			c.numberLabels[v] = f.Labels[i]
		}
	}
	return func(cell []byte) bool {
		b.addNumber(c, math.Float64frombits(binary.LittleEndian.Uint64(cell)))
		return true
	}
}

// frameWords takes levels as they are, unless an option says how to make numbers or dates of text.
func (b *Cells) frameWords(c *column, f frameColumn) func([]byte) bool {
	parsed := f.Type == logicalType || (f.Type == textType && (c.limit != "" || c.order != "" || b.options.Decimal != ""))
	c.declared, c.ordered = !parsed, f.Type == factorType
	if c.ordered && f.Ordered {
		c.ordinalLevels = len(f.Levels)
	}
	rules, blanks := make([]*rule, len(f.Levels)), b.ruleForText(c, "")
	for code, level := range f.Levels {
		if !parsed {
			c.words, c.codes[level], rules[code] = append(c.words, occurrence{text: level}), code, b.ruleForText(c, level)
		}
		if len(f.Labels) == len(f.Levels) && f.Labels[code] != "" {
			c.setTextLabel(level, f.Labels[code])
		}
	}
	return func(cell []byte) bool {
		code, row := int(int32(binary.LittleEndian.Uint32(cell))), c.rows+1
		switch {
		case code >= len(f.Levels):
			return false
		case code < 0 || (f.Levels[code] == "" && !c.ordered):
			if blanks != nil {
				b.addRecoded(c, blanks, row)
			} else {
				c.add(math.NaN(), blank)
			}
		case parsed:
			b.addText(c, f.Levels[code], row)
		case rules[code] != nil:
			b.addRecoded(c, rules[code], row)
		default:
			c.words[code].line = cmp.Or(c.words[code].line, row)
			c.add(float64(code), notNumber)
		}
		return true
	}
}
