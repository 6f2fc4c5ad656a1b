package message

import (
	"strings"

	"google.golang.org/protobuf/proto"

	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// Markup returns what must be stored or sent beside a message's string to keep its references,
// or nil if it has none.
func (m Message) Markup() *pb.Markup {
	if len(m.spans) == 0 {
		return nil
	}
	markup := new(pb.Markup)
	for _, s := range m.spans {
		markup.References = append(markup.References, s.encode())
	}
	return markup
}

func (s span) encode() *pb.Reference {
	return &pb.Reference{Kind: s.kind, Start: uint32(s.start), End: uint32(s.end), Name: s.name, Values: s.values}
}

// Decode puts a message together again. Without markup, as from an earlier release, or with
// markup that does not fit the text, it is the text alone.
func Decode(text string, markup *pb.Markup) Message {
	m, done := Text(text), uint32(0)
	for _, r := range markup.GetReferences() {
		if r.GetStart() < done || r.GetEnd() <= r.GetStart() || int64(r.GetEnd()) > int64(len(text)) {
			return Text(text)
		}
		m.spans = append(m.spans, span{int(r.Start), int(r.End), reference{r.Kind, r.Name, r.Values}})
		done = r.End
	}
	return m
}

// EncodeAll returns the two lists in which a record keeps some messages.
func EncodeAll(messages []Message) (texts []string, markup []*pb.Markup) {
	for _, m := range messages {
		texts = append(texts, m.text)
		markup = append(markup, &pb.Markup{References: m.Markup().GetReferences()})
	}
	return texts, markup
}

// DecodeAll undoes [EncodeAll].
func DecodeAll(texts []string, markup []*pb.Markup) (messages []Message) {
	if len(markup) != len(texts) {
		markup = make([]*pb.Markup, len(texts))
	}
	for k, text := range texts {
		messages = append(messages, Decode(text, markup[k]))
	}
	return messages
}

// Clip shortens a message to at most size bytes of valid UTF-8. It keeps the references that are
// left whole, until those too would take more than size.
func (m Message) Clip(size int) Message {
	clipped := Text(strings.ToValidUTF8(m.text[:min(len(m.text), size)], ""))
	for _, s := range m.spans {
		encoded, err := proto.Marshal(s.encode())
		size -= len(encoded)
		if err != nil || size < 0 || !strings.HasPrefix(clipped.text, m.text[:s.end]) {
			break
		}
		clipped.spans = append(clipped.spans, s)
	}
	return clipped
}
