package report

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/job/checkpoint"
	"github.com/strataboot/strataboot/internal/message"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

const recordFile = "record.pb"

// A record's file opens with its field checksum: a byte for the tag, and the sum.
var checksumTag = byte(protowire.EncodeTag(new(pb.Record).ProtoReflect().Descriptor().Fields().ByName("checksum").Number(), protowire.Fixed32Type))

const checksumSize = 1 + crc32.Size

func recordSum(encoded []byte) uint32 {
	return crc32.Checksum(encoded[checksumSize:], crc32.MakeTable(crc32.Castagnoli))
}

func encodeRecord(record *pb.Record) ([]byte, error) {
	encoded, err := proto.MarshalOptions{Deterministic: true}.MarshalAppend(make([]byte, checksumSize), record)
	if err != nil {
		return nil, err
	}
	encoded[0] = checksumTag
	binary.LittleEndian.PutUint32(encoded[1:], recordSum(encoded))
	return encoded, nil
}

func decodeRecord(encoded []byte) (*pb.Record, error) {
	summed := len(encoded) >= checksumSize && encoded[0] == checksumTag
	if summed && binary.LittleEndian.Uint32(encoded[1:]) != recordSum(encoded) {
		return nil, errors.New("it does not match its checksum")
	}
	record := new(pb.Record)
	if err := proto.Unmarshal(encoded, record); err != nil {
		return nil, err
	}
	// That is what a damaged tag makes of the checksum.
	if !summed && len(record.ProtoReflect().GetUnknown()) > 0 {
		return nil, errors.New("it has a part that no record has")
	}
	record.Checksum = 0
	return record, nil
}

// WriteRecord writes only the record, which is all that [ReadFolder] needs.
func WriteRecord(dir string, record *pb.Record) error {
	encoded, err := encodeRecord(record)
	if err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(dir, recordFile), encoded, 0o600)
}

// ReadFolder returns the record that a result folder keeps.
func ReadFolder(dir string) (*pb.Record, error) {
	record, err := readStored(dir)
	if err == nil {
		record.WithPaper = false
	}
	return record, err
}

// readStored leaves in the record what it says of its folder.
func readStored(dir string) (*pb.Record, error) {
	encoded, err := os.ReadFile(filepath.Join(dir, recordFile))
	if err != nil && exists(dir, checkpoint.File) {
		return nil, message.Errorf("the job in %s has not finished; use %s", dir, message.Command("resume", message.Text(dir)))
	} else if err != nil {
		return nil, message.Errorf("%s is not a folder that %s wrote: %w", dir, message.Flag("out"), err)
	}
	record, err := decodeRecord(encoded)
	if err != nil {
		return nil, fmt.Errorf("%s is damaged: %w", filepath.Join(dir, recordFile), err)
	}
	return record, nil
}
