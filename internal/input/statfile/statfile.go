// Package statfile reads the files of Stata (.dta, formats 110 to 121), SPSS (.sav and
// .zsav) and SAS (transport, versions 5 and 8).
//
// Each is a dictionary and then rows of one width, so they share a [Reader]. It reads
// forwards only, and holds one row. No length in a file is trusted: memory grows only with
// the bytes that are really there.
package statfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
)

// maxRow bounds a row, in bytes (heuristic).
const maxRow = 8 << 20

// Variable is a column. Its texts are in the file's encoding.
type Variable struct {
	Name, Label string
	// Number reads a row's value, which is NaN if it is missing or declared so. It is nil for text.
	Number func(row []byte) float64
	// Date says that the numbers are days since 1970, with a fraction for the time of day.
	Date bool
	// Single says that they were stored in 32 bits.
	Single bool
	// Text reads a row's text, which is empty if it is declared missing. The result is valid
	// until the next call.
	Text func(row []byte) []byte
	// Key is set instead where the texts follow the rows; see [Reader.Finish].
	Key func(row []byte) Key
	// The labels of its values are complete after [Reader.Finish].
	NumberLabels map[float64]string
	TextLabels   map[string]string
}

// Key names one of Stata's long texts. The zero Key is the empty text.
type Key uint64

// Reader is an open file.
type Reader struct {
	Variables []Variable
	// Encoding is the one that the file declares, or "".
	Encoding string
	// Weight is the variable that the file declares as its weight, or "".
	Weight string
	// Others names the further data sets of a transport file, after [Reader.Finish].
	Others []string

	in *cursor
	// rows is the number that the file claims, or −1.
	rows, read int64
	row        []byte
	// fill reads a row, or returns io.EOF where the rows end properly.
	fill   func() error
	finish func(texts map[Key]string)
}

// Format is one of the three.
type Format string

// The formats.
const (
	Stata     Format = "Stata"
	SPSS      Format = "SPSS"
	Transport Format = "SAS transport"
)

// Recognise returns the format that starts so, or "".
func Recognise(head []byte) Format {
	switch starts := func(magic string) bool { return bytes.HasPrefix(head, []byte(magic)) }; {
	case starts("<stata_dta>"), len(head) > 4 && head[0] >= 102 && head[0] <= 115 && head[1] <= 2 && head[2] == 1:
		return Stata
	case starts("$FL2"), starts("$FL3"):
		return SPSS
	case starts(headerMark + "LIB"):
		return Transport
	}
	return ""
}

// Open reads a file's dictionary. member, if not "", names a data set of a transport file.
func Open(format Format, source *bufio.Reader, member string) (*Reader, error) {
	r := &Reader{in: &cursor{source: source, format: format}, rows: -1, finish: func(map[Key]string) {}}
	r.fill = r.fillPlain
	switch format {
	case Stata:
		r.openStata()
	case SPSS:
		r.openSPSS()
	case Transport:
		r.openTransport(member)
	}
	if len(r.row) == 0 {
		r.in.stop(fmt.Errorf("the %s file has no variables", format))
	}
	return r, r.in.err
}

func (r *Reader) setWidth(width int) {
	if width > maxRow {
		r.in.stop(fmt.Errorf("a row is longer than the limit of %d MiB", maxRow>>20))
		return
	}
	r.row = make([]byte, width)
}

func (r *Reader) fillPlain() error {
	_, err := io.ReadFull(r.in.source, r.row)
	return err
}

// Next returns a row, which is valid until the next call, or io.EOF after the last.
func (r *Reader) Next() ([]byte, error) {
	if r.read == r.rows {
		return nil, io.EOF
	}
	switch err := r.fill(); {
	case err == nil:
		r.read++
		return r.row, nil
	case errors.Is(err, io.EOF) && r.rows < 0:
		return nil, io.EOF
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return nil, fmt.Errorf("the %s file is cut short, in row %d", r.in.format, r.read+1)
	default:
		return nil, err
	}
}

// Finish reads what follows the last row. It sets the long texts whose keys are in the map.
func (r *Reader) Finish(texts map[Key]string) error {
	r.finish(texts)
	return r.in.err
}

// toDays makes a variable that counts some units from an epoch into a date.
func (v *Variable) toDays(unitsADay, epochToUnix float64) {
	number := v.Number
	v.Number, v.Date, v.Single = func(row []byte) float64 { return (number(row) - epochToUnix*unitsADay) / unitsADay }, true, false
}

// The days to 1970 from the epoch of Stata and SAS, and from that of SPSS.
const (
	from1960    = 3653
	from1582    = 141428
	secondsADay = 86400
)

// untilZero cuts a field at its first zero byte.
func untilZero(field []byte) []byte {
	field, _, _ = bytes.Cut(field, []byte{0})
	return field
}

func unpadded(field []byte) []byte { return bytes.TrimRight(field, " \x00") }
