// Package wire carries messages through records and gRPC. A message's string is stored where
// every release has had it, and its references beside that as markup.
package wire

import (
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/message"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

var kinds = map[message.Kind]pb.Reference_Kind{
	message.ToFlag:    pb.Reference_KIND_FLAG,
	message.ToSwitch:  pb.Reference_KIND_SWITCH,
	message.ToColumn:  pb.Reference_KIND_COLUMN,
	message.ToCommand: pb.Reference_KIND_COMMAND,
	message.ToHelp:    pb.Reference_KIND_HELP,
	message.ToSource:  pb.Reference_KIND_SOURCE,
	message.ToLine:    pb.Reference_KIND_LINE,
}

// Markup returns what must go beside a message's string, or nil if it has no references.
func Markup(m message.Message) *pb.Markup {
	if len(m.Spans()) == 0 {
		return nil
	}
	markup := new(pb.Markup)
	for _, s := range m.Spans() {
		markup.References = append(markup.References, encode(s))
	}
	return markup
}

func encode(s message.Span) *pb.Reference {
	return &pb.Reference{Kind: kinds[s.Kind], Start: uint32(s.Start), End: uint32(s.End), Name: s.Name, Values: s.Values}
}

// Decode puts a message together again. Without markup, as from an earlier release, or with
// markup that does not fit the text, it is the text alone.
func Decode(text string, markup *pb.Markup) message.Message {
	var spans []message.Span
	for _, r := range markup.GetReferences() {
		s := message.Span{Start: int(r.GetStart()), End: int(r.GetEnd()), Reference: message.Reference{Name: r.GetName(), Values: r.GetValues()}}
		for kind, encoded := range kinds {
			if encoded == r.GetKind() {
				s.Kind = kind
			}
		}
		spans = append(spans, s)
	}
	return message.Assemble(text, spans)
}

// EncodeAll returns the two lists in which a record keeps some messages.
func EncodeAll(messages []message.Message) (texts []string, markup []*pb.Markup) {
	for _, m := range messages {
		texts = append(texts, m.String())
		markup = append(markup, &pb.Markup{References: Markup(m).GetReferences()})
	}
	return texts, markup
}

// DecodeAll undoes [EncodeAll].
func DecodeAll(texts []string, markup []*pb.Markup) (messages []message.Message) {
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
func Clip(m message.Message, size int) message.Message {
	whole := m.String()
	text := strings.ToValidUTF8(whole[:min(len(whole), size)], "")
	var spans []message.Span
	for _, s := range m.Spans() {
		encoded, err := proto.Marshal(encode(s))
		size -= len(encoded)
		if err != nil || size < 0 || !strings.HasPrefix(text, whole[:s.End]) {
			break
		}
		spans = append(spans, s)
	}
	return message.Assemble(text, spans)
}
