package statfile

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// spss reads a .sav file, as the developers' guide of GNU PSPP describes it. A row is made
// of elements of eight bytes.
type spss struct {
	*Reader
	entries []*spssEntry
	// elements has each element's entry, or nil where a text goes on.
	elements      []*spssEntry
	systemMissing float64
	// extensions holds the records of type 7 by their subtype.
	extensions map[int64][]byte
}

// spssEntry is a variable, or a segment of a text of over 255 bytes.
type spssEntry struct {
	Variable
	at, width, display int
	// The first two missing values are a range, if it has one.
	missing  [][]byte
	hasRange bool
}

// The subtypes of the extensions that bear on the values.
const (
	spssIntegers    = 3
	spssFloats      = 4
	spssLongNames   = 13
	spssLongTexts   = 14
	spssEncoding    = 20
	spssTextLabels  = 21
	spssTextMissing = 22
)

func (r *Reader) openSPSS() {
	s, in := &spss{Reader: r, systemMissing: -math.MaxFloat64, extensions: map[int64][]byte{}}, r.in
	in.skip(4 + 60) // the magic and the product
	in.big = in.field(4)[0] == 0
	in.skip(4) // the elements in a row, which the records tell more surely
	compression, weight := in.int32(), in.int32()
	r.rows = max(in.int32(), -1)
	bias := math.Float64frombits(in.uint(8))
	in.skip(9 + 8 + 64 + 3) // the date, the time and the label
	for in.ok() && s.readRecord() {
	}
	if !in.ok() {
		return
	}
	s.setVariables()
	if weight > 0 && weight <= int64(len(s.elements)) && s.elements[weight-1] != nil {
		r.Weight = s.elements[weight-1].Name
	}
	r.setWidth(8 * len(s.elements))
	switch compression {
	case 0:
	case 1:
		r.fill = s.newBytecode(in.source, bias).fill
	case 2:
		r.fill = s.newBytecode(s.inflated(), bias).fill
	default:
		in.damaged("its compression is unknown")
	}
}

// readRecord reports whether the dictionary goes on.
func (s *spss) readRecord() bool {
	switch in := s.in; in.int32() {
	case 2:
		s.readEntry()
	case 3:
		s.readLabels()
	case 6: // lines of documents
		in.skip(80 * in.int32())
	case 7:
		subtype, size := in.int32(), in.int32()*in.int32()
		s.extensions[subtype] = append(s.extensions[subtype], in.block(size)...)
	case 999:
		in.skip(4)
		return false
	default:
		in.damaged("a record has an unknown type")
	}
	return true
}

func (s *spss) readEntry() {
	in := s.in
	width, labelled, missing, display := in.int32(), in.int32(), in.int32(), in.int32()
	in.skip(4) // the format for writing
	e := &spssEntry{at: 8 * len(s.elements), width: int(width), display: int(display >> 16 & 0xff), hasRange: missing < 0}
	e.Name = string(unpadded(in.field(8)))
	if labelled != 0 {
		size := in.int32()
		e.Label = string(in.block(size))
		in.skip(-size & 3)
	}
	if width < -1 || width > 255 || missing < -3 || missing == -1 || missing > 3 {
		in.damaged("a variable has an impossible width, or number of missing values")
		return
	}
	for range max(missing, -missing) {
		e.missing = append(e.missing, in.field(8))
	}
	if width < 0 {
		s.elements = append(s.elements, nil)
		return
	}
	s.entries, s.elements = append(s.entries, e), append(s.elements, e)
}

// readLabels reads a set of labels, and the record after it that lists their variables.
func (s *spss) readLabels() {
	in, numbers, texts := s.in, map[float64]string{}, map[string]string{}
	for count := in.int32(); count > 0 && in.ok(); count-- {
		value, size := in.field(8), int(in.uint(1))
		label := string(in.field(size | 7)[:size])
		numbers[s.number(value)], texts[string(unpadded(value))] = label, label
	}
	if in.int32() != 4 {
		in.damaged("some value labels belong to no variable")
	}
	for count := in.int32(); count > 0 && in.ok(); count-- {
		if k := in.int32(); k < 1 || k > int64(len(s.elements)) || s.elements[k-1] == nil {
			in.damaged("some value labels belong to no variable")
		} else if e := s.elements[k-1]; e.width == 0 {
			e.NumberLabels = numbers
		} else {
			e.TextLabels = texts
		}
	}
}

func (s *spss) number(element []byte) float64 { return math.Float64frombits(s.in.unsigned(element)) }

// pairs reads an extension of NAME=value, separated by tabs.
func (s *spss) pairs(subtype int64) map[string]string {
	pairs := map[string]string{}
	for pair := range strings.SplitSeq(string(s.extensions[subtype]), "\t") {
		if name, value, ok := strings.Cut(strings.Trim(pair, "\x00"), "="); ok {
			pairs[upperASCII(name)] = value
		}
	}
	return pairs
}

func (s *spss) setEncoding() {
	if s.Encoding = string(unpadded(s.extensions[spssEncoding])); s.Encoding != "" || len(s.extensions[spssIntegers]) != 32 {
		return
	}
	// Old releases wrote 2 or 3, for ASCII, whatever the text was in.
	if page := s.in.unsigned(s.extensions[spssIntegers][28:]); page > 4 {
		s.Encoding = fmt.Sprint("cp", page)
	}
}

// upperASCII leaves all other bytes alone: a name is in the file's encoding, and a short one may end within a character.
func upperASCII(name string) string {
	upper := []byte(name)
	for i, c := range upper {
		if c >= 'a' && c <= 'z' {
			upper[i] -= 'a' - 'A'
		}
	}
	return string(upper)
}

func (s *spss) setVariables() {
	s.setEncoding()
	if len(s.extensions[spssFloats]) == 24 {
		s.systemMissing = s.number(s.extensions[spssFloats][:8])
	}
	names, widths := s.pairs(spssLongNames), s.pairs(spssLongTexts)
	var variables [][]*spssEntry
	byName := map[string]*spssEntry{}
	for rest := s.entries; len(rest) > 0; {
		e, short, segments := rest[0], upperASCII(rest[0].Name), 1
		if width, err := strconv.Atoi(widths[short]); err == nil && width > 255 {
			segments = min(1+(width-1)/252, len(rest))
		}
		if long := names[short]; long != "" {
			e.Name = long
		}
		variables, rest, byName[upperASCII(e.Name)] = append(variables, rest[:segments]), rest[segments:], e
	}
	s.readTextExtensions(byName)
	for _, segments := range variables {
		if slices.ContainsFunc(segments, func(e *spssEntry) bool { return e.at+e.width > 8*len(s.elements) }) {
			s.in.damaged("a text overruns its row")
		}
		if segments[0].width == 0 {
			s.setNumber(segments[0])
		} else {
			setText(segments)
		}
		s.Variables = append(s.Variables, segments[0].Variable)
	}
}

// readTextExtensions takes the labels and the missing values of texts of over eight bytes.
func (s *spss) readTextExtensions(byName map[string]*spssEntry) {
	each := func(subtype int64, read func(in *cursor, e *spssEntry)) {
		in, done := s.in.within(s.extensions[subtype])
		for in.more() {
			e := byName[upperASCII(string(in.block(in.int32())))]
			if e == nil || e.width == 0 {
				e = new(spssEntry)
			}
			read(in, e)
		}
		done()
	}
	each(spssTextLabels, func(in *cursor, e *spssEntry) {
		in.skip(4) // the width
		e.TextLabels = map[string]string{}
		for count := in.int32(); count > 0 && in.ok(); count-- {
			value := string(unpadded(in.block(in.int32())))
			e.TextLabels[value] = string(in.block(in.int32()))
		}
	})
	each(spssTextMissing, func(in *cursor, e *spssEntry) {
		count, size := in.uint(1), in.int32()
		for k := range count {
			// Old versions of PSPP repeat the size before each value.
			if next, _ := in.source.Peek(4); k > 0 && len(next) == 4 && int64(in.unsigned(next)) == size {
				in.skip(4)
			}
			e.missing = append(e.missing, in.block(size))
		}
	})
}

// spssDates are the display formats of a point in time.
var spssDates = []int{20, 22, 23, 24, 28, 29, 30, 38, 39, 41}

func (s *spss) setNumber(e *spssEntry) {
	codes, low, high := []float64{s.systemMissing}, math.Inf(1), math.Inf(-1)
	for _, code := range e.missing {
		codes = append(codes, s.number(code))
	}
	if e.hasRange {
		low, high = codes[1], codes[2]
	}
	e.Number = func(row []byte) float64 {
		x := s.number(row[e.at : e.at+8])
		if (x >= low && x <= high) || slices.Contains(codes, x) {
			return math.NaN()
		}
		return x
	}
	if slices.Contains(spssDates, e.display) {
		e.toDays(secondsADay, from1582)
		e.NumberLabels = nil
	}
}

func setText(segments []*spssEntry) {
	var joined []byte
	e := segments[0]
	e.Text = func(row []byte) []byte {
		joined = joined[:0]
		for _, segment := range segments {
			joined = append(joined, row[segment.at:][:segment.width]...)
		}
		text := unpadded(joined)
		if slices.ContainsFunc(e.missing, func(code []byte) bool { return bytes.Equal(unpadded(code), text) }) {
			return nil
		}
		return text
	}
}
