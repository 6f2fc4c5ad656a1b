package cli

import (
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/strataboot/strataboot/internal/spelling"
)

var (
	// A Windows path in double quotes, where YAML would take each backslash for an escape.
	windowsPath = regexp.MustCompile(`^( *(?:data|out|tls[-_]dir) *: *)"([^"\\]*(?:\\[^"\\]+)+\\?)"`)
	unicodeOnly = regexp.MustCompile(`^([^\\]|\\(x[[:xdigit:]]{2}|u[[:xdigit:]]{4}|U[[:xdigit:]]{8}))*$`)
	indentation = regexp.MustCompile(`^[ \t]+`)
	// oddSpace matches one that is not ASCII, where YAML needs a space: before a key, or after its colon or a list's dash.
	oddSpace    = regexp.MustCompile(`^ *(?:[\w-]+:|-)?([^\P{Zs} ]|\x{200b})`)
	keyAndValue = regexp.MustCompile(`^\s*(?:-\s+)?([\w-]+):(\s*)(.*)$`)
)

// parseYAML reads a file as editors on Windows save it, and words a fault for someone who does not know YAML.
func parseYAML(file []byte) (document yaml.Node, err error) {
	fallback := encoding.Nop
	if !utf8.Valid(file) {
		fallback = charmap.Windows1252
	}
	text, _, err := transform.String(unicode.BOMOverride(fallback.NewDecoder()), string(file))
	if err != nil {
		return document, fmt.Errorf("line 1: it is not text: %w", err)
	}
	lines := strings.Split(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text), "\n")
	for k, line := range lines {
		line = indentation.ReplaceAllStringFunc(line, func(indent string) string { return strings.ReplaceAll(indent, "\t", "  ") })
		if path := windowsPath.FindStringSubmatch(line); path != nil && !unicodeOnly.MatchString(path[2]) {
			line = path[1] + "'" + strings.ReplaceAll(path[2], "'", "''") + "'" + line[len(path[0]):]
		}
		if odd := oddSpace.FindStringSubmatch(line); odd != nil {
			return document, fmt.Errorf("line %d: %s has a no-break space or the like (%U), as text from a web page can; type a plain space", k+1, spelling.Quote(line), []rune(odd[1])[0])
		}
		lines[k] = line
	}
	parses := func(count int) bool {
		document = yaml.Node{}
		return yaml.Unmarshal([]byte(strings.Join(lines[:count], "\n")), &document) == nil
	}
	// The library's line is often not the one to mend. That is the one after the most that do parse.
	const mostLines = 2000
	if parses(len(lines)) {
		return document, nil
	}
	good := min(len(lines)-1, mostLines)
	for good > 0 && !parses(good) {
		good--
	}
	return document, fmt.Errorf("line %d: %s %s", good+1, spelling.Quote(strings.TrimSpace(lines[good])), yamlFault(lines[good]))
}

func yamlFault(line string) string {
	parts := keyAndValue.FindStringSubmatch(line)
	switch {
	case strings.Count(line, `"`)%2 == 1 || (parts != nil && strings.HasPrefix(parts[3], "'") && strings.Count(line, "'")%2 == 1):
		return "opens a quotation that is never closed"
	case strings.Count(line, "[") > strings.Count(line, "]"), strings.Count(line, "{") > strings.Count(line, "}"):
		return "opens a bracket that is never closed"
	case strings.Contains(line, `\`):
		return "has a backslash within double quotes; use single quotes"
	case strings.ContainsFunc(line, func(r rune) bool { return r < ' ' && r != '\t' }):
		return "holds a control character; type it again"
	case indentation.MatchString(line) || strings.HasPrefix(line, "- "):
		return "is indented wrongly: a flag starts its line, and the items of its list follow it, all indented alike"
	case parts == nil:
		return "must have the form `name: value`"
	case parts[2] == "":
		return "needs a space after its colon"
	}
	return "has a value with marks that YAML reserves; put the whole value in single quotes"
}
