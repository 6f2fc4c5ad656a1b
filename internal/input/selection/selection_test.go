package selection

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/strataboot/strataboot/internal/input/table"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// visits has a row for each visit and test, as ADaM has.
const visits = `id,arm,test,visit,value,flag,day,a,b,a-b,age
p1,1,HR,Baseline,60,Y,2024-01-01,5,1,9,40
p1,1,HR,Week 24,66,,2024-06-01,5,1,9,
p1,1,Urine,Week 24,NEGATIVE,Y,2024-06-01,5,1,9,
p2,0,HR,Baseline,70,Y,2024-02-01,0,,8,60
p2,0,HR,Week 24,69,Y,2024-08-01,0,,8,
p3,1,HR,Baseline,80,,2024-03-01,2,2,7,70
`

func TestColumnsAndRowsAreChosen(t *testing.T) {
	const heart = `test == "HR"`
	for _, c := range []struct{ post, where, id, want string }{
		{"a-b", "", "", "[9 9 9 8 8 7]"},
		{"a - b", "", "", `[9 9 9 8 8 7] ["a - b" was taken as the column "a-b". For the expression, write 'I(a - b)'.]`},
		{"I(a - b)", "", "", "[4 4 4 NaN NaN 0]"},
		{"ifelse(is.na(b), -1, log(`a-b` - 5, 2))", "a > 4 | is.na(b)", "", "[2 2 2 -1 -1]"},
		{"ifelse(a > 0, a, NA)", "b > 1 | a == 0", "", "[NaN NaN 2]"},
		{`flag == "Y"`, "", "", "[1 NaN 1 1 1 NaN]"},
		{"log(a)", "", "", "log(a) is -Inf in 2 row(s)"},
		{"sqrt(a - 1)", "", "", "is NaN in 2 row(s)"},
		{"-a", "", "", "[-5 -5 -5 -0 -0 -2]"},
		{"a + visit", "", "", "visit is text"},
		{"a + c", "", "", `there is no column "c"`},
		{"log(a", "", "", "never closed"},

		{"value", "", "", `"NEGATIVE" is not a number`},
		{"value", heart, "", "[60 66 70 69 80]"},
		{"value", heart + ` & flag != "Y"`, "", "[66 80]"},
		{"value", `flag == ""`, "", "[66 80]"},
		{"value", `!(id %in% c("p1", "p3"))`, "", "[70 69]"},
		{"value", `day >= "2024-07-01"`, "", "[69]"},
		{"a", `visit == "Week 42"`, "", `"visit" is never "Week 42"; its values are "Baseline", "Week 24"`},
		{"a", "a > 99", "", "holds for none of the 6 rows"},
		{"a", "a", "", "must be a comparison"},
		{"a", "0 < a < 3", "", "cannot be chained"},
		{"a", "day > 2024-06-01", "", "put a date in quotation marks"},
		{"a", "b != 1", "", "also left out 2 row(s)"},
		{"a", "a = 5", "", "compare with =="},

		{"a", "", "id", "[5 0 2]"},
		{`value[visit == "Week 24"] - value[visit == "Baseline"]`, heart, "id", "[6 -1 NaN]"},
		{`day[visit == "Week 24"] - day[visit == "Baseline"]`, "", "id", "[152 182 NaN]"},
		{"value", heart, "id", `"id" = p1 has both 60 and 66 in "value", and --id needs one value for each person; pick the visit, as in 'value[visit == "Week 24"]'`},
		{`value[visit == "Week 24"]`, heart + " & age > 50", "id", "[69 NaN] []"},
		{"a", `value[visit == "Baseline"] > 65`, "id", "[0 2]"},
		{"a", `flag != "Y"`, "id", "kept those people's other rows"},
		{"value[arm == 1]", heart, "id", "narrow that condition"},
		{`value[visit == "Baseline"]`, "", "", "they need --id"},
	} {
		got, err := Read(strings.NewReader(visits), &pb.Analysis{Treatment: "arm", Post: c.post, Outcome: "arm + 1", Where: c.where, Id: c.id}, 2)
		text := fmt.Sprint(err)
		if err == nil {
			text = fmt.Sprint(got.Columns[1].Values, got.Notes)
		}
		if !strings.Contains(text, c.want) {
			t.Errorf("%s where %s: got %s, want %s", c.post, c.where, text, c.want)
		}
	}
}

func TestAListIsRejoinedAtItsCommas(t *testing.T) {
	a := &pb.Analysis{Treatment: "z", Post: "s", Outcome: "y", Covariates: []string{"Age", "years", "pmax(z", "s)", "Height", "years", "x"}}
	if _, err := Read(strings.NewReader(`z,s,y,x,"Age, years","Height,years"`+"\n1,2,3,4,5,6\n"), a, 2); err != nil || strings.Join(a.Covariates, ";") != "Age, years;pmax(z, s);Height,years;x" {
		t.Errorf("%q, %v", a.Covariates, err)
	}
}

func TestHabitsFromOtherProgramsAreNotMisread(t *testing.T) {
	try := func(where string, covariates ...string) (*table.Table, error) {
		return Read(strings.NewReader("z,s,y,a,b\n1,2,3,4,5\n"), &pb.Analysis{Treatment: "z", Post: "s", Outcome: "y", Covariates: covariates, Where: where}, 2)
	}
	if got, err := try("", "factor(a)", "I(a + b)"); err != nil || got.Columns[3].Levels == nil || got.Columns[4].Values[0] != 9 {
		t.Errorf("a factor and a sum give %v: %v", got, err)
	}
	_, sum := try("", "a + b")
	_, tilde := try("~(a > 9)")
	if !strings.Contains(fmt.Sprint(sum), "one by one") || !strings.Contains(fmt.Sprint(tilde), "to negate") {
		t.Errorf("a list with a plus gives %v, and a tilde %v", sum, tilde)
	}
}

func TestALabelMovesWithItsValue(t *testing.T) {
	file, err := os.ReadFile("../table/testdata/written-by-haven/stata-14.dta")
	if err != nil {
		t.Fatal(err)
	}
	got, err := Read(strings.NewReader(string(file)), &pb.Analysis{Treatment: "arm", Post: "income", Outcome: "trt", Recode: []string{"arm:1=0", "arm:2=1", "arm:Refused=0"}}, 2)
	if err != nil || fmt.Sprint(got.Columns[0].Values, got.Columns[0].Labels) != "[1 0 1 0] map[0:Placebo or Refused 1:Drug]" {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestALabelStandsForItsValue(t *testing.T) {
	for _, where := range []string{`arm == "drug"`, "arm == 2"} {
		file, err := os.ReadFile("../table/testdata/written-by-haven/bytecode.sav")
		if err != nil {
			t.Fatal(err)
		}
		got, err := Read(strings.NewReader(string(file)), &pb.Analysis{Treatment: "trt", Post: "income", Outcome: "arm", Where: where}, 2)
		if err != nil || fmt.Sprint(got.Columns[1].Values, got.RowsUnselected) != "[1234.5 12] 2" {
			t.Errorf("%s: got %v, %v", where, got, err)
		}
	}
}
