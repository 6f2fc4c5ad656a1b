package table

import (
	"bytes"
	"fmt"
	"regexp"
)

const (
	exportSAS = `convert it for free in R: haven::write_dta(haven::read_sas("data.sas7bdat"), "data.dta"); ` +
		`or in Python: pandas.read_sas("data.sas7bdat", encoding="latin-1").to_csv("data.csv", index=False, encoding="latin-1")`
	exportR     = `in R, load it and run: write.csv(d, "data.csv", row.names = FALSE)`
	exportRDS   = `in R, run: write.csv(readRDS("data.rds"), "data.csv", row.names = FALSE), or use haven::write_dta to keep its labels`
	exportXLS   = `save it as .xlsx with no password, as the free LibreOffice can; or in R, run: write.csv(readxl::read_excel("data.xls"), "data.csv", row.names = FALSE)`
	exportSheet = "open it and save it as .xlsx or CSV"
)

// foreignFormats are those that people have and this package cannot read.
var foreignFormats = []struct {
	magics       []string
	name, advice string
}{
	{[]string{"\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\xc2\xea\x81\x60"}, "a SAS .sas7bdat file", exportSAS},
	{[]string{"**COMPRESSED**"}, "a SAS file from PROC CPORT, which only SAS can read", "ask for one written with the XPORT engine"},
	{[]string{"\x1c\x00\x00\x00\x00\x00\x00\x00ENCRYPTED"}, "an SPSS file with a password", "save it without one"},
	{[]string{"RDX2\n", "RDX3\n", "RDA2\n", "RDA3\n"}, "an R .RData file", exportR},
	{[]string{"X\n\x00\x00\x00", "A\n2\n", "A\n3\n"}, "an R .rds file", exportRDS},
	{[]string{"\xd0\xcf\x11\xe0"}, "an old Excel .xls file, or a workbook with a password", exportXLS},
	{[]string{"BZh91AY", "\xfd7zXZ\x00", "\x28\xb5\x2f\xfd"}, "packed with bzip2, xz or zstd, as R data files can be", "unpack it; or, " + exportR},
	{[]string{"\x1f\x8b"}, "packed with gzip twice", "unpack it first"},
	{[]string{"ARROW1", "FEA1"}, "an Arrow or Feather file", "save it as Parquet or CSV"},
	{[]string{"%PDF-"}, "a PDF document", "export the data as CSV from the program that made it"},
	{[]string{"SQLite format 3"}, "an SQLite database", "export the table as CSV"},
	{[]string{"version https://git-lfs"}, "a Git LFS pointer, not the data", "run: git lfs pull"},
}

var (
	webPage  = regexp.MustCompile(`(?i)^\s*(<!--.*?-->\s*)*<(!doctype html|html|head|body|table|meta|div)\b`)
	xmlFile  = regexp.MustCompile(`^\s*<\?xml`)
	jsonFile = regexp.MustCompile(`^\s*(\{\s*"|\[\s*[{\[])`)
)

// foreignFormat names the format of a file that cannot be read, or returns nil.
func foreignFormat(head []byte) error {
	refuse := func(name, advice string) error { return fmt.Errorf("this is %s; %s", name, advice) }
	for _, f := range foreignFormats {
		for _, magic := range f.magics {
			if bytes.HasPrefix(head, []byte(magic)) {
				return refuse(f.name, f.advice)
			}
		}
	}
	text := bytes.TrimPrefix(head[:min(len(head), 4096)], []byte("\xef\xbb\xbf"))
	switch {
	case bytes.Contains(text, []byte("SPSS PORT FILE")):
		return refuse("an SPSS portable (.por) file", `convert it in R: haven::write_sav(haven::read_por("data.por"), "data.sav")`)
	case webPage.Match(text):
		return refuse("a web page (HTML), not a table", `download the file itself, with the site's "Raw" or "Download" link`)
	case xmlFile.Match(text):
		return refuse("an XML document", exportSheet)
	case jsonFile.Match(text):
		return refuse("JSON, not a table", "save it as CSV")
	}
	return nil
}
