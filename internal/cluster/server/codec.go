package server

import (
	"sync"

	"google.golang.org/grpc/encoding"
	protocodec "google.golang.org/grpc/encoding/proto"
	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/scratch"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// thriftyCodec is gRPC's codec, but that it decodes the two messages that carry results into
// storage that is used again. Fresh memory for each would take a fifth of a coordinator's time.
type thriftyCodec struct{ encoding.CodecV2 }

func newCodec() thriftyCodec { return thriftyCodec{encoding.GetCodecV2(protocodec.Name)} }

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

// piece receives the chunks of a [pb.PushDataRequest]. Each is valid until the next.
type piece struct{ encoded, chunk []byte }

func (p *piece) GetChunk() []byte { return p.chunk }

var (
	sparePieces = sync.Pool{New: func() any { return new(piece) }}
	chunkField  = new(pb.PushDataRequest).ProtoReflect().Descriptor().Fields().ByName("chunk").Number()
)

// decode leaves any other message without a chunk, and the file's hash then refuses it.
func (p *piece) decode(data mem.BufferSlice) {
	p.encoded, p.chunk = scratch.Resize(p.encoded, data.Len()), nil
	data.CopyTo(p.encoded)
	if number, kind, size := protowire.ConsumeTag(p.encoded); number == chunkField && kind == protowire.BytesType {
		p.chunk, _ = protowire.ConsumeBytes(p.encoded[size:])
	}
}

func (c thriftyCodec) Unmarshal(data mem.BufferSlice, message any) error {
	switch m := message.(type) {
	case *piece:
		m.decode(data)
		return nil
	case *pb.CompleteRequest:
		if data.Len() >= pooledBytes {
			return decodeReport(data, m)
		}
	}
	return c.CodecV2.Unmarshal(data, message)
}

// decodeReport merges a report into an empty batch that has room. Any other outcome takes the batch's place.
func decodeReport(data mem.BufferSlice, report *pb.CompleteRequest) error {
	whole := data.MaterializeToBuffer(mem.DefaultBufferPool())
	defer whole.Free()
	batch := &pb.Batch{Values: *spareValues.Get().(*[]float64)}
	report.Outcome = &pb.CompleteRequest_Batch{Batch: batch}
	return proto.UnmarshalOptions{Merge: true}.Unmarshal(whole.ReadOnlyData(), report)
}
