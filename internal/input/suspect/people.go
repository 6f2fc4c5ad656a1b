package suspect

import (
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"regexp"
	"slices"

	"github.com/strataboot/strataboot/internal/input/table"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/radix"
	"github.com/strataboot/strataboot/internal/scratch"
	"github.com/strataboot/strataboot/internal/spelling"
)

// The usual names, as [table.Fold] gives them.
var (
	personName = regexp.MustCompile(`^((mi|record|case|study|unique|person|patient|pat|pt|participant|subject|subj|respondent|resp|user|individual|member|child|student) ?)?id$|` +
		`^(usubjid|pid|pidnum|seqn|mrn|caseno|(person|patient|participant|subject|respondent)( ?(no|num|number|code))?)$`)
	visitName      = regexp.MustCompile(`^(a?visit( ?(n|num|no|name|id|number))?|redcap event name|event( name)?|wave|time ?point|occasion|round|period|week|month)$`)
	imputationName = regexp.MustCompile(`^(imp|mi m|mj|imputation( ?(number|no))?)$`)
)

func named(pattern *regexp.Regexp, names []string) (found []string) {
	for _, name := range names {
		if pattern.MatchString(table.Fold(name)) {
			found = append(found, name)
		}
	}
	return found
}

// PersonColumns returns the first few of the names that an id usually has.
func PersonColumns(names []string) []string {
	found := named(personName, names)
	return found[:min(len(found), 3)]
}

// VisitColumn returns the column that seems to name the visits, or "".
func VisitColumn(names []string) string { return append(named(visitName, names), "")[0] }

// duplicates counts the values that repeat an earlier one, once they are sorted.
func duplicates[T comparable](values []T, sort func([]T)) int {
	sort(values)
	return len(values) - len(slices.Compact(values))
}

// Repeats words the suspicion that the rows are not each a person, or returns an empty message.
// That is so only if every id repeats. names are all the file's, and visit, if not nil, is its [VisitColumn].
func Repeats(ids []table.Column, names []string, visit *table.Column) message.Message {
	const leastPeople = 5 // heuristic
	var id string
	var rows, people int
	for _, c := range ids {
		values := slices.DeleteFunc(slices.Clone(c.Values), math.IsNaN)
		if len(values) == 0 || slices.Max(values) > 1<<53 { // such numbers are rounded
			continue
		}
		if own := len(values) - duplicates(values, radix.SortFloats); own > people {
			id, rows, people = c.Name, len(values), own
		}
	}
	if people < leastPeople || people == rows {
		return message.Message{}
	}
	text := message.New("The %d rows have only %d different values of %s, so people seem to be repeated, and would each count as several.", rows, people, message.Column(id))
	if imputation := named(imputationName, names); imputation != nil {
		return message.New("%s For a stack of imputations, give %s %s.", text, message.Flag("imputation", imputation[0]), message.Flag("id", id))
	} else if visit != nil {
		return message.New("%s %s seems to have a row for each visit: %s makes one for each person. Where a column differs between visits, pick one, as in %s.",
			text, message.Source("The file", "The data frame"), message.Flag("id", id), PickVisit("COLUMN", visit))
	}
	return message.New("%s %s makes one row for each person; %s keeps the rows, and resamples them together.", text, message.Flag("id", id), message.Flag("cluster-by", id))
}

// PickVisit spells a column at the last visit, as an example.
func PickVisit(name string, visit *table.Column) string {
	column, value := "visit", `"Week 24"`
	for k := 0; visit != nil && k < len(visit.Values); k++ {
		if v := visit.Values[k]; !math.IsNaN(v) {
			column, value = spelling.Backticked(visit.Name), visit.Spell(v)
			if visit.Levels != nil {
				value = spelling.Quote(value)
			}
		}
	}
	return spelling.Shell(fmt.Sprintf("%s[%s == %s]", spelling.Backticked(name), column, value))
}

// mix folds a value into a hash.
func mix(hash uint64, v float64) uint64 {
	high, low := bits.Mul64(bits.RotateLeft64(hash, 23)^math.Float64bits(v)^0xbf58476d1ce4e5b9, 0x9e3779b97f4a7c15)
	return high ^ low
}

// Duplicates words the suspicion that rows were copied, or returns an empty message. Rounded data
// have equal rows by chance, so it also counts them with S shuffled. It passes over the rows where S
// is zero or least, since those with no income or no dose have much else in common.
func Duplicates(post table.Column, others []table.Column) message.Message {
	t := newTails(post.Values)
	posts, hashes := scratch.Column[float64](t.rows)[:0], scratch.Column[uint64](t.rows)[:0]
	for row, s := range post.Values {
		if math.IsNaN(s) || s == 0 || s == t.low[0].value {
			continue
		}
		var hash uint64
		for k := range others {
			hash = mix(hash, others[k].Values[row])
		}
		posts, hashes = append(posts, s), append(hashes, hash)
	}
	count := func() int {
		joined := scratch.Column[uint64](len(posts))
		for i, s := range posts {
			joined[i] = mix(hashes[i], s)
		}
		return duplicates(joined, radix.Sort)
	}
	copies := count()
	// The copies must be three rows and 2% of all; and twenty times what chance gives, or else half of
	// the rows and well beyond it (heuristic).
	if copies < 3 || 50*copies < len(posts) {
		return message.Message{}
	}
	rand.New(rand.NewPCG(1, 1)).Shuffle(len(posts), func(i, j int) { posts[i], posts[j] = posts[j], posts[i] })
	if chance := count(); copies < 20*chance && (2*copies < len(posts) || 2*copies < 3*chance || 2*chance > len(posts)) {
		return message.Message{}
	}
	return message.New("At least %d of the %d rows repeat another in every column used, which chance does not explain. If they are the same people, the intervals are too narrow: "+
		"remove the copies, or give %s the column that numbers the people.", copies, len(post.Values), message.Flag("id"))
}
