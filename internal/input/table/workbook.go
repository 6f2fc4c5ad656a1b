package table

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/strataboot/strataboot/internal/spelling"
)

// checkArchive refuses what is not a workbook, or claims to unpack too far.
// Package zip holds each member to the size that it claims.
func checkArchive(file *io.SectionReader) error {
	archive, err := zip.NewReader(file, file.Size())
	if err != nil {
		return fmt.Errorf("the workbook or zip file is damaged or cut short: %w", err)
	}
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
	case unpacksTooFar(uint64(file.Size()), unpacked):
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
			if err := rows.Error(); err != nil {
				return record{}, err
			}
			return record{}, io.EOF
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

func (b *builder) readWorkbook(file *io.SectionReader) (err error) {
	defer guard("workbook", &err)
	if err := checkArchive(file); err != nil {
		return err
	}
	book, err := excelize.OpenReader(file, excelize.Options{UnzipSizeLimit: maxWhole})
	if err != nil {
		return fmt.Errorf("the workbook is damaged: %w", err)
	}
	defer func() { err = errors.Join(err, book.Close()) }()

	sheets := book.GetSheetList()
	if name := b.options.Sheet; name != "" {
		i := slices.IndexFunc(sheets, func(s string) bool { return strings.EqualFold(s, name) })
		if i < 0 {
			return fmt.Errorf("there is no sheet %s; the sheets are %s", spelling.Quote(name), spelling.List(sheets))
		}
		sheets = sheets[i : i+1]
	}
	var best header
	var chosen []string
	for _, sheet := range sheets {
		if err := withSheet(book, sheet, func(next func() (record, error)) error {
			sample, err := readSample(next)
			switch h := b.findHeader(sample); {
			case best.names == nil || h.matches > best.matches:
				best, chosen = h, []string{sheet}
			case h.matches == len(b.columns):
				chosen = append(chosen, sheet)
			}
			return err
		}); err != nil {
			return fmt.Errorf("sheet %s: %w", spelling.Quote(sheet), err)
		}
	}
	if len(chosen) != 1 {
		return fmt.Errorf("choose one of the sheets %s with --sheet", spelling.List(chosen))
	}
	if err := withSheet(book, chosen[0], func(next func() (record, error)) error { return b.readRecords(best, next) }); err != nil {
		return fmt.Errorf("sheet %s: %w", spelling.Quote(chosen[0]), err)
	}
	return nil
}
