package selection

import (
	"errors"

	"github.com/strataboot/strataboot/internal/formula"
	"github.com/strataboot/strataboot/internal/input/dataset"
	"github.com/strataboot/strataboot/internal/input/suspect"
	"github.com/strataboot/strataboot/internal/input/table"
	"github.com/strataboot/strataboot/internal/message"
)

// postItself is the kind with which S is asked for. An expression passes it on only if it is a
// plain reference, so the columns within `s > 1` or `is.na(s)` are never coded.
const postItself table.Kind = -1

// post reads the column that is S itself as numbers. Only one that is all words is read as those, and then coded.
func (s *selector) post(ref formula.Reference, role suspect.Role) (table.Column, error) {
	pick := s.pickOf(ref.Name, false)
	ref.Kind = table.Numbers
	c, err := s.values(pick, ref)
	if _, words := errors.AsType[table.WordsError](err); words {
		ref.Kind = table.Either
		c, err = s.values(pick, ref)
	}
	if err != nil {
		return c, err
	}
	c = s.byLabels(c, table.Either, role)
	suspicions := suspect.Column(c, role)
	coding, err := dataset.CodePost(&c, dataset.PostSource{Order: s.cells.Order(pick), Recoded: s.cells.Recoded(pick)}, s.analysis)
	if err != nil && suspicions != nil {
		return c, message.Errorf("%w\n%s", err, message.Join(suspicions, "\n"))
	}
	for _, warning := range append(suspicions, coding.Warning) {
		s.note(warning)
	}
	s.postValues = coding.Values
	return c, err
}
