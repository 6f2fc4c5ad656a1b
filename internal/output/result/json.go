package result

import (
	"bytes"
	"encoding/json"
	"math"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// Number is a value that may not exist. NaN says so, and is null in JSON.
type Number float64

// None is the Number that does not exist.
var None = Number(math.NaN())

// Exists reports whether n is a finite number.
func (n Number) Exists() bool { return !math.IsNaN(float64(n)) && !math.IsInf(float64(n), 0) }

// MarshalJSON implements [json.Marshaler].
func (n Number) MarshalJSON() ([]byte, error) {
	if !n.Exists() {
		return []byte("null"), nil
	}
	return json.Marshal(float64(n))
}

// UnmarshalJSON implements [json.Unmarshaler].
func (n *Number) UnmarshalJSON(data []byte) error {
	*n = None
	return json.Unmarshal(data, (*float64)(n))
}

// Optional is a Number that most results have no place for. Its zero value is left out of JSON.
type Optional struct {
	Number
	Given bool
}

// UnmarshalJSON implements [json.Unmarshaler].
func (o *Optional) UnmarshalJSON(data []byte) error {
	o.Given = true
	return o.Number.UnmarshalJSON(data)
}

// Message shows a protobuf message in JSON with every field but markup, in order, under its
// own name. Package protojson would quote 64-bit integers and NaN, which R and
// pandas then read as text.
type Message[M proto.Message] struct{ Value M }

// MarshalJSON implements [json.Marshaler].
func (m Message[M]) MarshalJSON() ([]byte, error) {
	var out bytes.Buffer
	err := writeMessage(&out, m.Value.ProtoReflect())
	return out.Bytes(), err
}

func writeMessage(out *bytes.Buffer, m protoreflect.Message) error {
	out.WriteByte('{')
	fields, separator := m.Descriptor().Fields(), ""
	for i := range fields.Len() {
		field := fields.Get(i)
		if field.Message() == new(pb.Markup).ProtoReflect().Descriptor() {
			continue
		}
		out.WriteString(separator + `"` + string(field.Name()) + `":`)
		separator = ","
		if err := writeValue(out, m.Get(field)); err != nil {
			return err
		}
	}
	out.WriteByte('}')
	return nil
}

func writeValue(out *bytes.Buffer, value protoreflect.Value) error {
	encoder := json.NewEncoder(out)
	encoder.SetEscapeHTML(false)
	switch v := value.Interface().(type) {
	case protoreflect.Message:
		return writeMessage(out, v)
	case protoreflect.List:
		out.WriteByte('[')
		for i := range v.Len() {
			if i > 0 {
				out.WriteByte(',')
			}
			if err := writeValue(out, v.Get(i)); err != nil {
				return err
			}
		}
		out.WriteByte(']')
		return nil
	case float64:
		return encoder.Encode(Number(v))
	default:
		return encoder.Encode(v)
	}
}
