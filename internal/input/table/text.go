package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// wideEncoding recognises UTF-16 and UTF-32, or returns nil. Without a byte-order mark, a third
// of the first bytes must be zeros, all at odd or all at even places (heuristic).
func wideEncoding(head []byte) encoding.Encoding {
	var zeros [2]int
	sample := head[:min(len(head), 2000)]
	for i, c := range sample {
		if c == 0 {
			zeros[i%2]++
		}
	}
	switch marked := func(bom string) bool { return bytes.HasPrefix(head, []byte(bom)) }; {
	case marked("\xff\xfe\x00\x00"), marked("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case marked("\xff\xfe"), marked("\xfe\xff"), zeros[1] > len(sample)/3 && zeros[0] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case zeros[0] > len(sample)/3 && zeros[1] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

// lines ends every line with \n alone, and refuses what cannot be text.
type lines struct {
	io.Reader
	afterReturn   bool
	length, count int
	err           error
}

// Read repeats its first error, which a caller that only peeked would lose.
func (l *lines) Read(p []byte) (n int, err error) {
	if l.err == nil {
		n, l.err = l.read(p)
	}
	return n, l.err
}

func (l *lines) read(p []byte) (int, error) {
	n, err := l.Reader.Read(p)
	if l.afterReturn || bytes.IndexByte(p[:n], '\r') >= 0 {
		kept := 0
		for _, c := range p[:n] {
			skip := c == '\n' && l.afterReturn
			if l.afterReturn = c == '\r'; l.afterReturn {
				c = '\n'
			}
			if !skip {
				p[kept] = c
				kept++
			}
		}
		n = kept
	}
	if at := bytes.IndexByte(p[:n], 0); at >= 0 {
		return 0, fmt.Errorf("line %d holds a NUL byte, so the file is damaged or is binary data; export it as CSV", 1+l.count+bytes.Count(p[:at], []byte{'\n'}))
	}
	l.count += bytes.Count(p[:n], []byte{'\n'})
	if last := bytes.LastIndexByte(p[:n], '\n'); last >= 0 {
		l.length = n - last
	} else if l.length += n; l.length > maxLine {
		return 0, fmt.Errorf("a line is longer than the limit of %d MiB", maxLine>>20)
	}
	return n, err
}

func (b *Cells) readText(source io.Reader, head []byte) error {
	if wide := wideEncoding(head); wide != nil {
		source = transform.NewReader(source, wide.NewDecoder())
	} else if b.codePage != nil && b.codePage != unicode.UTF8 && !bytes.HasPrefix(head, []byte("\ufeff")) {
		source = transform.NewReader(source, b.codePage.NewDecoder())
	}
	r := bufio.NewReaderSize(&lines{Reader: source}, sniffBytes)
	for {
		if bom, _ := r.Peek(3); string(bom) != "\ufeff" {
			break
		}
		_, _ = r.Discard(3) // they were just peeked
	}
	head, err := r.Peek(sniffBytes)
	switch {
	case err == nil:
		head = head[:bytes.LastIndexByte(head, '\n')+1]
	case !errors.Is(err, io.EOF):
		return err
	}
	if err := foreignFormat(head); err != nil {
		return err
	}
	var best Header
	for _, delimiter := range ",;\t| " {
		sample, _ := readSample(newDelimited(bytes.NewReader(head), delimiter).next) // the real pass reports errors
		if h := b.findHeader(sample); h.beats(best) {
			best, b.delimiter = h, delimiter
		}
	}
	return b.readRecords(best, newDelimited(r, b.delimiter).next)
}

// checkQuotes refuses a cell that has swallowed whole lines, which a lenient
// reader of quotation marks would otherwise lose in silence.
func (b *Cells) checkQuotes(r record, width int) error {
	if b.delimiter != 0 && slices.ContainsFunc(r.cells, func(cell string) bool {
		_, rest, found := strings.Cut(cell, "\n")
		return found && strings.Count(rest, string(b.delimiter)) >= max(width-1, 1)
	}) {
		return fmt.Errorf("line %d: a quotation mark is not closed, and takes in the lines that follow", r.line)
	}
	return nil
}
