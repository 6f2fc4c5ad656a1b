package table

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/parquet-go/parquet-go"
	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

const clean = `z,dose mg,income,région,notes
1,0.25,1234.5,Süd,x
0,-1.125,987654,Nord,y
1,NA,12,Süd,z
0,3,1000,NA,w
`

var wants = []Want{{Name: "z"}, {Name: "dose mg", Kind: Numbers}, {Name: "income"}, {Name: "région"}}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// read gives some columns by name, in all the rows.
func read(r io.Reader, wants []Want, o Options) (*Table, error) {
	request := Request{Choose: func(h Header) (picks []Pick, err error) {
		for _, w := range wants {
			p := Pick{Name: w.Name, Verbatim: w.Kind == Labels}
			if p.Place, err = h.Find(w.Name); err != nil {
				return nil, err
			}
			picks = append(picks, p)
		}
		return picks, nil
	}}
	for _, w := range wants {
		request.Hints = append(request.Hints, w.Name)
	}
	cells, err := Scan(r, request, o)
	if err != nil {
		return nil, err
	}
	t := &Table{Rows: cells.Rows, Notes: cells.Notes, Columns: make([]Column, len(wants))}
	for k := 0; k < len(wants) && err == nil; k++ {
		t.Columns[k], err = cells.Column(k, wants[k].Kind, nil)
	}
	return t, err
}

func encoded(e encoding.Encoding, text string) string { return must(e.NewEncoder().String(text)) }

func zipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	must(w.Write([]byte(text)))
	must(0, w.Close())
	return out.String()
}

// workbook has the table below a title on each of the named sheets.
func workbook(sheets ...string) string {
	book := excelize.NewFile()
	must(0, book.SetCellStr("Sheet1", "A1", "About this study"))
	for _, sheet := range sheets {
		must(book.NewSheet(sheet))
		for i, row := range [][]any{
			{"Trial results"}, {}, {"z", "dose mg", "income", "région"},
			{1, 0.25, 1234.5, "Süd"}, {0, -1.125, 987654, "Nord"}, {1, nil, "12", "Süd"}, {0, 3, 1000},
		} {
			must(0, book.SetSheetRow(sheet, fmt.Sprint("B", i+1), &row))
		}
		must(0, book.SetCellStyle(sheet, "C4", "D7", must(book.NewStyle(&excelize.Style{NumFmt: 3})))) // shown as whole numbers
	}
	return must(book.WriteToBuffer()).String()
}

func parquetFile(options ...parquet.WriterOption) string {
	type row struct {
		Z      int32    `parquet:"z"`
		Dose   *float32 `parquet:"dose mg,optional"`
		Income int64    `parquet:"income,decimal(2:18)"`
		Region *string  `parquet:"région,optional,dict"`
		Other  []int    `parquet:"other"`
	}
	var out bytes.Buffer
	must(0, parquet.Write(&out, []row{
		{1, new(float32(0.25)), 123450, new("Süd"), nil}, {0, new(float32(-1.125)), 98765400, new("Nord"), []int{1, 2}},
		{1, nil, 1200, new("Süd"), nil}, {0, new(float32(3)), 100000, nil, nil},
	}, append(options, parquet.MaxRowsPerRowGroup(3))...))
	return out.String()
}

func edit(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }

func savedForms() map[string]string {
	forms := map[string]string{
		"semicolons":                   edit(",", ";"),
		"tabs":                         edit(",", "\t"),
		"bars":                         edit(",", "|"),
		"spaces":                       edit("dose mg", `"dose mg"`, ",", "   ", "\n", " \n "),
		"decimal commas":               edit(",", ";", ".", ","),
		"quoted commas":                edit("0.25", `"0,25"`, "-1.125", `"-1,125"`, "1234.5", `"1234,5"`),
		"thousands":                    edit("1234.5", `"1,234.5"`, "987654", `"987,654"`, "1000", `"1,000"`),
		"German thousands":             edit("1234.5", "1.234,5", "987654", "987.654", "1000", "1.000", ",", ";", ".", ","),
		"spaced thousands":             edit("1234.5", "1\u202f234.5", "987654", "987 654", "1000", "1'000"),
		"currency and minus":           edit("1234.5", `"$1,234.50"`, "12,", "12 €,", "-1.125", "−1.125"),
		"full-width":                   edit("-1.125", "－１．１２５"),
		"fenced":                       "```csv\n" + clean + "```\n",
		"accounting":                   edit("-1.125", "(1.125)", "987654", "9.87654E+05"),
		"UTF-8 mark":                   "\ufeff" + edit("z,dose", `"z",dose`),
		"UTF-16 LE":                    encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), edit(",", "\t", "\n", "\r\n")),
		"UTF-16 BE":                    encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM), clean),
		"UTF-16 unmarked":              encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), clean),
		"Windows-1252":                 encoded(charmap.Windows1252, clean),
		"decomposed":                   edit("é", "e\u0301", "ü", "u\u0308"),
		"CRLF":                         edit("\n", "\r\n"),
		"CR":                           edit("\n", "\r"),
		"no last line end":             strings.TrimSpace(clean),
		"titles":                       "sep=,\nThe trial, by z\n\n,,,,\n" + clean,
		"empty rows":                   edit("\n", "\n,,,,\n\n"),
		"a note below":                 clean + "\nSource: the registry\n",
		"a row of units":               edit("notes\n", "notes\n,mg,EUR,,\n"),
		"totals":                       clean + "Total,2.125,989900.5,,\n\nSource: the registry\n",
		"write.csv":                    edit("z,dose", `"",z,dose`, "\n1,0", "\n\"1\",1,0", "\n0,-", "\n2,0,-", "\n1,N", "\n3,1,N", "\n0,3", "\n4,0,3"),
		"write.table":                  edit("\n1,0", "\na,1,0", "\n0,-", "\nb,0,-", "\n1,N", "\nc,1,N", "\n0,3", "\nd,0,3"),
		"trailing commas":              strings.Replace(edit("\n", ",\n"), ",\n", "\n", 1),
		"headers":                      edit("z,dose mg,income", " Z , Dose.MG ,INCOME"),
		"padded cells":                 edit(",", " , "),
		"quoted notes":                 edit(",x", `,"a, ""b""`+"\nc\"", ",y", `,5" pipe`),
		"gzip":                         zipped(clean),
		"xlsx":                         workbook("Data"),
		"Parquet, snappy":              parquetFile(parquet.Compression(&parquet.Snappy)),
		"Parquet, snappy, first pages": parquetFile(parquet.Compression(&parquet.Snappy), parquet.DataPageVersion(1)),
		"Parquet, LZ4":                 parquetFile(parquet.Compression(&parquet.Lz4Raw)),
		"Parquet":                      parquetFile(),
	}
	for _, missing := range []string{"", ".", ".a", ".Z", "._", "NaN", "nan", "#N/A", "<NA>", "NULL", "N/A"} {
		forms["missing as "+missing] = edit("NA", missing)
	}
	forms["missing as None"] = edit("1,NA", "1,None")
	return forms
}

func sameColumns(a, b Column) bool {
	return a.Name == b.Name && slices.Equal(a.Levels, b.Levels) &&
		slices.EqualFunc(a.Values, b.Values, func(x, y float64) bool { return x == y || (math.IsNaN(x) && math.IsNaN(y)) })
}

func expectClean(t *testing.T, file string, o Options) {
	t.Helper()
	want := []Column{
		{Name: "z", Values: []float64{1, 0, 1, 0}}, {Name: "dose mg", Values: []float64{0.25, -1.125, math.NaN(), 3}},
		{Name: "income", Values: []float64{1234.5, 987654, 12, 1000}}, {Name: "région", Values: []float64{1, 0, 1, math.NaN()}, Levels: []string{"Nord", "Süd"}},
	}
	got, err := read(iotest.OneByteReader(strings.NewReader(file)), wants, o)
	if err != nil || got.Rows != 4 || !slices.EqualFunc(got.Columns, want, sameColumns) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestFormsReadAsTheCleanFile(t *testing.T) {
	expectClean(t, clean, Options{})
	for name, file := range savedForms() {
		t.Run(name, func(t *testing.T) { expectClean(t, file, Options{}) })
	}
}

func TestOptions(t *testing.T) {
	expectClean(t, workbook("Old", "New"), Options{Sheet: "new"})
	expectClean(t, edit("1,NA", "1,-99.0", "NA,w", "refused,w"), Options{Missing: []string{"-99", "refused"}})
	expectClean(t, encoded(charmap.Macintosh, clean), Options{Encoding: "macintosh"})
	for mark, want := range map[string]float64{".": 1234, ",": 1.234} {
		if got, err := read(strings.NewReader("a;b\n1,234;1\n"), []Want{{Name: "a"}}, Options{Decimal: mark}); err != nil || got.Columns[0].Values[0] != want {
			t.Errorf("--decimal %s: got %v, %v", mark, got, err)
		}
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	for _, c := range [][2]string{
		{edit("987654", "about 9"), `line 3, column "income": "about 9" is not a number`},
		{edit("0.25", "<0.5"), `line 2, column "dose mg": "<0.5" is not a number`},
		{edit("1000", "-Inf"), `line 5, column "income": "-Inf" is infinite`},
		{edit("1000", "1e999"), `line 5, column "income": "1e999" is infinite`},
		{edit("1234.5", "5%", "987654", "6%", "12,", "7%,", "1000", "8%"), "is a percentage"},
		{edit("-1.125", `"-1,12"`), `line 3, column "dose mg": "-1,12" has a decimal comma, but "0.25" on line 2`},
		{edit("0.25", "1", "-1.125", "2", "1234.5", `"1,234"`), `line 2, column "income": "1,234" may be a decimal`},
		{edit("0.25", "1", "1234.5", "5", ",", ";"), `line 3, column "dose mg": "-1.125" may be a decimal`},
		{edit("1234.5", "1,234.5"), "line 2 has 6 values"},
		{edit(",12,Süd,z", ",12"), "line 4 has 3 values"},
		{edit(",y", `,"y`), "line 3: a quotation mark is not closed"},
		{edit("\n0,3", "\nSecond wave\n0,3"), `line 5: "Second wave" stands among the rows`},
		{edit("Süd,z", "S\xfcd,z"), `line 4, column "région": "Süd" is not UTF-8`},
		{edit("Nord", "No\x00rd"), "line 3 holds a NUL"},
		{edit("income", "incomes"), `no column "income"; did you mean "incomes"?`},
		{edit("notes", "income"), "columns 3 and 5 are both named"},
		{"1,2,3\n4,5,6\n", "needs a header"},
		{"", "the file is empty"},
		{strings.Split(clean, "\n")[0], "no rows"},
		{zipped(clean)[:60], "cut short"},
		{parquetFile()[:200], "cut short"},
		{workbook("Old", "New"), `"Old", "New" with --sheet`},
		{"<stata_dta><header>", "Stata file is cut short"},
		{"\x6c\x02\x01\x00\x05\x00", "format 108"},
		{"\x72\x02\x01\x00\x05\x00", "Stata"},
		{strings.Repeat("\x00", 12) + "\xc2\xea\x81\x60", "haven::read_sas"},
		{"HEADER RECORD*******LIBRARY", "SAS"},
		{"$FL2@(#) IBM", "SPSS"},
		{zipped("X\n\x00\x00\x00\x03"), "write.csv"},
		{zipped("RDX3\nX\n"), ".RData"},
		{"\xd0\xcf\x11\xe0\xa1\xb1", "old Excel"},
		{"\n\n<!DOCTYPE html><html>", "web page"},
		{"\x89PNG\r\n\x1a\n\x00\x00", "binary data"},
		{zipped(clean + strings.Repeat("1,1,1,a,"+strings.Repeat("a", 4000)+"\n", 10_000)), "unpacks to more than"},
		{clean + strings.Repeat("a", 2*maxLine), "longer than the limit"},
	} {
		if _, err := read(strings.NewReader(c[0]), wants, Options{}); err == nil || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("%.50q: got %v, want %q", c[0], err, c[1])
		}
	}
}

func TestTheHeaderIsFoundWithNoNameToLookFor(t *testing.T) {
	for file, want := range map[string]string{
		"z;s;y\n0;1,5;2,5\n1;3,5;4,5\n0;5,5;6,5\n":                       "z s y",
		"z;dose, mg;y\n0;1;2\n1;3;4\n0;5;6\n":                            "z dose, mg y",
		"A study; its second wave\nz,s,y,x\n0,1,2,3\n1,3,4,5\n0,5,6,7\n": "z s y x",
		"Who,,What,\nid,z,s,y\n1,0,,\n2,1,,\n3,0,5,6\n":                  "id z s y",
	} {
		if got, err := scanAll([]byte(file), false, Options{}); err != nil || got.Rows != 3 || strings.Join(got.Header.Names, " ") != want {
			t.Errorf("%q: got %v, %v", file, got, err)
		}
	}
}
