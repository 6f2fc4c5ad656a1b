// Package formula turns the right sides of R formulas, and R expressions, into
// the functions that packages estimate and nuisance take.
package formula

import (
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/strataboot/strataboot/internal/message"
	"github.com/strataboot/strataboot/internal/spelling"
)

// The limits on a formula, which bound time and memory (heuristic).
const (
	MaxLength = 4000 // bytes
	MaxDepth  = 40   // of nesting
	// MaxCoefficients bounds a working model, and MaxColumns a nuisance model.
	MaxCoefficients = 40
	MaxColumns      = 500
	maxDegree       = 10 // of a power, a polynomial or a spline
)

// Error is a fault at a place in a formula.
type Error struct {
	Source string
	Offset int // in bytes
	Cause  message.Message
	// SomeRows says that the cause lies in the values of some rows, and not in the formula alone.
	SomeRows bool
}

// Fault says what is wrong, without the place.
func (e *Error) Fault() message.Message {
	if e.SomeRows {
		return message.New("%s for some rows", e.Cause)
	}
	return e.Cause
}

func (e *Error) Error() string { return e.Message().String() }

// Message implements [message.Carrier].
func (e *Error) Message() message.Message {
	before := []rune(e.Source[:e.Offset])
	after := []rune(e.Source[e.Offset:])
	shown := before[max(0, len(before)-40):]
	line := strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, string(shown)+string(after[:min(len(after), 40)]))
	return message.New("%s, at character %d:\n  %s\n  %s^", e.Fault(), len(before)+1, line, strings.Repeat(" ", len(shown)))
}

// fail abandons the formula; catch turns that back into an error.
func fail(offset int, format string, args ...any) {
	panic(&Error{Offset: offset, Cause: message.New(format, args...)})
}

// failInRows is fail for a fault of some rows' values.
func failInRows(offset int, format string, args ...any) {
	panic(&Error{Offset: offset, Cause: message.New(format, args...), SomeRows: true})
}

// lookupError abandons it with an error that is not its own.
type lookupError struct{ error }

func catch(source string, err *error) {
	switch e := recover().(type) {
	case nil:
	case *Error:
		e.Source = source
		*err = e
	case lookupError:
		*err = e.error
	default:
		panic(e)
	}
}

type kind int

const (
	numberNode kind = iota
	nameNode
	stringNode
	unaryNode
	binaryNode
	groupNode // parentheses
	callNode
	indexNode // a column, and a condition in brackets
)

// node is a piece of syntax. text is its name, operator or function.
type node struct {
	kind   kind
	offset int
	text   string
	number float64
	args   []*node
	label  string // as a named argument
}

// String spells the node as R does.
func (n *node) String() string {
	switch n.kind {
	case numberNode:
		return strconv.FormatFloat(n.number, 'g', 15, 64)
	case nameNode:
		return spelling.Backticked(n.text)
	case stringNode:
		return strconv.Quote(n.text)
	case unaryNode:
		return n.text + n.args[0].String()
	case groupNode:
		return "(" + n.args[0].String() + ")"
	case indexNode:
		return n.args[0].String() + "[" + n.args[1].String() + "]"
	case binaryNode:
		if strings.Contains("^/:", n.text) {
			return n.args[0].String() + n.text + n.args[1].String()
		}
		return n.args[0].String() + " " + n.text + " " + n.args[1].String()
	}
	args := make([]string, len(n.args))
	for i, a := range n.args {
		args[i] = a.String()
		if a.label != "" {
			args[i] = a.label + " = " + args[i]
		}
	}
	return n.text + "(" + strings.Join(args, ", ") + ")"
}

// R's precedences. ^ groups from the right.
const (
	notPrecedence   = 3
	signPrecedence  = 9
	powerPrecedence = 10
)

var binaryOperators = []struct {
	spelling, meaning string
	precedence        int
}{
	{"||", "|", 1}, {"|", "|", 1}, {"&&", "&", 2}, {"&", "&", 2},
	{"==", "==", 4}, {"!=", "!=", 4}, {"<=", "<=", 4}, {">=", ">=", 4}, {"<", "<", 4}, {">", ">", 4},
	{"+", "+", 5}, {"-", "-", 5}, {"**", "^", powerPrecedence}, {"*", "*", 6}, {"/", "/", 6}, {"%in%", "%in%", 7}, {":", ":", 8}, {"^", "^", powerPrecedence},
}

var (
	numberPattern = regexp.MustCompile(`^(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?L?`)
	namePattern   = regexp.MustCompile(`^[\pL._][\pL\pN._]*`)
	labelPattern  = regexp.MustCompile(`^([\pL.][\pL\pN._]*)\s*=([^=]|$)`)
)

type parser struct {
	source    string
	at, depth int
}

func parse(source string) *node {
	if len(source) > MaxLength {
		fail(0, "the formula is longer than the limit of %d bytes", MaxLength)
	}
	p := &parser{source: source}
	p.accept("~")
	n := p.expression(0)
	switch rest := p.rest(); {
	case strings.HasPrefix(rest, "~"):
		fail(p.at, "give only the right side of the formula, after the ~")
	case rest != "":
		p.unexpected()
	}
	return n
}

// rest skips space and returns what is left.
func (p *parser) rest() string {
	p.at = len(p.source) - len(strings.TrimLeftFunc(p.source[p.at:], unicode.IsSpace))
	return p.source[p.at:]
}

func (p *parser) accept(token string) bool {
	if !strings.HasPrefix(p.rest(), token) {
		return false
	}
	p.at += len(token)
	return true
}

func (p *parser) unexpected() {
	if p.rest() == "" {
		fail(p.at, "the formula ends too soon")
	}
	r, _ := utf8.DecodeRuneInString(p.rest())
	if advice := syntaxAdvice(p.source[:p.at], p.rest()); advice != "" {
		fail(p.at, "%s", advice)
	}
	fail(p.at, "unexpected %q", r)
}

func (p *parser) expression(least int) *node {
	if p.depth++; p.depth > MaxDepth {
		fail(p.at, "the formula nests deeper than the limit of %d", MaxDepth)
	}
	defer func() { p.depth-- }()
	left := p.operand()
next:
	for {
		rest := p.rest()
		for _, op := range binaryOperators {
			if !strings.HasPrefix(rest, op.spelling) {
				continue
			}
			if op.precedence < least {
				return left
			}
			n := &node{kind: binaryNode, offset: p.at, text: op.meaning}
			p.at += len(op.spelling)
			n.args = []*node{left, p.expression(min(op.precedence+1, powerPrecedence))}
			left = n
			continue next
		}
		return left
	}
}

func (p *parser) operand() *node {
	rest := p.rest()
	n := &node{offset: p.at}
	switch {
	case p.accept("-"), p.accept("+"):
		n.kind, n.text, n.args = unaryNode, rest[:1], []*node{p.expression(signPrecedence)}
	case p.accept("!"):
		n.kind, n.text, n.args = unaryNode, "!", []*node{p.expression(notPrecedence)}
	case p.accept("("):
		n.kind, n.args = groupNode, []*node{p.expression(0)}
		p.close(n.offset)
	case p.accept("`"), p.accept(`"`), p.accept("'"):
		end := strings.IndexByte(rest[1:], rest[0])
		if end < 0 {
			fail(n.offset, "this quotation is never closed")
		}
		n.kind, n.text = stringNode, rest[1:1+end]
		if rest[0] == '`' {
			n.kind = nameNode
		}
		p.at += end + 1
	case numberPattern.MatchString(rest):
		text := numberPattern.FindString(rest)
		var err error
		if n.number, err = strconv.ParseFloat(strings.TrimSuffix(text, "L"), 64); err != nil {
			fail(p.at, "this number is too large")
		}
		p.at += len(text)
	case namePattern.MatchString(rest):
		_ = p.accept("splines::") || p.accept("survival::")
		n.kind, n.text = nameNode, namePattern.FindString(p.rest())
		p.at += len(n.text)
		if p.accept("(") {
			p.arguments(n)
		}
	default:
		p.unexpected()
	}
	if n.kind == nameNode && p.accept("[") {
		open := p.at - 1
		n = (&node{kind: indexNode, offset: n.offset, args: []*node{n, p.expression(0)}})
		if !p.accept("]") {
			if p.rest() == "" {
				fail(open, "this bracket is never closed")
			}
			p.unexpected()
		}
	}
	return n
}

func (p *parser) arguments(call *node) {
	call.kind = callNode
	open := p.at - 1
	for more := !strings.HasPrefix(p.rest(), ")"); more; more = p.accept(",") {
		label := ""
		if match := labelPattern.FindStringSubmatch(p.rest()); match != nil {
			label = match[1]
			p.at += len(label)
			p.accept("=")
		}
		arg := p.expression(0)
		arg.label = label
		call.args = append(call.args, arg)
	}
	p.close(open)
}

func (p *parser) close(open int) {
	switch {
	case p.accept(")"):
	case p.rest() == "":
		fail(open, "this parenthesis is never closed")
	default:
		p.unexpected()
	}
}
