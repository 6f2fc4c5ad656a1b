package table

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/spelling"
)

// Header names a file's columns.
type Header struct {
	Names []string
	// Labels describe them, where the format has such.
	Labels []string

	folded  []string
	line    int
	matches int // of the hints
	// rowNames says that each row starts with a name that has no heading, as R's
	// write.table leaves it.
	rowNames bool
	// even says that a typical row has as many cells as there are names.
	even bool
}

func newHeader(names []string, line int) Header {
	h := Header{Names: names, line: line}
	for _, name := range names {
		h.folded = append(h.folded, Fold(name))
	}
	return h
}

func (h Header) width() int { return record{cells: h.Names}.filled() }

func (h Header) named() int {
	return len(slices.DeleteFunc(slices.Clone(h.Names), func(name string) bool { return name == "" }))
}

// beats reports whether a header is likelier than one that another delimiter gave. Where no hint decides, commas that are
// decimal marks or stand in names are told by the header that they give: it comes later, or does not fit the rows.
func (h Header) beats(other Header) bool {
	if other.Names == nil || h.matches != other.matches {
		return other.Names == nil || h.matches > other.matches
	}
	return other.width() < 2 || (h.even && h.width() >= other.width() && (h.line < other.line || !other.even))
}

// Fold returns a name without its case, and with spaces, dots, dashes and
// underscores all alike.
func Fold(name string) string {
	return strings.Join(strings.FieldsFunc(strings.ToLower(norm.NFC.String(name)), func(r rune) bool {
		return unicode.IsSpace(r) || strings.ContainsRune("._-#", r)
	}), " ")
}

// places returns where a name stands, exactly if it does and else folded.
func (h Header) places(name string) []int {
	var exact, folded []int
	want := Fold(name)
	for i, n := range h.Names {
		if n == name {
			exact = append(exact, i)
		} else if want != "" && h.folded[i] == want {
			folded = append(folded, i)
		}
	}
	if exact != nil {
		return exact
	}
	return folded
}

// findHeader takes the record that holds the most hints. If none holds
// any, it takes the first that is about as wide as the data.
func (b *Cells) findHeader(sample []record) Header {
	var best Header
	first := 0
	for i, r := range sample {
		var names []string
		for _, cell := range r.cells {
			names = append(names, trim(b.decode(trim(cell))))
		}
		h := newHeader(names, r.line)
		for _, hint := range b.request.Hints {
			if h.Has(hint) {
				h.matches++
			}
		}
		h.even = len(h.Names) == len(sample[len(sample)/2].cells)
		title := best.width() < sample[len(sample)/2].filled()-1
		groups := i == first && 2*best.named() <= h.named() && !slices.ContainsFunc(h.Names, isNumber) // a heading for several columns
		if i == 0 || h.matches > best.matches || (best.matches == 0 && (title || groups)) {
			best, first = h, i+1
		}
	}
	seen := map[string]bool{}
	for _, r := range sample[first:] {
		if len(r.cells) == len(best.Names)+1 {
			best.rowNames = best.rowNames || r.filled() == len(r.cells)
			seen[r.cells[0]] = true
		}
	}
	best.rowNames = best.rowNames && len(seen) == len(sample)-first
	return best
}

func isNumber(cell string) bool {
	_, form := parseNumber(cell)
	return form != notNumber
}

func (h Header) check() error {
	if h.Names == nil {
		return message.Errorf("%s is empty", message.TheFile)
	}
	if h.matches == 0 && !slices.ContainsFunc(h.Names, func(n string) bool { return !isNumber(n) && n != "" }) {
		return fmt.Errorf("line %d holds numbers, not names: the file needs a header that names its columns", h.line)
	}
	return nil
}

// Has reports whether a column has the name. Case, and space around and within it, need not match.
func (h Header) Has(name string) bool { return h.places(name) != nil }

// Find returns the place of the one column that has a name.
func (h Header) Find(name string) (int, error) {
	switch found := h.places(name); len(found) {
	case 0:
		return 0, message.Errorf("there is no column %s%s The columns are %s", message.Column(name), spelling.Hint(name, h.Names), spelling.List(h.Names))
	case 1:
		return found[0], nil
	default:
		where := message.Source(fmt.Sprintf("line %d: ", h.line), "") // a frame's names are in no row
		return 0, message.Errorf("%scolumns %d and %d are both named %s; rename one", where, found[0]+1, found[1]+1, message.Column(name))
	}
}
