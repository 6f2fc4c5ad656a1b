package server

import (
	"encoding/binary"
	"math"
	"sync"

	"google.golang.org/grpc/encoding"
	protocodec "google.golang.org/grpc/encoding/proto"
	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/strataboot/strataboot/internal/scratch"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// pooledCodec is gRPC's codec, but that it gives no fresh memory to the two messages that carry
// results. That would take a fifth of a coordinator's time.
type pooledCodec struct{ encoding.CodecV2 }

func newCodec() pooledCodec { return pooledCodec{encoding.GetCodecV2(protocodec.Name)} }

// pooledBytes is the size of a report from which its values are worth a place in the pool.
const pooledBytes = 16 << 10

var spareValues = sync.Pool{New: func() any { return new([]float64) }}

// recycle takes back the values of a batch that nothing will read again.
func recycle(b *pb.Batch) {
	if 8*cap(b.Values) >= pooledBytes {
		spareValues.Put(new(b.Values[:0]))
		b.Values = nil
	}
}

// chunkBuffer receives the chunks of a [pb.PushDataRequest]. Each is valid until the next.
type chunkBuffer struct{ encoded, chunk []byte }

func (p *chunkBuffer) GetChunk() []byte { return p.chunk }

var spareChunkBuffers = sync.Pool{New: func() any { return new(chunkBuffer) }}

func fieldOf(m proto.Message, name protoreflect.Name) protowire.Number {
	return m.ProtoReflect().Descriptor().Fields().ByName(name).Number()
}

var chunkField, batchField, valuesField = fieldOf(new(pb.PushDataRequest), "chunk"), fieldOf(new(pb.CompleteRequest), "batch"), fieldOf(new(pb.Batch), "values")

// cutField splits an encoded message into the bytes of a field and the other fields. It fails
// unless the field is there just once.
func cutField(message []byte, field protowire.Number) (value, others []byte, ok bool) {
	for len(message) > 0 {
		number, kind, size := protowire.ConsumeField(message)
		switch {
		case size < 0 || (number == field && (ok || kind != protowire.BytesType)):
			return nil, nil, false
		case number == field:
			_, _, tag := protowire.ConsumeTag(message)
			value, _ = protowire.ConsumeBytes(message[tag:])
			ok = true
		default:
			others = append(others, message[:size]...)
		}
		message = message[size:]
	}
	return value, others, ok
}

func (p *chunkBuffer) load(data mem.BufferSlice) []byte {
	p.encoded = scratch.Resize(p.encoded, data.Len())
	data.CopyTo(p.encoded)
	return p.encoded
}

// Marshal sends a chunk from where it lies, so that must not change until the peer has answered.
func (c pooledCodec) Marshal(message any) (mem.BufferSlice, error) {
	if m, ok := message.(*pb.PushDataRequest); ok && len(m.GetChunk()) > 0 {
		head := protowire.AppendVarint(protowire.AppendTag(nil, chunkField, protowire.BytesType), uint64(len(m.GetChunk())))
		return mem.BufferSlice{mem.SliceBuffer(head), mem.SliceBuffer(m.GetChunk())}, nil
	}
	return c.CodecV2.Marshal(message)
}

func (c pooledCodec) Unmarshal(data mem.BufferSlice, message any) error {
	switch m := message.(type) {
	case *chunkBuffer:
		m.chunk, _, _ = cutField(m.load(data), chunkField) // without one, the file's hash refuses it
		return nil
	case *pb.CompleteRequest:
		if data.Len() >= pooledBytes && decodeReport(data, m) {
			return nil
		}
	}
	return c.CodecV2.Unmarshal(data, message)
}

// decodeReport reports whether the message was a batch in the usual form. Package proto would
// make new room for its values even where they had some.
func decodeReport(data mem.BufferSlice, report *pb.CompleteRequest) bool {
	p, batch := spareChunkBuffers.Get().(*chunkBuffer), new(pb.Batch)
	defer spareChunkBuffers.Put(p)
	encoded, envelope, _ := cutField(p.load(data), batchField)
	packed, outline, ok := cutField(encoded, valuesField)
	if !ok || len(packed)%8 != 0 || proto.Unmarshal(outline, batch) != nil || proto.Unmarshal(envelope, report) != nil || report.Outcome != nil {
		return false
	}
	batch.Values = scratch.Resize(*spareValues.Get().(*[]float64), len(packed)/8)
	for i := range batch.Values {
		batch.Values[i] = math.Float64frombits(binary.LittleEndian.Uint64(packed[8*i:]))
	}
	report.Outcome = &pb.CompleteRequest_Batch{Batch: batch}
	return true
}
