package table

import (
	"bufio"
	"errors"
	"io"

	"github.com/strataboot/strataboot/internal/input/statfile"
	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/spelling"
)

func (b *Cells) readStatFile(format statfile.Format, source *bufio.Reader) error {
	r, err := statfile.Open(format, source, b.options.Sheet)
	if err != nil {
		return err
	}
	b.typed = true
	declared := b.newDeclaredText(r.Encoding)
	var names, labels []string
	for _, v := range r.Variables {
		names, labels = append(names, declared.text(v.Name)), append(labels, declared.text(v.Label))
	}
	if declared.err != nil {
		return declared.err
	}
	h := newHeader(names, 1)
	h.Labels, h.matches = labels, 1
	if err := b.pick(h); err != nil {
		return err
	}
	b.each(-1, func(c *column) {
		c.date, c.single, c.label = r.Variables[c.Place].Date, r.Variables[c.Place].Single, labels[c.Place]
	})
	keys, texts := make([][]statfile.Key, len(b.columns)), map[statfile.Key]string{}
	if err := b.readStatRows(r, declared, keys, texts); err != nil {
		return err
	}
	if err := r.Finish(texts); err != nil {
		return err
	}
	for k := range b.columns {
		c := &b.columns[k]
		for row, key := range keys[k] {
			b.addStoredText(c, declared.cell(texts[key]), row+1)
		}
		c.numberLabels = decoded(declared, r.Variables[c.Place].NumberLabels)
		for value, label := range decoded(declared, r.Variables[c.Place].TextLabels) {
			c.setTextLabel(declared.text(value), label)
		}
	}
	b.Weight = declared.text(r.Weight)
	if r.Others != nil && b.options.Sheet == "" {
		b.note("Only the file's first data set was read. Choose another of %s with %s.", spelling.List(r.Others), message.Flag("sheet"))
	}
	return declared.err
}

// readStatRows keeps each column's keys of long texts for later, and lists them in texts.
func (b *Cells) readStatRows(r *statfile.Reader, declared *declaredText, keys [][]statfile.Key, texts map[statfile.Key]string) error {
	for {
		row, err := r.Next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if b.Rows++; b.Rows > MaxRows {
			return errTooManyRows
		}
		for k := range b.columns {
			c, v := &b.columns[k], &r.Variables[b.columns[k].Place]
			switch {
			case v.Number != nil:
				b.addNumber(c, v.Number(row))
			case v.Text != nil:
				b.addStoredText(c, declared.cell(string(v.Text(row))), b.Rows)
			default:
				keys[k], texts[v.Key(row)] = append(keys[k], v.Key(row)), ""
			}
		}
	}
}

func decoded[K comparable](declared *declaredText, labels map[K]string) map[K]string {
	if len(labels) == 0 {
		return nil
	}
	out := map[K]string{}
	for value, label := range labels {
		out[value] = trim(declared.text(label))
	}
	return out
}
