package statfile

import (
	"fmt"
	"maps"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// Stata's types, as numbered from format 117. A lesser number is text of that width.
const (
	stataLongestText = 2045
	stataLongText    = 32768
	stataAlias       = 65525
	stataDouble      = 65526
	stataFloat       = 65527
	stataLong        = 65528
	stataInt         = 65529
	stataByte        = 65530
)

// stata reads a .dta file, as `help dta` describes it.
type stata struct {
	*Reader
	version int
	// The widths of a name, a display format and a variable's label.
	name, display, label int
	// labelSets names each variable's set of value labels.
	labelSets []string
}

func (r *Reader) openStata() {
	s, in := &stata{Reader: r, name: 33, display: 49, label: 81}, r.in
	var variables int64
	if in.accept("<stata_dta>") {
		variables = s.taggedHeader()
	} else {
		variables = s.plainHeader()
	}
	var types []int
	s.section("variable_types", func() {
		for ; variables > 0 && in.ok(); variables-- {
			types = append(types, s.readType())
		}
	})
	column := func(tag string, width int) (texts []string) {
		s.section(tag, func() {
			for len(texts) < len(types) && in.ok() {
				texts = append(texts, string(untilZero(in.field(width))))
			}
		})
		return texts
	}
	names := column("varnames", s.name)
	s.section("sortlist", func() { in.skip(int64(len(types)+1) * int64(s.countWidth())) })
	displays := column("formats", s.display)
	s.labelSets = column("value_label_names", s.name)
	labels := column("variable_labels", s.label)
	s.section("characteristics", s.skipCharacteristics)
	s.tag("<data>")
	offset := 0
	for k := 0; k < len(types) && in.ok(); k++ {
		v := Variable{Name: names[k], Label: labels[k]}
		offset += s.setReader(&v, types[k], offset)
		if clock := stataClock.FindStringSubmatch(displays[k]); clock != nil && v.Number != nil {
			v.toDays(map[bool]float64{true: 1, false: 1000 * secondsADay}[clock[1] == "td" || clock[1] == "d"], from1960)
		}
		r.Variables = append(r.Variables, v)
	}
	r.setWidth(offset)
	r.finish = s.finish
}

var stataClock = regexp.MustCompile(`^%-?(td|d|tc|tC)`)

func (s *stata) tagged() bool { return s.version >= 117 }

// countWidth is that of a variable's number.
func (s *stata) countWidth() int {
	if s.version == 119 || s.version == 121 {
		return 4
	}
	return 2
}

func (s *stata) tag(text string) {
	if s.tagged() {
		s.in.expect(text)
	}
}

func (s *stata) section(name string, read func()) {
	s.tag("<" + name + ">")
	read()
	s.tag("</" + name + ">")
}

func (s *stata) checkVersion(oldest, newest int) {
	if s.version < oldest || s.version > newest {
		s.in.stop(fmt.Errorf("this is a Stata file of format %d, and only 110 to 121 (Stata 7 to 18) can be read; "+
			`in R, run: write.csv(haven::read_dta("data.dta"), "data.csv", row.names = FALSE)`, s.version))
	}
}

func (s *stata) plainHeader() (variables int64) {
	in := s.in
	start := in.field(4)
	s.version, in.big = int(start[0]), start[1] == 1
	s.checkVersion(110, 115)
	if s.version <= 113 {
		s.display = 12
	}
	variables, s.rows = int64(in.uint(2)), int64(in.uint(4))
	in.skip(81 + 18) // the label and the time
	return variables
}

func (s *stata) taggedHeader() (variables int64) {
	in := s.in
	in.expect("<header><release>")
	s.version, _ = strconv.Atoi(string(in.field(3))) // 0 is refused
	s.checkVersion(117, 121)
	rowsWidth, labelWidth := 4, 1
	if s.version > 117 {
		s.name, s.display, s.label, s.Encoding, rowsWidth, labelWidth = 129, 57, 321, "utf-8", 8, 2
	}
	in.expect("</release>")
	s.section("byteorder", func() { in.big = string(in.field(3)) == "MSF" })
	s.section("K", func() { variables = int64(in.uint(s.countWidth())) })
	s.section("N", func() { s.rows = int64(min(in.uint(rowsWidth), math.MaxInt64)) })
	s.section("label", func() { in.skip(int64(in.uint(labelWidth))) })
	s.section("timestamp", func() { in.skip(int64(in.uint(1))) })
	in.expect("</header>")
	s.section("map", func() { in.skip(14 * 8) })
	return variables
}

func (s *stata) readType() int {
	if s.tagged() {
		return int(s.in.uint(2))
	}
	code := int(s.in.uint(1))
	if s.version == 110 { // a letter for a number, or 127 more than the width of a text
		if k := strings.IndexByte("bilfd", byte(code)); k >= 0 {
			return stataByte - k
		}
		if code <= 127 {
			s.in.damaged("a variable has an unknown type")
		}
		return max(code-127, 0)
	}
	if code > 250 { // byte, int, long, float and double
		return stataByte - (code - 251)
	}
	return code
}

func (s *stata) skipCharacteristics() {
	in := s.in
	for s.tagged() && in.accept("<ch>") {
		in.skip(int64(in.uint(4)))
		in.expect("</ch>")
	}
	for more := !s.tagged(); more; {
		more = in.uint(1) != 0
		in.skip(in.int32())
	}
}

// setReader returns the width of a type. Stata's missing values lie at the top of its range: 27 of them, or one before format 113.
func (s *stata) setReader(v *Variable, code, at int) (width int) {
	in, missing := s.in, 27.0
	if s.version < 113 {
		missing = 1
	}
	number := func(size int, largest float64, decode func(bits uint64) float64) int {
		v.Number = func(row []byte) float64 {
			if x := decode(in.unsigned(row[at : at+size])); x <= largest {
				return x
			}
			return math.NaN()
		}
		return size
	}
	switch {
	case code == stataByte:
		return number(1, math.MaxInt8-missing, func(bits uint64) float64 { return float64(int8(bits)) })
	case code == stataInt:
		return number(2, math.MaxInt16-missing, func(bits uint64) float64 { return float64(int16(bits)) })
	case code == stataLong:
		return number(4, math.MaxInt32-missing, func(bits uint64) float64 { return float64(int32(bits)) })
	case code == stataFloat:
		v.Single = true
		return number(4, math.MaxFloat32/2, func(bits uint64) float64 { return float64(math.Float32frombits(uint32(bits))) })
	case code == stataDouble:
		return number(8, math.MaxFloat64/2, math.Float64frombits)
	case code == stataLongText:
		v.Key = func(row []byte) Key { return Key(in.unsigned(row[at : at+8])) }
		return 8
	case code == stataAlias: // its values are in another file
		code = 0
	case code > stataLongestText:
		in.damaged("a variable has an unknown type")
		return 0
	}
	v.Text = func(row []byte) []byte { return untilZero(row[at : at+code]) }
	return code
}

func (s *stata) finish(texts map[Key]string) {
	in, sets := s.in, map[string]map[float64]string{}
	s.tag("</data>")
	s.section("strls", func() { s.readLongTexts(texts) })
	s.section("value_labels", func() {
		for in.accept("<lbl>") || (!s.tagged() && in.more()) {
			size, name := in.int32(), string(untilZero(in.field(s.name + 3)[:s.name]))
			sets[name] = s.valueLabels(in.block(size))
			s.tag("</lbl>")
		}
	})
	for k, name := range s.labelSets {
		if v := &s.Variables[k]; v.Number != nil && !v.Date && name != "" {
			v.NumberLabels = sets[name]
		}
	}
}

// key packs a variable's number, in so many bytes, with a row's.
func (s *stata) key(variable, row uint64, width int) Key {
	if s.in.big {
		return Key(variable<<(8*(8-width)) | row)
	}
	return Key(row<<(8*width) | variable)
}

func (s *stata) readLongTexts(texts map[Key]string) {
	in, rowWidth, widths := s.in, 8, []int{2}
	if s.version == 117 {
		rowWidth, widths = 4, []int{4}
	} else if s.countWidth() == 4 {
		widths = []int{3, 2} // haven writes these formats with the keys of format 118
	}
	found := [2]map[Key]string{{}, {}}
	for in.accept("GSO") {
		variable, row := in.uint(4), in.uint(rowWidth)
		in.skip(1) // whether it is binary
		text := untilZero(in.block(int64(in.uint(4))))
		for k, width := range widths {
			if _, wanted := texts[s.key(variable, row, width)]; wanted {
				found[k][s.key(variable, row, width)] = string(text)
			}
		}
	}
	delete(texts, 0)
	for _, own := range found {
		delete(own, 0)
		if len(own) == len(texts) {
			maps.Copy(texts, own)
			return
		}
	}
	in.damaged("a long text is lacking")
}

// valueLabels reads a table: a count, the texts' size, their offsets, the values, and the texts.
func (s *stata) valueLabels(table []byte) map[float64]string {
	if len(table) < 8 || s.in.unsigned(table[:4]) > uint64(len(table)-8)/8 {
		s.in.damaged("a table of value labels overruns its length")
		return nil
	}
	count := int(s.in.unsigned(table[:4]))
	// The labels are slices of one string, so those that overlap cost nothing.
	labels, texts := map[float64]string{}, table[8+8*count:]
	all := string(texts)
	for k := range count {
		from, value := s.in.unsigned(table[8+4*k:][:4]), int32(s.in.unsigned(table[8+4*(count+k):][:4]))
		if from < uint64(len(texts)) {
			label := texts[from:]
			labels[float64(value)] = all[from:][:len(untilZero(label[:min(len(label), longestLabel)]))]
		}
	}
	return labels
}

// longestLabel is more than any message shows.
const longestLabel = 500
