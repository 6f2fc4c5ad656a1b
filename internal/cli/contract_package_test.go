package cli_test

// A stand-in for an installed R or Python package. It speaks version 1 of the bridge as the released
// packages do, and so shares no type or constant with the program.

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// event is a line of the program's answer. The packages need its keys to be spelt exactly.
type event map[string]json.RawMessage

func (e event) text(t *testing.T, key string) string {
	t.Helper()
	return decodeJSON[string](t, string(e[key]))
}

func decodeJSON[T any](t *testing.T, text string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in %.80q", err, text)
	}
	return value
}

// bridgeFolder is the private folder of a package in some language.
type bridgeFolder struct {
	t             *testing.T
	dir, language string
}

func (b bridgeFolder) write(name string, content []byte) {
	b.t.Helper()
	if err := os.WriteFile(filepath.Join(b.dir, name), content, 0o600); err != nil {
		b.t.Fatal(err)
	}
}

// request leaves a command in the folder. Each option is its name and then its values.
func (b bridgeFolder) request(command string, arguments []string, options ...string) {
	b.t.Helper()
	spelt := []map[string]any{}
	for _, option := range options {
		words := strings.Fields(option)
		spelt = append(spelt, map[string]any{"name": words[0], "values": words[1:]})
	}
	encoded, err := json.Marshal(map[string]any{
		"protocol": 1, "language": b.language, "command": command, "arguments": append([]string{}, arguments...), "options": spelt,
	})
	if err != nil {
		b.t.Fatal(err)
	}
	b.write("request.json", encoded)
}

// answer runs the request, which must end with a status, and returns the last event of each kind.
func (b bridgeFolder) answer(status string) map[string]event {
	b.t.Helper()
	events, kind := map[string]event{}, ""
	for line := range strings.Lines(invoke(b.t, "", "coordinator", "bridge", b.dir).out) {
		e := decodeJSON[event](b.t, line)
		kind = e.text(b.t, "kind")
		events[kind] = e
	}
	if kind != "end" || string(events["end"]["status"]) != status {
		b.t.Fatalf("the answer does not end with the status %s: %s", status, events)
	}
	return events
}

const frameRows = 120

// frameColumn is a column's entry in a frame's header, less its name, and its cells.
type frameColumn struct {
	name, about string
	cells       []byte
}

// frameColumns has a column of each kind. The outcome lacks one value and the text another. An analysis uses the first five.
func frameColumns() []frameColumn {
	numbers := func(value func(i float64) float64) (cells []byte) {
		for i := range frameRows {
			cells = binary.LittleEndian.AppendUint64(cells, math.Float64bits(value(float64(i))))
		}
		return cells
	}
	codes := func(levels, missingRow int) (cells []byte) {
		for i := range frameRows {
			code := int32(i % levels)
			if i == missingRow {
				code = -1
			}
			cells = binary.LittleEndian.AppendUint32(cells, uint32(code))
		}
		return cells
	}
	outcome := func(i float64) float64 {
		if i == 0 {
			return math.NaN()
		}
		return math.Sin(i) + math.Cos(i*i)
	}
	return []frameColumn{
		{"z", `"type":"logical","levels":["FALSE","TRUE"]`, codes(2, -1)},
		{"s", `"type":"number","levels":[],"date":false,"single":false`, numbers(math.Sin)},
		{"y", `"type":"number"`, numbers(outcome)},
		{"dose", `"type":"factor","levels":["low","high","medium"]`, codes(3, -1)},
		{"site", `"type":"text","levels":["e","d","c","b","a"]`, codes(5, 1)},
		{"day", `"type":"number","date":true`, numbers(math.Floor)},
		{"arm", `"type":"number","values":[0,1],"labels":["placebo","drug"]`, numbers(func(i float64) float64 { return math.Mod(i, 2) })},
		{"single", `"type":"number","single":true`, numbers(func(float64) float64 { return float64(float32(0.1)) })},
	}
}

// sendFrame names every column, and sends those at some places.
func (b bridgeFolder) sendFrame(columns []frameColumn, places []int) {
	b.t.Helper()
	var header []string
	var cells []byte
	for place, c := range columns {
		about := `"type":""`
		if slices.Contains(places, place) {
			about = c.about
			cells = append(cells, c.cells...)
		}
		header = append(header, fmt.Sprintf(`{"name":%q,%s}`, c.name, about))
	}
	b.write("frame", fmt.Appendf(nil, "strataboot frame 1\n{\"rows\":%d,\"columns\":[%s]}\n%s", frameRows, strings.Join(header, ","), cells))
}

var frameRoles = []string{"data -", "treatment z", "post s", "outcome y", "covariates dose site", "density normal"}

// submitFrame first sends no column, and then those that the program asks for.
func (b bridgeFolder) submitFrame(options ...string) map[string]event {
	b.t.Helper()
	b.request("submit", nil, slices.Concat(frameRoles, options)...)
	b.sendFrame(frameColumns(), nil)
	places := decodeJSON[[]int](b.t, string(b.answer("0")["need"]["places"]))
	slices.Sort(places)
	if !slices.Equal(places, []int{0, 1, 2, 3, 4}) {
		b.t.Fatalf("the program asks for the columns at %v", places)
	}
	b.sendFrame(frameColumns(), places)
	return b.answer("0")
}
