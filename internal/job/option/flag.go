package option

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/spf13/pflag"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/formula"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/spelling"
)

// flag is one declaration.
type flag struct {
	name  string
	reset func()
	bind  func(*pflag.FlagSet)
	// settle, if not nil, completes the field once every flag has been read.
	settle func()
	parse  func() error
}

// section is the flags under one heading of the help.
type section struct {
	title string
	flags []flag
}

// binder is one of pflag's methods for a type, such as StringVar.
type binder[T any] func(set *pflag.FlagSet, field *T, name string, value T, usage string)

// newFlag declares a flag for a field. parse checks its value and keeps the typed
// form; it is nil for a flag that the numerical code does not read.
func newFlag[T any](field *T, name string, fallback T, usage string, bind binder[T], parse func(T) error) flag {
	return flag{
		name:  name,
		reset: func() { *field = fallback },
		bind:  func(set *pflag.FlagSet) { bind(set, field, name, *field, usage) },
		parse: func() error {
			if parse == nil {
				return nil
			}
			return analysis.Blame(message.Flag(name), parse(*field))
		},
	}
}

func text(field *string, name, fallback, usage string, parse func(string) error) flag {
	return newFlag(field, name, fallback, usage, (*pflag.FlagSet).StringVar, parse)
}

// oneFile is text that may not be given twice, since a user who does that means both files.
func oneFile(field *string, name, usage string) flag {
	bind := func(set *pflag.FlagSet, field *string, name, value, usage string) {
		set.StringVar(field, name, value, usage)
		f := set.Lookup(name)
		f.Value = &givenOnce{Value: f.Value}
	}
	return newFlag(field, name, "", usage, bind, nil)
}

type givenOnce struct {
	pflag.Value
	given bool
}

func (g *givenOnce) Set(text string) error {
	if g.given && text != "" && text != g.String() {
		return fmt.Errorf("%s was given already, and only one file is read; join them first", spelling.Quote(g.String()))
	}
	g.given = true
	return g.Value.Set(text)
}

func number(field *float64, name string, fallback float64, usage string, parse func(float64) error) flag {
	return newFlag(field, name, fallback, usage, (*pflag.FlagSet).Float64Var, parse)
}

func count(field *uint32, name string, fallback uint32, usage string, parse func(uint32) error) flag {
	return newFlag(field, name, fallback, usage, (*pflag.FlagSet).Uint32Var, parse)
}

// list takes items separated by commas.
func list(field *[]string, name, usage string, parse func([]string) error) flag {
	return newFlag(field, name, nil, usage, (*pflag.FlagSet).StringSliceVar, parse)
}

// repeated takes one item each time that it is given.
func repeated(field *[]string, name, usage string, parse func([]string) error) flag {
	return newFlag(field, name, nil, usage, (*pflag.FlagSet).StringArrayVar, parse)
}

// columns is a list of names, without the spaces around them.
func columns(field *[]string, name, usage string, parse func([]string) error) flag {
	bind := func(set *pflag.FlagSet, field *[]string, name string, _ []string, usage string) {
		set.StringSliceVar(field, name, nil, usage)
		f := set.Lookup(name)
		f.Value = quotable{f.Value, f.Value.(pflag.SliceValue)}
		f.DefValue = ""
	}
	f := newFlag(field, name, nil, usage, bind, parse)
	f.settle = func() {
		for i, column := range *field {
			(*field)[i] = strings.TrimSpace(column)
		}
		*field = slices.DeleteFunc(*field, func(column string) bool { return column == "" })
	}
	return f
}

// quotable is a list whose items may hold quotation marks, as weight[visit == "first"] does.
type quotable struct {
	pflag.Value
	pflag.SliceValue
}

func (q quotable) Set(text string) error {
	if q.Value.Set(text) == nil {
		return nil
	}
	return q.Value.Set(`"` + strings.NewReplacer(`"`, `""`, ",", `","`).Replace(text) + `"`)
}

// numbers takes a [Grid].
func numbers(field *[]float64, name, usage string, parse func([]float64) error) flag {
	bind := func(set *pflag.FlagSet, field *[]float64, name string, _ []float64, usage string) {
		set.Var(&Grid{Values: field}, name, usage)
	}
	return newFlag(field, name, nil, usage, bind, parse)
}

// grid is numbers that holds the one value that fallback gives if it is absent.
func grid(field *[]float64, name string, fallback func() float64, usage string, parse func([]float64) error) flag {
	f := numbers(field, name, usage, func(values []float64) error {
		if len(values) == 0 {
			return errors.New("it needs a value")
		}
		return parse(values)
	})
	f.settle = func() {
		if len(*field) == 0 {
			*field = []float64{fallback()}
		}
	}
	return f
}

// gridOrNone is numbers with a default, which the word none takes away.
func gridOrNone(field *[]float64, name string, fallback []float64, usage string, parse func([]float64) error) flag {
	bind := func(set *pflag.FlagSet, field *[]float64, name string, _ []float64, usage string) {
		set.Var(&Grid{Values: field, MayBeNone: true}, name, usage)
	}
	return newFlag(field, name, fallback, usage, bind, parse)
}

// probabilityOrColumn takes a number strictly between 0 and 1, or else a column. Of the two fields, one stays at its zero value.
func probabilityOrColumn(field *float64, column *string, name, usage string, parse func(float64) error) flag {
	outside := func(p float64) error { return fmt.Errorf("it must lie between 0 and 1, not at %g", p) }
	bind := func(set *pflag.FlagSet, field *float64, name string, _ float64, usage string) {
		set.Func(name, usage, func(text string) error {
			p, err := strconv.ParseFloat(text, 64)
			switch {
			case err != nil && text != "" && !strings.ContainsFunc(text, unicode.IsLetter):
				return fmt.Errorf("%s is neither a number, such as 0.5, nor a column", spelling.Quote(text))
			case err != nil:
				*field, *column = 0, text
			case p == 0:
				return outside(0)
			default:
				*field, *column = p, ""
			}
			return nil
		})
	}
	return newFlag(field, name, 0, usage, bind, func(p float64) error {
		if !(p >= 0 && p < 1) {
			return outside(p)
		}
		return parse(p)
	})
}

// formulaFor takes a formula that, unless it is empty, replaces each of uses.
func formulaFor(field *string, name, fallback, usage string, uses ...*analysis.Formula) flag {
	return text(field, name, fallback, usage, func(source string) error {
		for _, use := range uses {
			if source != "" || !use.Given() {
				*use = analysis.Formula{Source: source, Option: name}
			}
		}
		if source == "" {
			return nil
		}
		return formula.CheckSyntax(source)
	})
}

// choice takes one of two words, and sets dst if it is the second. The first is the default,
// and is what a spec without the field means.
func choice(field *string, name, usage string, dst *bool, first, second string) flag {
	return text(field, name, first, usage, func(value string) error {
		*dst = value == second
		return oneOf(new(string), first, second)(cmp.Or(value, first))
	})
}

// keep accepts any value.
func keep[T any](dst *T) func(T) error {
	return func(value T) error {
		*dst = value
		return nil
	}
}

func oneOf[T ~string](dst *T, choices ...T) func(string) error {
	return func(value string) error {
		if *dst = T(value); slices.Contains(choices, *dst) {
			return nil
		}
		words := make([]string, len(choices))
		for i, choice := range choices {
			words[i] = string(choice)
		}
		return fmt.Errorf("%s is unknown: choose %s", spelling.Quote(value), strings.Join(words, ", "))
	}
}

func between(dst *int, low, high uint32) func(uint32) error {
	return func(value uint32) error {
		if value < low || value > high {
			return fmt.Errorf("it must lie between %d and %d, not %d", low, high, value)
		}
		*dst = int(value)
		return nil
	}
}
