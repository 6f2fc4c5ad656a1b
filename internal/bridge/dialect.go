package bridge

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"
)

// Language is that of a package.
type Language string

// The languages.
const (
	R      Language = "r"
	Python Language = "python"
)

// dialect rewords the program's messages, so that they name arguments and not flags.
type dialect struct {
	language Language
	flags    *pflag.FlagSet
	// frame says that the data are a data frame.
	frame bool
}

var (
	// A flag, and perhaps its value: in quotes, or a word that does not end with a mark.
	flagUse = regexp.MustCompile(`(^|[\s(])--([a-z][a-z0-9-]*[a-z0-9])(?: ('(?:[^']|'\\'')*'|"(?:[^"\\]|\\.)*"|[^\s;()]*[^\s;().,:]))?`)
	// A line of a file is a row of a frame.
	lineNumber   = regexp.MustCompile(`\bline (\d+), column`)
	framePhrases = strings.NewReplacer(
		"standard input: ", "", "line 1: ", "", "the file has a header but no rows", "the data frame has no rows",
		"the file", "the data frame", "The file", "The data frame",
	)
	commands = map[Language]*strings.Replacer{
		R:      strings.NewReplacer("`coordinator submit --help`", "?strataboot", "`coordinator result`", "job_result()", "`coordinator watch`", "job_result()"),
		Python: strings.NewReplacer("`coordinator submit --help`", "help(strataboot.fit)", "`coordinator result`", "Job.result()", "`coordinator watch`", "Job.result()"),
	}
	// prose lists the words that follow a flag in a sentence, and are not its value.
	prose = strings.Fields(`a adds allows also and are as by can cannot does for from give gives has holds if in is it joined leaves left
		may matches must name names needs nothing on only or picks pools says should show shows takes that the to was when where which with would writes wrote`)
)

func (d dialect) word(text string) string {
	if d.flags == nil {
		return text
	}
	if replacer := commands[d.language]; replacer != nil {
		text = replacer.Replace(strings.ReplaceAll(text, "`strataboot ", "`coordinator "))
	}
	if d.frame {
		text = framePhrases.Replace(lineNumber.ReplaceAllString(text, "row $1, column"))
	}
	var out strings.Builder
	for {
		at := flagUse.FindStringSubmatchIndex(text)
		if at == nil {
			return out.String() + text
		}
		name, value := text[at[4]:at[5]], ""
		if at[6] >= 0 {
			value = text[at[6]:at[7]]
		}
		out.WriteString(text[:at[3]])
		argument, flag := strings.ReplaceAll(name, "-", "_"), d.flags.Lookup(name)
		switch {
		case flag == nil:
			out.WriteString("--" + name)
		case flag.Value.Type() == "bool":
			out.WriteString(d.assign(argument, map[Language]string{R: "TRUE", Python: "True"}[d.language]))
		case value == "" || strings.HasPrefix(value, "--") || (slices.Contains(prose, value) && name+" "+value != "learn on"):
			out.WriteString("`" + argument + "`")
		default:
			out.WriteString(d.assign(argument, d.literal(value, flag)))
			at[5] = at[7]
		}
		text = text[at[5]:]
	}
}

func (d dialect) assign(argument, value string) string {
	if d.language == R {
		return "`" + argument + " = " + value + "`"
	}
	return "`" + argument + "=" + value + "`"
}

// literal spells a flag's value as the language would.
func (d dialect) literal(value string, flag *pflag.Flag) string {
	if unquoted, err := strconv.Unquote(value); err == nil && value[0] == '"' {
		return strconv.Quote(unquoted)
	} else if value[0] == '\'' && len(value) > 1 {
		return strconv.Quote(strings.ReplaceAll(value[1:len(value)-1], `'\''`, "'"))
	}
	items := []string{value}
	if kind := flag.Value.Type(); kind == "values" || kind == "stringSlice" {
		items = strings.Split(value, ",")
	}
	for i, item := range items {
		if _, err := strconv.ParseFloat(item, 64); err != nil {
			items[i] = strconv.Quote(item)
		}
	}
	if len(items) == 1 {
		return items[0]
	} else if d.language == R {
		return "c(" + strings.Join(items, ", ") + ")"
	}
	return "[" + strings.Join(items, ", ") + "]"
}
