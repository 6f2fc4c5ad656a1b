// Package segment is how a cluster keeps results out of its raft log and its heap. A segment
// is an encoded [pb.Record] that has only a baseline or only batches, so it is written by
// appending and read without decoding a value.
package segment

import (
	"errors"
	"io"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// Size is the size at which a segment is sealed. It may be a batch larger.
const Size = 4 << 20

var errForm = errors.New("a segment of the result is not in the form of one")

// Baseline returns the segment of a baseline.
func Baseline(b *pb.Baseline) ([]byte, error) { return proto.Marshal(&pb.Record{Baseline: b}) }

// Append adds batches to a segment.
func Append(segment []byte, batches ...*pb.Batch) ([]byte, error) {
	return proto.MarshalOptions{Deterministic: true}.MarshalAppend(segment, &pb.Record{Batches: batches})
}

// Divide passes on a segment as encoded records of a little over size bytes, each of whole batches.
func Divide(segment []byte, size int, send func([]byte) error) error {
	for len(segment) > 0 {
		end := 0
		for end < min(size, len(segment)) {
			_, _, length := protowire.ConsumeField(segment[end:])
			if length < 0 {
				return errForm
			}
			end += length
		}
		if err := send(segment[:end]); err != nil {
			return err
		}
		segment = segment[end:]
	}
	return nil
}

// place is where a shard's batch lies. Its size is 0 until it has been found.
type place struct{ segment, offset, size int32 }

// Index finds each shard's batch among a job's segments. The first that is added counts.
type Index []place

// Add takes the batches of the job's segment of a given number.
func (x Index) Add(number int, segment []byte) error {
	for offset := 0; offset < len(segment); {
		_, kind, tag := protowire.ConsumeTag(segment[offset:])
		if tag < 0 || kind != protowire.BytesType {
			return errForm
		}
		batch, size := protowire.ConsumeBytes(segment[offset+tag:])
		shard := shardOf(batch)
		if size < 0 || shard >= uint64(len(x)) {
			return errForm
		}
		if x[shard].size == 0 {
			x[shard] = place{int32(number), int32(offset), int32(tag + size)}
		}
		offset += tag + size
	}
	return nil
}

var shardField = new(pb.Batch).ProtoReflect().Descriptor().Fields().ByName("shard").Number()

func shardOf(batch []byte) uint64 {
	for len(batch) > 0 {
		number, kind, size := protowire.ConsumeField(batch)
		if size < 0 {
			break
		} else if number == shardField && kind == protowire.VarintType {
			shard, _ := protowire.ConsumeVarint(batch[protowire.SizeTag(number):])
			return shard
		}
		batch = batch[size:]
	}
	return 0
}

// Parts passes on the batches in order of shard, as encoded records of a little over size bytes.
// open returns a segment by its number, and the one before it is then no longer used.
func (x Index) Parts(size int, open func(number int) (io.ReaderAt, error), send func([]byte) error) (err error) {
	var part []byte
	var source io.ReaderAt
	for shard, p := range x {
		if p.size == 0 {
			return errors.New("the segments of the result lack a shard")
		}
		if shard == 0 || p.segment != x[shard-1].segment {
			if source, err = open(int(p.segment)); err != nil {
				return err
			}
		}
		part = append(part, make([]byte, p.size)...)
		if _, err := source.ReadAt(part[len(part)-int(p.size):], int64(p.offset)); err != nil {
			return err
		}
		if len(part) >= size || shard == len(x)-1 {
			if err := send(part); err != nil {
				return err
			}
			part = nil
		}
	}
	return nil
}
