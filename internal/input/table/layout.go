package table

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

// layout is what a sheet says of its cells below the header, beside their values. The library
// gives this only by holding the whole sheet, and a matrix as large as its merged cells claim to be.
type layout struct {
	// merged has the cells that span several rows, by their first.
	merged map[int][]merge
	// unsaved counts, by column from 0, the formulas that have no value.
	unsaved map[int]int
	hidden  int // rows
}

type merge struct {
	place, lastLine int
	value           string
}

func decodePart[T any](archive *zip.Reader, name string) (value T, err error) {
	part, err := archive.Open(name)
	if err != nil {
		return value, err
	}
	return value, errors.Join(xml.NewDecoder(part).Decode(&value), part.Close())
}

// sheetPart returns the name in the archive of a sheet.
func sheetPart(archive *zip.Reader, sheet string) (string, error) {
	type entry struct {
		Name   string `xml:"name,attr"`
		Link   string `xml:"id,attr"`
		ID     string `xml:"Id,attr"`
		Target string `xml:"Target,attr"`
	}
	type list struct {
		Sheets []entry `xml:"sheets>sheet"`
		Links  []entry `xml:"Relationship"`
	}
	book, bookErr := decodePart[list](archive, "xl/workbook.xml")
	links, linksErr := decodePart[list](archive, "xl/_rels/workbook.xml.rels")
	for _, s := range book.Sheets {
		k := slices.IndexFunc(links.Links, func(l entry) bool { return l.ID == s.Link })
		if s.Name != sheet || k < 0 {
			continue
		}
		target := strings.ReplaceAll(links.Links[k].Target, `\`, "/")
		if absolute, ok := strings.CutPrefix(target, "/"); ok {
			return absolute, nil
		}
		return path.Join("xl", target), nil
	}
	return "", errors.Join(errors.New("its part is not listed"), bookErr, linksErr)
}

func readLayout(archive *zip.Reader, sheet string, headerLine int) (*layout, error) {
	l := &layout{merged: map[int][]merge{}, unsaved: map[int]int{}}
	name, err := sheetPart(archive, sheet)
	visit := func(read func(io.Reader) error) error {
		k := slices.IndexFunc(archive.File, func(f *zip.File) bool { return strings.EqualFold(f.Name, name) })
		if k < 0 {
			return errors.New("its part is lacking")
		}
		part, err := archive.File[k].Open()
		if err != nil {
			return err
		}
		return errors.Join(read(part), part.Close())
	}
	// Looking for a few bytes is far faster than parsing, and most sheets have none of them.
	plain := false
	if err == nil {
		err = visit(func(part io.Reader) (err error) {
			plain, err = lacks(part, "mergeCell ", "f>", "f/>", "<f ", `hidden="1"`, `hidden="true"`)
			return err
		})
	}
	if err == nil && !plain {
		err = visit(func(part io.Reader) error { return l.parse(part, headerLine) })
	}
	if err != nil {
		return nil, fmt.Errorf("the workbook is damaged: %w", err)
	}
	return l, nil
}

func lacks(r io.Reader, marks ...string) (bool, error) {
	const overlap = 16
	buffer := make([]byte, 1<<16)
	for {
		copy(buffer, buffer[len(buffer)-overlap:])
		n, err := io.ReadFull(r, buffer[overlap:])
		if slices.ContainsFunc(marks, func(mark string) bool { return bytes.Contains(buffer[:overlap+n], []byte(mark)) }) {
			return false, nil
		} else if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			return true, nil
		} else if err != nil {
			return false, err
		}
	}
}

func attribute(e xml.StartElement, name string) string {
	if k := slices.IndexFunc(e.Attr, func(a xml.Attr) bool { return a.Name.Local == name }); k >= 0 {
		return e.Attr[k].Value
	}
	return ""
}

// sheetCursor follows the parser through a sheet.
type sheetCursor struct {
	line, place int
	// Of the row, and of the cell.
	hidden, filled         bool
	formula, saved, isText bool
	within                 string
}

func (l *layout) parse(part io.Reader, headerLine int) error {
	var at sheetCursor
	for decoder := xml.NewDecoder(part); ; {
		token, err := decoder.RawToken()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		switch t := token.(type) {
		case xml.StartElement:
			l.start(&at, t)
		case xml.CharData:
			if at.within == "v" || at.within == "t" {
				at.saved, at.filled = true, true
			}
		case xml.EndElement:
			at.within = ""
			switch {
			case at.line <= headerLine:
			case t.Name.Local == "c" && at.formula && !at.saved:
				l.unsaved[at.place]++
			case t.Name.Local == "row" && at.hidden && at.filled:
				l.hidden++
			}
		}
	}
}

func (l *layout) start(at *sheetCursor, e xml.StartElement) {
	switch at.within = e.Name.Local; at.within {
	case "row":
		line, err := strconv.Atoi(attribute(e, "r"))
		if err != nil {
			line = at.line + 1
		}
		hidden, _ := strconv.ParseBool(attribute(e, "hidden")) // if absent, it is false
		*at = sheetCursor{line: line, place: -1, hidden: hidden}
	case "c":
		column, _, err := excelize.CellNameToCoordinates(attribute(e, "r"))
		if err != nil {
			column = at.place + 2
		}
		at.place, at.formula, at.saved, at.isText = column-1, false, false, attribute(e, "t") == "str"
	case "f":
		at.formula = true
	case "v": // a formula's text may be empty
		at.saved = at.isText
	case "mergeCell":
		from, to, _ := strings.Cut(attribute(e, "ref"), ":")
		column, first, errFrom := excelize.CellNameToCoordinates(from)
		if _, last, errTo := excelize.CellNameToCoordinates(to); errFrom == nil && errTo == nil && last > first {
			l.merged[first] = append(l.merged[first], merge{place: column - 1, lastLine: last})
		}
	}
}

// filled copies each merged cell's value down its rows, where they hold anything else.
func (l *layout) filled(next func() (record, error)) func() (record, error) {
	open := map[int]merge{}
	return func() (record, error) {
		r, err := next()
		if err != nil || r.filled() == 0 {
			return r, err
		}
		for place, m := range open {
			if m.lastLine < r.line {
				delete(open, place)
				continue
			}
			r.cells = append(r.cells, make([]string, max(place+1-len(r.cells), 0))...)
			r.cells[place] = m.value
		}
		for _, m := range l.merged[r.line] {
			if m.value = r.cell(m.place); m.value != "" {
				open[m.place] = m
			}
		}
		return r, nil
	}
}
