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
	if !b.named && r.Encoding != "" && !b.setCodePage(r.Encoding) {
		b.note("The file's encoding, %s, is not known, and windows-1252 was used. If its words look wrong, name another with %s.",
			spelling.Quote(r.Encoding), message.Flag("encoding"))
	}
	var names, labels []string
	for _, v := range r.Variables {
		names, labels = append(names, b.decode(v.Name)), append(labels, b.decode(v.Label))
	}
	h := newHeader(names, 1)
	h.Labels, h.matches = labels, 1
	if err := b.pick(h); err != nil {
		return err
	}
	b.each(-1, func(c *column) { c.date, c.single = r.Variables[c.Place].Date, r.Variables[c.Place].Single })
	keys, texts := make([][]statfile.Key, len(b.columns)), map[statfile.Key]string{}
	if err := b.readStatRows(r, keys, texts); err != nil {
		return err
	}
	if err := r.Finish(texts); err != nil {
		return err
	}
	for k := range b.columns {
		c := &b.columns[k]
		for row, key := range keys[k] {
			b.addText(c, texts[key], row+1)
		}
		c.numberLabels, c.textLabels = decoded(b, r.Variables[c.Place].NumberLabels), decoded(b, r.Variables[c.Place].TextLabels)
	}
	b.Weight = b.decode(r.Weight)
	if r.Others != nil && b.options.Sheet == "" {
		b.note("Only the file's first data set was read. Choose another of %s with %s.", spelling.List(r.Others), message.Flag("sheet"))
	}
	return nil
}

// readStatRows keeps each column's keys of long texts for later, and lists them in texts.
func (b *Cells) readStatRows(r *statfile.Reader, keys [][]statfile.Key, texts map[statfile.Key]string) error {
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
				b.addText(c, string(v.Text(row)), b.Rows)
			default:
				keys[k], texts[v.Key(row)] = append(keys[k], v.Key(row)), ""
			}
		}
	}
}

func decoded[K comparable](b *Cells, labels map[K]string) map[K]string {
	if len(labels) == 0 {
		return nil
	}
	out := map[K]string{}
	for value, label := range labels {
		out[value] = trim(b.decode(label))
	}
	return out
}
