package statfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/strataboot/strataboot/internal/spelling"
)

// A transport file is made of cards, and each of its parts opens with one that starts so.
const (
	card       = 80
	headerMark = "HEADER RECORD*******"
	memberMark = headerMark + "MEMB"
)

// transport reads a .xpt file, as SAS's technical paper TS-140 and its sequel for version 8
// describe it.
type transport struct {
	*Reader
	version8 bool
	// column is the place in its card of the next byte of the rows.
	column int
}

func (r *Reader) openTransport(member string) {
	t := &transport{Reader: r}
	r.in.big = true
	t.version8 = strings.HasPrefix(t.header("LIB"), "V8")
	r.in.skip(2 * card)
	r.fill = t.fill
	r.finish = func(map[Key]string) {
		for other := (&transport{Reader: &Reader{in: r.in}, version8: t.version8}); r.in.more(); other.skipRows() {
			r.Others = append(r.Others, other.readMember())
		}
	}
	var names []string
	for r.in.ok() {
		name := t.readMember()
		if member == "" || strings.EqualFold(member, name) {
			return
		}
		names = append(names, name)
		t.skipRows()
		if !r.in.more() {
			r.in.stop(fmt.Errorf("there is no data set %s; the file holds %s", spelling.Quote(member), spelling.List(names)))
		}
	}
}

// header reads a part's first card, and returns the rest of it.
func (t *transport) header(part string) string {
	t.in.expect(headerMark + part)
	return string(t.in.field(card - len(headerMark+part)))
}

// count reads a number that ends so many bytes before the end of a card.
func count(rest string, digits, after int) int {
	n, _ := strconv.Atoi(strings.TrimSpace(rest[len(rest)-after-digits : len(rest)-after])) // 0 is refused, or harmless
	return n
}

func (t *transport) readMember() (name string) {
	in, nameWidth := t.in, 8
	if t.version8 {
		nameWidth = 32
	}
	size := count(t.header("MEMB"), 3, 2)
	t.header("DSC")
	name = string(unpadded(in.field(2 * card)[8:][:nameWidth]))
	variables, width := count(t.header("NAM"), 6, 22), 0
	if size != 140 && size != 136 {
		in.damaged("its variables' descriptions have an unknown size")
	}
	var displays []string
	for t.Variables, t.column = nil, 0; len(t.Variables) < variables && in.ok(); {
		description := in.field(size)
		width += t.addVariable(description, width)
		displays = append(displays, string(unpadded(description[56:64])))
	}
	in.skip(int64((card - len(t.Variables)*size%card) % card))
	t.readLongLabels(displays)
	t.header("OBS")
	for k, display := range displays {
		switch v := &t.Variables[k]; {
		case v.Number == nil:
		case sasDatetime.MatchString(display):
			v.toDays(secondsADay, from1960)
		case sasDate.MatchString(display):
			v.toDays(1, from1960)
		}
	}
	t.setWidth(width)
	if width == 0 {
		in.damaged("a data set has no variables")
	}
	return name
}

// The formats of SAS for a time in seconds, and then those for a date in days. Those of a time of day are neither.
var (
	sasDatetime = regexp.MustCompile(`(?i)^(DATETIME|DATEAMPM|MDYAMPM|(E|B|IS|ND)8601(D[NTXZ]|LX)|DT(DATE|MONYY|WKDATX|WEEKV|YEAR|YYQC)|NLDATM|[A-Z]{3}DFDT)`)
	sasDate     = regexp.MustCompile(`(?i)^(DATE|(E|B|IS|ND)8601DA|YYMM|MMDDYY|DDMMYY|MMYY|YYQ|YYMON|YYWEEK|MONYY|WEEKDAT|WORDDAT|NLDATE|JUL(IAN|DAY|DATE)|PDJUL|` +
		`[A-Z]{3}DF(DD|DE|DN|DWN|MN|MY|WDX|WKX)|H(EB)?DATE|J?NENGO|MINGUO|JDATE|(DAY|DOWNAME|MONNAME|MONTH|QTRR?|WEEKDAY|WEEK[UVW]|YEAR)\d*\.?$)`)
)

// addVariable returns the width of its values.
func (t *transport) addVariable(description []byte, at int) int {
	width := int(t.in.unsigned(description[4:6]))
	v := Variable{Name: string(unpadded(description[8:16])), Label: string(unpadded(description[16:56]))}
	if long := unpadded(description[88:120]); t.version8 && len(long) > 0 {
		v.Name = string(long)
	}
	switch {
	case t.in.unsigned(description[:2]) != 1:
		v.Text = func(row []byte) []byte { return unpadded(row[at : at+width]) }
	case width < 2 || width > 8:
		t.in.damaged("a number has an impossible width")
	default:
		v.Number = func(row []byte) float64 { return fromIBM(row[at : at+width]) }
	}
	t.Variables = append(t.Variables, v)
	return width
}

// readLongLabels reads version 8's part for names, labels and formats that overrun their fields.
func (t *transport) readLongLabels(displays []string) {
	in := t.in
	if !in.accept(headerMark + "LABELV") {
		return
	}
	rest := in.field(card - len(headerMark+"LABELV"))
	fields, size := 2, 0
	if rest[0] == '9' {
		fields = 4
	}
	// Writers differ in where the card has the count, so the next header marks the end.
	for in.ok() && !t.follows((card-size%card)%card, headerMark+"OBS") {
		k, widths := int(in.uint(2))-1, in.field(2*fields)
		size += 2 + len(widths)
		var texts [4]string
		for i := range fields {
			texts[i] = string(in.block(int64(in.unsigned(widths[2*i:][:2]))))
			size += len(texts[i])
		}
		if k < 0 || k >= len(t.Variables) {
			in.damaged("a label belongs to no variable")
			continue
		}
		t.Variables[k].Label = texts[1]
		if texts[2] != "" {
			displays[k] = texts[2]
		}
	}
	in.skip(int64((card - size%card) % card))
}

// follows reports whether some text comes after so many bytes.
func (t *transport) follows(after int, text string) bool {
	ahead, _ := t.in.source.Peek(after + len(text))
	return len(ahead) > after && string(ahead[after:]) == text
}

// fill knows the last row by what follows: spaces to the end of the card, and then another
// data set or nothing. Zeros pass for spaces only where they are too few to be a row.
func (t *transport) fill() error {
	padding := (card - t.column) % card
	ahead, err := t.in.source.Peek(padding + 1)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	fillers := " "
	if padding < len(t.row) {
		fillers = " \x00"
	}
	if len(ahead) >= padding && len(bytes.TrimLeft(ahead[:padding], fillers)) == 0 && (len(ahead) == padding || t.follows(padding, memberMark)) {
		t.in.skip(int64(padding))
		t.column = 0
		return io.EOF
	}
	t.column = (t.column + len(t.row)) % card
	if err := t.fillPlain(); !errors.Is(err, io.EOF) {
		return err
	}
	return io.ErrUnexpectedEOF
}

func (t *transport) skipRows() {
	for t.in.ok() {
		err := t.fill()
		if errors.Is(err, io.EOF) {
			return
		}
		t.in.stop(err)
	}
}

// fromIBM decodes a sign, an exponent of 16 and a fraction, which may be cut short. A missing
// value has no fraction, and its letter for an exponent.
func fromIBM(field []byte) float64 {
	var whole [8]byte
	copy(whole[:], field)
	first, fraction := whole[0], binary.BigEndian.Uint64(whole[:])&(1<<56-1)
	if fraction == 0 && (first == '.' || first == '_' || (first >= 'A' && first <= 'Z')) {
		return math.NaN()
	}
	scale := math.Float64frombits(uint64(first>>7)<<63 | uint64(1023+4*(int(first&0x7f)-64)-56)<<52)
	return float64(int64(fraction)) * scale
}
