package table

import "slices"

// WordsError refuses as [Numbers] a column that has only words, or categories. [Either] reads it.
type WordsError struct{ error }

func (e WordsError) Unwrap() error { return e.error }

// asWords marks the refusal of a column as a [WordsError], unless it is numbers gone wrong: some
// cells are numbers, or it is declared as text and most cells spell one. Two numerals may be categories.
func (s *columnScan) asWords(refusal error) error {
	var numerals, words, numeralCells, wordCells int
	for code, count := range s.counts {
		_, f := parseNumber(s.words[code].text)
		switch {
		case count == 0:
		case f == notNumber:
			words++
			wordCells += count
		default:
			numerals++
			numeralCells += count
		}
	}
	categories := s.ordinalLevels > 0 || numeralCells < wordCells || (words == 0 && numerals == 2)
	if s.numbers > 0 || !categories {
		return refusal
	}
	return WordsError{refusal}
}

// Order returns the levels of a pick that is an ordered factor, or nil. A level that was recoded
// to a new word has that word.
func (b *Cells) Order(pick int) (levels []string) {
	c := &b.columns[pick]
	for _, level := range c.words[:c.ordinalLevels] {
		word := level.text
		if r := b.ruleForText(c, word); r != nil {
			word = r.to
		}
		levels = append(levels, word)
	}
	return levels
}

// Recoded reports whether --recode names a pick's column.
func (b *Cells) Recoded(pick int) bool {
	return slices.ContainsFunc(b.columns[pick].rules, func(r *rule) bool { return r.recodes })
}
