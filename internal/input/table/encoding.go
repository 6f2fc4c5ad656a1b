package table

import (
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/unicode/norm"

	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/spelling"
)

// codePageNames has Windows's numbers for the code pages that the indexes know by another name.
var codePageNames = map[int]string{
	874: "windows-874", 932: "shift_jis", 936: "gbk", 949: "euc-kr", 950: "big5", 10000: "macintosh", 10007: "x-mac-cyrillic", 20127: "us-ascii", 20866: "koi8-r",
	20932: "euc-jp", 21866: "koi8-u", 51932: "euc-jp", 51936: "gbk", 51949: "euc-kr", 54936: "gb18030", 65001: "utf-8",
}

// findEncoding returns that of a name such as latin2, windows-1250 or cp28592; or nil.
func findEncoding(name string) encoding.Encoding {
	const iso8859 = 28590
	digits := strings.TrimPrefix(strings.TrimPrefix(strings.ToLower(name), "windows-"), "cp")
	if number, err := strconv.Atoi(digits); err == nil && codePageNames[number] != "" {
		name = codePageNames[number]
	} else if number > iso8859 && number <= iso8859+16 {
		name = fmt.Sprint("iso-8859-", number-iso8859)
	}
	if found, err := htmlindex.Get(name); err == nil {
		return found
	}
	found, _ := ianaindex.IANA.Encoding(name) // it has the pages of DOS, and gives nil for what it lacks
	return found
}

// decode returns a cell as Unicode. Where the form of the file leaves it open, bytes that are not UTF-8 are in a code page.
func (b *Cells) decode(s string) string {
	if !utf8.ValidString(s) {
		page := b.codePage
		if page == nil || page == unicode.UTF8 {
			page = charmap.Windows1252
		}
		s = decodeWith(page, s)
	}
	return norm.NFC.String(s)
}

func decodeWith(page encoding.Encoding, s string) string {
	if decoded, err := page.NewDecoder().String(s); err == nil {
		s = strings.TrimSuffix(decoded, "\ufffd") // a field of fixed width can end within a character
	}
	return strings.ToValidUTF8(s, "\ufffd")
}

// declaredText reads the texts of a file that declares its encoding, or whose encoding was named. That holds for every one of them.
type declaredText struct {
	cells *Cells
	// name is the encoding's, and page is nil if that is empty or unknown.
	name string
	page encoding.Encoding
	err  error
}

func (b *Cells) newDeclaredText(declared string) *declaredText {
	if b.codePage != nil {
		return &declaredText{cells: b, name: b.options.Encoding, page: b.codePage}
	}
	d := &declaredText{cells: b, name: declared}
	if declared != "" {
		d.page = findEncoding(declared)
	}
	return d
}

// cell returns a text as UTF-8; or as it is, for [Cells.decode] to judge, if nothing was declared.
func (d *declaredText) cell(s string) string {
	switch {
	case d.name == "" || !strings.ContainsFunc(s, func(r rune) bool { return r >= utf8.RuneSelf }):
		return s
	case d.page == nil:
		d.err = message.Errorf("the file's encoding, %s, is not known, and some of its text needs it; name one with %s", spelling.Quote(d.name), message.Flag("encoding"))
		return s
	case d.page != unicode.UTF8:
		return decodeWith(d.page, s)
	}
	if whole := withoutCutCharacter(s); utf8.ValidString(whole) {
		return whole
	}
	d.cells.note("Some text of the file is not UTF-8, although it should be, and was read as windows-1252. If its words look wrong, name its code page with %s.", message.Flag("encoding"))
	return decodeWith(charmap.Windows1252, s)
}

// text is [declaredText.cell] for a name or a label.
func (d *declaredText) text(s string) string { return d.cells.decode(d.cell(s)) }

// withoutCutCharacter drops the start of a character with which a field of fixed width ends. One such byte after
// plain ASCII is more likely a letter of some code page, as in "café", unless it starts a Latin letter in UTF-8 (heuristic).
func withoutCutCharacter(s string) string {
	for start := len(s) - 1; start > 0 && start > len(s)-utf8.UTFMax; start-- {
		whole, rest := s[:start], s[start:]
		plain := utf8.RuneCountInString(whole) == len(whole) && len(rest) == 1 && rest[0] > 0xc5
		if utf8.RuneStart(rest[0]) && !utf8.FullRuneInString(rest) && !plain {
			return whole
		}
	}
	return s
}
