package table

import (
	"archive/zip"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/spelling"
)

// checkArchive refuses what is not a workbook, or claims to unpack too far.
// Package zip holds each member to the size that it claims.
func checkArchive(archive *zip.Reader, size int64) error {
	var names []string
	var unpacked uint64
	for _, member := range archive.File {
		names = append(names, member.Name)
		unpacked += min(member.UncompressedSize64, 2*maxWhole)
	}
	switch {
	case slices.Contains(names, "content.xml"):
		return errors.New("this is an OpenDocument spreadsheet; " + exportSheet)
	case slices.Contains(names, "xl/workbook.bin"):
		return errors.New("this is a binary Excel (.xlsb) workbook; " + exportSheet)
	case !slices.Contains(names, "xl/workbook.xml"):
		return fmt.Errorf("this is a zip archive that holds %s; unpack it and give the data file", spelling.List(names))
	case unpacked > maxWhole:
		return fmt.Errorf("the workbook unpacks to more than the limit of %d GiB; save the sheet as CSV", maxWhole>>30)
	case unpacksTooFar(uint64(size), unpacked):
		return errUnpacksTooFar
	}
	return nil
}

// withSheet gives read the rows of a sheet, with values as they are stored and
// not as they are shown.
func withSheet(book *excelize.File, sheet string, read func(next func() (record, error)) error) error {
	rows, err := book.Rows(sheet)
	if err != nil {
		return err
	}
	line := 0
	err = read(func() (record, error) {
		if !rows.Next() {
			return record{}, cmp.Or(rows.Error(), io.EOF)
		}
		line++
		cells, err := rows.Columns(excelize.Options{RawCellValue: true})
		return record{cells, line}, err
	})
	return errors.Join(err, rows.Close())
}

// guard turns a library's panic on a damaged file into an error.
func guard(kind string, err *error) {
	if p := recover(); p != nil {
		*err = fmt.Errorf("the %s is damaged: %v", kind, p)
	}
}

func (b *Cells) readWorkbook(file *io.SectionReader) (err error) {
	defer guard("workbook", &err)
	archive, err := zip.NewReader(file, file.Size())
	if err != nil {
		return fmt.Errorf("the workbook or zip file is damaged or cut short: %w", err)
	}
	if err := checkArchive(archive, file.Size()); err != nil {
		return err
	}
	book, err := excelize.OpenReader(file, excelize.Options{UnzipSizeLimit: maxWhole})
	if err != nil {
		return fmt.Errorf("the workbook is damaged: %w", err)
	}
	defer func() { err = errors.Join(err, book.Close()) }()

	b.day1970 = 25569
	if properties, err := book.GetWorkbookProps(); err == nil && properties.Date1904 != nil && *properties.Date1904 {
		b.day1970 = 24107
	}
	sheet, h, err := b.chooseSheet(book)
	if err != nil {
		return err
	}
	if err := b.readSheet(book, archive, sheet, h); err != nil {
		return fmt.Errorf("sheet %s: %w", spelling.Quote(sheet), err)
	}
	return nil
}

// chooseSheet takes the one whose header has the most hints.
func (b *Cells) chooseSheet(book *excelize.File) (sheet string, best Header, err error) {
	sheets := book.GetSheetList()
	if name := b.options.Sheet; name != "" {
		i := slices.IndexFunc(sheets, func(s string) bool { return strings.EqualFold(s, name) })
		if i < 0 {
			return "", best, fmt.Errorf("there is no sheet %s; the sheets are %s", spelling.Quote(name), spelling.List(sheets))
		}
		sheets = sheets[i : i+1]
	}
	var chosen []string
	for _, sheet := range sheets {
		if err := withSheet(book, sheet, func(next func() (record, error)) error {
			sample, err := readSample(next)
			switch h := b.findHeader(sample); {
			case best.Names == nil || h.matches > best.matches || (b.request.Hints == nil && best.width() < 2):
				best, chosen = h, []string{sheet}
			case h.matches == best.matches && (h.matches > 0 || (b.request.Hints == nil && h.width() >= 2)):
				chosen = append(chosen, sheet)
			}
			return err
		}); err != nil {
			return "", best, fmt.Errorf("sheet %s: %w", spelling.Quote(sheet), err)
		}
	}
	if len(chosen) != 1 {
		return "", best, message.Errorf("choose one of the sheets %s with %s", spelling.List(chosen), message.Flag("sheet"))
	}
	return chosen[0], best, nil
}

func (b *Cells) readSheet(book *excelize.File, archive *zip.Reader, sheet string, h Header) error {
	l, err := readLayout(archive, sheet, h.line)
	if err != nil {
		return err
	}
	if err := withSheet(book, sheet, func(next func() (record, error)) error { return b.readRecords(h, l.filled(next)) }); err != nil {
		return err
	}
	for k := range b.columns {
		if c := &b.columns[k]; l.unsaved[c.Place] > 0 {
			c.unusable = message.Errorf("the column %s has %d formula(s) with no saved value, as a program that does not calculate leaves them; "+
				"open the workbook in Excel or LibreOffice, and save it", message.Column(c.Name), l.unsaved[c.Place])
		}
	}
	if l.hidden > 0 {
		b.note("%d row(s) of the sheet are hidden, as by a filter, and are used all the same. To leave rows out, give %s.", l.hidden, message.Flag("where"))
	}
	return nil
}
