package table

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/xuri/excelize/v2"

	"github.com/strataboot/strataboot/internal/tabular"
)

func TestCellsThatNeedARule(t *testing.T) {
	const limits = "<0.5;1;2;3;4;>9"
	for _, c := range []struct {
		cells   string
		options Options
		want    string
	}{
		{limits, Options{}, "marks a detection limit, as 2 cells do"},
		{limits, Options{BeyondLimit: []string{"x=half"}}, "[0.25 1 2 3 4 9]"},
		{limits, Options{BeyondLimit: []string{"X=limit"}}, "[0.5 1 2 3 4 9]"},
		{limits, Options{BeyondLimit: []string{"x=0"}}, "no one number suits them"},
		{limits, Options{BeyondLimit: []string{"x=third"}}, "must have the form"},
		{"BLQ;1,5;2;3;4;< 0,5", Options{BeyondLimit: []string{"x=half"}}, "--recode x:BLQ=NUMBER"},
		{"BLQ;1,5;2;3;4;< 0,5", Options{BeyondLimit: []string{"x=half"}, Recode: []string{"x:BLQ=0.1"}}, "[0.1 1.5 2 3 4 0.25]"},
		{"not detected;1;2;3;4", Options{BeyondLimit: []string{"x=0"}}, "[0 1 2 3 4]"},
		{"1;>2;>2;>2;2", Options{}, "[1 2 >2]"},

		{"1970-01-02;;1970-01-03T12:00:00Z;1970-01-03 14:30+02:30", Options{}, "[1 NaN 2.5 2.5]"},
		{"02JAN1970;3-Jan-1970;Jan 4, 1970;05jan1970:06:00:00", Options{}, "[1 2 3 4.25]"},
		{"02/01/1970;13/01/1970", Options{}, "[1 12]"},
		{"02/01/1970 6:00 PM;1/13/1970", Options{}, "[31.75 12]"},
		{"02.01.1970;03.01.1970", Options{}, "--dates dmy or --dates mdy"},
		{"02.01.1970;03.01.1970", Options{Dates: []string{"mdy"}}, "[31 59]"},
		{"1970-01-02;1970-01-03;1970-01-04;1970-01", Options{}, `"1970-01" is not a date like the others`},
		{"1970-01-02;1970-01-03;-99", Options{}, "other cells are numbers"},
		{"1/2/50;1/30/51", Options{}, "does not give its century"},
		{"19700102;19700201", Options{Dates: []string{"x=ymd"}}, "[1 31]"},
		{"19700102;19701301", Options{Dates: []string{"x=ymd"}}, "19701301 in the column"},

		{"1;99;-99.0", Options{Missing: []string{"x=-99", "id=99"}}, "[1 99 NaN]"},
		{"1;99", Options{Missing: []string{"-7"}}, `--na "-7" matches no cell`},
		{"1;2;99", Options{Missing: []string{"id=1", "99"}}, "names no column"},
		{"Y;;Y", Options{Recode: []string{"x:=N"}}, "[1 0 1] [N Y]"},
		{"EU;NA", Options{Recode: []string{"x:NA=NA"}}, "[0 1] [EU NA]"},
		{"a=b;None;3", Options{Recode: []string{"x:a=b=", "x:None=0"}}, "[NaN 0 3]"},
		{"1", Options{Recode: []string{"xx:a=b"}}, `no column "xx"; did you mean "x"?`},
	} {
		file := "id\tx\n"
		for row, cell := range strings.Split(c.cells, ";") {
			file += fmt.Sprintf("%d\t%s\n", row, cell)
		}
		got, err := read(strings.NewReader(file), []Want{{Name: "x"}, {Name: "id"}}, c.options)
		text := fmt.Sprint(err)
		if err == nil {
			text = fmt.Sprint(got.Columns[0].Values, got.Columns[0].Levels, got.Notes)
		}
		if !strings.Contains(text, c.want) {
			t.Errorf("%s, %v: got %s, want %s", c.cells, c.options, text, c.want)
		}
	}
}

func TestTotalsAreToldFromPeople(t *testing.T) {
	for leads, rows := range map[string]int{"Total Arm Total": 3, "ND SD SD": 3, "ND NV SD": 3, "Arm Total Total": 3, "1 2 Max Min": 2, "p1 p2 Mean SD N": 2, "N Y N Total": 3} {
		got, err := read(strings.NewReader("lead,x\n"+strings.ReplaceAll(leads+" ", " ", ",1\n")), []Want{{Name: "x"}}, Options{})
		if err != nil || got.Rows != rows || len(got.Notes) != len(strings.Fields(leads))-rows {
			t.Errorf("%s: got %v, %v", leads, got, err)
		}
	}
}

func TestARuleMayNameAColumnWithAComma(t *testing.T) {
	got, err := read(strings.NewReader("\"Age, years\",x\n999,-9\n1,2\n"), []Want{{Name: "Age, years"}, {Name: "x"}}, Options{Missing: []string{"-9", "Age", " years=999"}})
	if err != nil || fmt.Sprint(got.Columns[0].Values, got.Columns[1].Values, got.Notes) != "[NaN 1] [NaN 2] []" {
		t.Errorf("got %v, %v", got, err)
	}
}

// layoutWorkbook has merged cells in arm, a hidden row, and a formula with no value in twice.
func layoutWorkbook() string {
	book := excelize.NewFile()
	for i, row := range [][]string{{"arm", "x", "twice"}, {"a", "1"}, {"", "2"}, {"b", "3"}, {"", "4"}, {"", "5"}} {
		must(0, book.SetSheetRow("Sheet1", fmt.Sprint("A", i+1), &row))
	}
	must(0, book.MergeCell("Sheet1", "A2", "A3"))
	must(0, book.MergeCell("Sheet1", "A4", "A5"))
	must(0, book.SetRowVisible("Sheet1", 3, false))
	must(0, book.SetCellFormula("Sheet1", "C2", "2*B2"))
	return must(book.WriteToBuffer()).String()
}

func TestTheLayoutOfASheet(t *testing.T) {
	got, err := read(strings.NewReader(layoutWorkbook()), []Want{{Name: "arm"}, {Name: "x"}}, Options{})
	if err != nil || !strings.HasPrefix(fmt.Sprint(got.Columns[0].Values, got.Notes), "[0 0 1 1 NaN] [1 row(s) of the sheet are hidden") {
		t.Errorf("got %v, %v", got, err)
	}
	if _, err := read(strings.NewReader(layoutWorkbook()), []Want{{Name: "twice"}}, Options{}); !strings.Contains(fmt.Sprint(err), "1 formula(s) with no saved value") {
		t.Error(err)
	}
}

func TestAFolderOfParquetPartsIsOneTable(t *testing.T) {
	type row struct {
		X  float64   `parquet:"x"`
		At time.Time `parquet:"at,timestamp(microsecond)"`
	}
	dir := t.TempDir()
	write := func(name string, content []byte) {
		must(0, os.MkdirAll(filepath.Join(dir, filepath.Dir(name)), 0o700))
		must(0, os.WriteFile(filepath.Join(dir, name), content, 0o600))
	}
	for name, x := range map[string]float64{"arm=a/part-2.parquet": 1, "arm=a/part-10.parquet": 2, "arm=b%20c/0": 3, "arm=__HIVE_DEFAULT_PARTITION__/0": 4} {
		var out bytes.Buffer
		must(0, parquet.Write(&out, []row{{x, time.Unix(int64(x)*tabular.SecondsADay/2, 0)}}))
		write(name, out.Bytes())
	}
	write("_SUCCESS", nil)
	write("arm=a/.part-2.parquet.crc", []byte("crc"))
	readFolder := func() (*Table, error) {
		f := must(os.Open(dir))
		defer func() { must(0, f.Close()) }()
		return read(f, []Want{{Name: "x"}, {Name: "arm"}, {Name: "at"}}, Options{})
	}
	got, err := readFolder()
	if err != nil || fmt.Sprint(got.Columns[0].Values, got.Columns[1].Values, got.Columns[1].Levels, got.Columns[2].Values) != "[4 1 2 3] [NaN 0 0 1] [a b c] [2 0.5 1 1.5]" {
		t.Errorf("got %v, %v", got, err)
	}
	write("notes.txt", []byte("about these data"))
	if _, err := readFolder(); !strings.Contains(fmt.Sprint(err), `part "notes.txt": it is not a Parquet file`) {
		t.Error(err)
	}
}
