package dataset

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/strataboot/strataboot/internal/input/table"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/spelling"
	"github.com/strataboot/strataboot/pkg/copula"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// postCodings are the further pairs, 0 first, that need no explaining in S.
var postCodings = [][2]string{{"dead", "alive"}, {"absent", "present"}, {"negative", "positive"}}

// negations make the word for 0 of the word for 1.
var negations = []string{"non", "not", "no", "un"}

// maxRecipeWords are as many as a message gives numbers to (heuristic).
const maxRecipeWords = 20

// PostSource is what a file says of S beside its values.
type PostSource struct {
	// Order has the levels of an ordered factor, or is nil.
	Order []string
	// Recoded says that the user has changed some of its values.
	Recoded bool
}

// PostCoding says how S became numbers.
type PostCoding struct {
	// Values are the words taken as 0 and as 1, or nil.
	Values []string
	// Warning tells of what was assumed, or is empty.
	Warning message.Message
}

// CodePost makes numbers of an S that is words, or two labelled values. It leaves any other as it is.
func CodePost(c *table.Column, source PostSource, a *pb.Analysis) (PostCoding, error) {
	if c.Levels == nil && c.Labels == nil {
		return PostCoding{Warning: doubtfulNumbers(c)}, nil
	}
	list := categories(c)
	unlabelled := func(own category) bool { return c.Labels[own.values[0]] == "" }
	switch {
	case c.Levels == nil && (len(list) != 2 || slices.ContainsFunc(list, unlabelled)):
		return PostCoding{}, nil
	case len(list) == 0:
		return PostCoding{}, message.Errorf("the post-treatment variable %s is missing in every row", message.Column(c.Name))
	case len(list) == 1:
		return PostCoding{}, message.Errorf("the post-treatment variable %s takes only the value %s, so there are no strata to compare", message.Column(c.Name), listLabels(list))
	case len(list) == 2:
		return codeBinaryPost(c, list, source, a)
	case source.Order != nil:
		return codeOrderedPost(c, source.Order), nil
	}
	return PostCoding{}, manyWordsError(c, list)
}

// doubtfulNumbers warns of a binary S whose greater value may be the one that means no.
func doubtfulNumbers(c *table.Column) message.Message {
	takes := func(low float64) bool {
		other := func(v float64) bool { return v != low && v != low+1 && !math.IsNaN(v) }
		return !slices.ContainsFunc(c.Values, other) && slices.Contains(c.Values, low) && slices.Contains(c.Values, low+1)
	}
	low := 1.0
	if oneIsNo(c.Label) && takes(0) {
		low = 0
	} else if !takes(1) {
		return message.Message{}
	}
	return message.New("The post-treatment variable %s takes only the values %g and %g, and the strata are named as if %g meant yes. If %g does, give %s.",
		message.Column(c.Name), low, low+1, low+1, low, message.Flag("post", fmt.Sprintf("%s == %g", operand(c.Name), low)))
}

func codeBinaryPost(c *table.Column, list []category, source PostSource, a *pb.Analysis) (coding PostCoding, err error) {
	name, one := message.Column(c.Name), usualOne(list)
	zeroOne := c.Levels == nil && list[0].values[0] == 0 && list[1].values[0] == 1
	switch {
	case zeroOne && source.Recoded:
		one = 1
	case one < 0:
		one = 1
		if source.Order == nil && sortsAfter(list[0].label, list[1].label) {
			one = 0
		}
		if err := needsDirection(c, list[1-one], list[one], a); err != nil {
			return coding, err
		}
		coding.Warning = directionWarning(c, list[1-one], list[one])
	case zeroOne && one == 0:
		coding.Warning = message.New("%s is taken by its labels, against its numbers. %s", name, directionWarning(c, list[1], list[0]))
	}
	coding.Values = []string{list[1-one].label, list[one].label}
	recode(c, list[1-one], list[one])
	c.Labels = nil
	return coding, nil
}

// usualOne is [standardOne] with the further pairs of S.
func usualOne(pair []category) int {
	for one := range 2 {
		words := [2]string{bareWord(pair[1-one].label), bareWord(pair[one].label)}
		negates := func(prefix string) bool { return words[0] == prefix+words[1] }
		if slices.Contains(postCodings, words) || slices.ContainsFunc(negations, negates) {
			return one
		}
	}
	return standardOne(pair)
}

var separators = strings.NewReplacer(" ", "", "-", "", "_", "", ".", "")

// bareWord makes "Non-responder", "non responder" and "nonresponder" alike.
func bareWord(label string) string { return separators.Replace(strings.ToLower(label)) }

// sortsAfter compares numerals by value, and words by the alphabet.
func sortsAfter(first, second string) bool {
	x, firstErr := strconv.ParseFloat(first, 64)
	y, secondErr := strconv.ParseFloat(second, 64)
	if firstErr == nil && secondErr == nil {
		return x > y
	}
	return strings.ToLower(first) > strings.ToLower(second)
}

// needsDirection refuses to guess which value is 1 where that is the analysis's assumption.
func needsDirection(c *table.Column, zero, one category, a *pb.Analysis) error {
	var needs message.Message
	switch {
	case a.Survivors:
		needs = message.New("%s needs to know which marks those who have an outcome", message.Switch("survivors"))
	case a.Copula == string(copula.Monotone):
		needs = message.New("%s needs to know which the treatment can bring about, and never prevents", message.Flag("copula", "monotone"))
	default:
		return nil
	}
	return message.Errorf("the post-treatment variable %s takes the values %s, and %s. If that is %s, give %s; if it is %s, swap the numbers",
		message.Column(c.Name), listLabels([]category{zero, one}), needs, spelling.Quote(one.label), recipe(c, 0, zero, one), spelling.Quote(zero.label))
}

func directionWarning(c *table.Column, zero, one category) message.Message {
	return message.New("The post-treatment variable %s is taken as 1 where it is %s and 0 where it is %s. For the other way, give %s.",
		message.Column(c.Name), spelling.Quote(one.label), spelling.Quote(zero.label), recipe(c, 0, one, zero))
}

// codeOrderedPost numbers an ordered factor's levels from 1, as R's as.integer does: unused ones count too.
func codeOrderedPost(c *table.Column, order []string) PostCoding {
	numbers := make([]float64, len(c.Levels))
	var shown []string
	for code, level := range c.Levels {
		numbers[code] = float64(slices.Index(order, level) + 1)
		shown = append(shown, fmt.Sprintf("%s = %g", spelling.Quote(level), numbers[code]))
	}
	if len(shown) > maxRecipeWords {
		shown = append(shown[:maxRecipeWords], "and so on")
	}
	for row, v := range c.Values {
		if !math.IsNaN(v) {
			c.Values[row] = numbers[int(v)]
		}
	}
	c.Levels, c.Labels = nil, nil
	return PostCoding{Warning: message.New("The ordered levels of %s are taken as numbers: %s. For other scores, give %s.",
		message.Column(c.Name), strings.Join(shown, ", "), message.Flag("recode"))}
}

func manyWordsError(c *table.Column, list []category) error {
	problem := message.New("the post-treatment variable %s is all text (%s), and must be numbers or take two values", message.Column(c.Name), listLabels(list))
	if len(list) > maxRecipeWords {
		return message.Errorf("%s; give each word its number with %s, or give a comparison such as %s",
			problem, message.Flag("recode"), message.Flag("post", fmt.Sprintf("%s == %q", spelling.Backticked(c.Name), c.Levels[0])))
	}
	var advice message.Message
	if others := besideUsualPair(c, list); others != nil {
		advice = message.New(". If the others beside the usual two mean missing, give %s", message.Flag("na", others...))
	}
	return message.Errorf("%s; %sgive each word its number, from the lowest to the highest. This shows the form, but not the order: %s%s",
		problem, message.Source("", "order its categories, or "), recipe(c, 1, list...), advice)
}

// besideUsualPair returns the other words as items of --na, if two of them are a usual pair.
func besideUsualPair(c *table.Column, list []category) (others []string) {
	for i := range list {
		for j := range i {
			if usualOne([]category{list[j], list[i]}) < 0 {
				continue
			}
			for _, own := range slices.Concat(list[:j], list[j+1:i], list[i+1:]) {
				for _, v := range own.values {
					others = append(others, c.Name+"="+c.Spell(v))
				}
			}
			return others
		}
	}
	return nil
}

// recipe returns the --recode that numbers some categories in turn. A shell repeats the flag, and a package gives it a list.
func recipe(c *table.Column, first int, list ...category) message.Message {
	var items, flags []string
	for k, own := range list {
		for _, v := range own.values {
			word := own.label
			if c.Levels != nil {
				word = c.Spell(v)
			}
			item := fmt.Sprintf("%s:%s=%d", c.Name, word, first+k)
			items = append(items, item)
			flags = append(flags, message.Flag("recode", item).String())
		}
	}
	text := strings.Join(flags, " ")
	span := message.Flag("recode", items...).Spans()[0]
	span.End = len(text)
	return message.Assemble(text, []message.Span{span})
}
