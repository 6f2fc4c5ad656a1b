package dataset

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/input/table"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/spelling"
)

// A stack may have MaxImputations, and is warned of under fewImputations (heuristic).
const (
	MaxImputations = 200
	fewImputations = 5
)

// arrangeStack rewrites a stack of imputations so that each holds the same people in the same
// order. The unimputed copy, whose number is 0 or missing, is passed over; but in Stata's
// mlong style it alone holds the people who needed no imputing, and those are taken from it.
func (c *checker) arrangeStack(t *table.Table) error {
	column := named(t, c.analysis.Imputation)
	if column == nil {
		return nil
	}
	name, copies := message.Column(column.Name), map[float64][]int{}
	for row, number := range column.Values {
		if math.IsNaN(number) {
			number, column.Values[row] = 0, 0
		}
		copies[number] = append(copies[number], row)
		if number < 0 || number != math.Floor(number) || len(copies) > MaxImputations+1 {
			return message.Errorf("%s must number at most %d imputations from 1, with 0 for the unimputed copy; it has the value %g", name, MaxImputations, number)
		}
	}
	numbers := slices.DeleteFunc(slices.Sorted(maps.Keys(copies)), func(number float64) bool { return number == 0 })
	if len(numbers) < 2 {
		return message.Errorf("%s numbers %d imputation(s), and pooling needs at least 2", name, len(numbers))
	} else if len(numbers) < fewImputations {
		c.warn("There are only %d imputations, so the variance between them is poorly known and the intervals are wide. Make 20 or more.", len(numbers))
	}
	var rows []int
	var err error
	if id := named(t, c.analysis.Id); id != nil {
		rows, err = alignByID(copies, numbers, id)
	} else {
		rows, err = alignByOrder(copies, numbers)
	}
	if err != nil && c.analysis.Where != "" {
		return message.Errorf("%w. If %s uses a column that was imputed, it picks other people in each imputation, and those cannot be pooled: pick the subgroup by columns that were seen for everyone",
			err, message.Flag("where"))
	} else if err != nil {
		return err
	} else if len(rows) > MaxRows {
		return fmt.Errorf("the imputations have %d rows in all, over the limit of %d", len(rows), MaxRows)
	}
	for k := range t.Columns {
		t.Columns[k].Values = analysis.Picked(t.Columns[k].Values, rows)
	}
	t.Rows, c.summary.Imputations = len(rows), uint32(len(numbers))
	c.checkSamePeople(t.Columns[0].Values, len(rows)/len(numbers))
	return nil
}

// mostImputedTreatment is the share of people whose treatment may differ between two imputations (heuristic).
const mostImputedTreatment = 0.15

// checkSamePeople warns of a stack that looks like one of different samples.
func (c *checker) checkSamePeople(treatment []float64, people int) {
	differ := 0
	for row, v := range treatment[:people] {
		if math.Abs(v-treatment[people+row]) > 0 {
			differ++
		}
	}
	if float64(differ) > mostImputedTreatment*float64(people) {
		c.warn("The treatment differs between the first two imputations in %d of %d rows. If they are not the same people in the same order, they cannot be pooled as imputations, and the result is wrong.", differ, people)
	}
}

func alignByOrder(copies map[float64][]int, numbers []float64) (rows []int, err error) {
	for _, number := range append(slices.Clip(numbers), 0) {
		own, first := len(copies[number]), len(copies[numbers[0]])
		if own != first && own > 0 {
			return nil, message.Errorf("imputation %g has %d rows and imputation %g has %d; give %s, the column that numbers the people", numbers[0], first, number, own, message.Flag("id"))
		} else if number > 0 {
			rows = append(rows, copies[number]...)
		}
	}
	return rows, nil
}

func alignByID(copies map[float64][]int, numbers []float64, id *table.Column) (rows []int, err error) {
	if slices.ContainsFunc(id.Values, math.IsNaN) {
		return nil, message.Errorf("the id %s is missing in some rows", message.Column(id.Name))
	}
	persons := analysis.Numbered(id.Values)
	people := int(slices.Max(persons)) + 1
	locate := func(number float64) ([]int, error) {
		found := slices.Repeat([]int{-1}, people)
		for _, row := range copies[number] {
			if found[persons[row]] >= 0 {
				return nil, message.Errorf("%s = %s occurs twice in imputation %g, so it does not number the people", message.Column(id.Name), labelAt(id, row), number)
			}
			found[persons[row]] = row
		}
		return found, nil
	}
	unimputed, err := locate(0)
	if err != nil {
		return nil, err
	}
	imputed := make([]bool, people)
	for _, number := range numbers {
		for _, row := range copies[number] {
			imputed[persons[row]] = true
		}
	}
	for _, number := range numbers {
		found, err := locate(number)
		if err != nil {
			return nil, err
		}
		for person, row := range found {
			if row < 0 && imputed[person] {
				return nil, message.Errorf("%s = %s is in some imputations but not in number %g; each must hold the same people",
					message.Column(id.Name), labelAt(id, slices.Index(persons, int32(person))), number)
			} else if row < 0 {
				row = unimputed[person]
			}
			rows = append(rows, row)
		}
	}
	return rows, nil
}

func labelAt(c *table.Column, row int) string {
	if c.Levels != nil {
		return spelling.Quote(c.Levels[int(c.Values[row])])
	}
	return c.Spell(c.Values[row])
}
