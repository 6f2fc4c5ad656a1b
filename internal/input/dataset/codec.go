package dataset

import (
	"bufio"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	"github.com/strataboot/strataboot/internal/analysis"
	"github.com/strataboot/strataboot/internal/analysis/screen"
	"github.com/strataboot/strataboot/internal/input/table"
	"github.com/strataboot/strataboot/pkg/nuisance"
	pb "github.com/strataboot/strataboot/proto/strataboot/v1"
)

// The limits on a data set's size (heuristic).
const (
	MaxRows       = table.MaxRows
	MaxCovariates = 500
	MaxBytes      = 16 << 30
	maxHeader     = 4 << 20
)

const magic = "SBDATA1\n"

// Encoded is a set as a cluster takes it.
type Encoded struct{ *Set }

func (s Encoded) header() ([]byte, error) {
	h := &pb.DataHeader{
		Rows: uint64(len(s.S)), Imputations: uint32(s.Imputations),
		Cluster: s.Cluster != nil, Stratum: s.Stratum != nil, Weights: s.Weights != nil, Event: s.Event != nil, Post2: s.T != nil,
		Competing: s.Competing != nil, Propensity: s.Propensity != nil,
	}
	for _, units := range s.StratumUnits {
		h.StratumUnits = append(h.StratumUnits, uint32(units))
	}
	for k, x := range s.X {
		h.Covariates = append(h.Covariates, &pb.Covariate{Name: x.Name, Levels: x.Levels, Redundant: s.Redundant[k], Filled: slices.Contains(s.Filled, x.Name)})
	}
	encoded, err := proto.MarshalOptions{Deterministic: true}.Marshal(h)
	return append(binary.LittleEndian.AppendUint32([]byte(magic), uint32(len(encoded))), encoded...), err
}

// WriteTo encodes the set as [pb.DataHeader] describes.
func (s Encoded) WriteTo(w io.Writer) (int64, error) {
	buffer, err := s.header()
	if err != nil {
		return 0, err
	}
	var written int64
	flush := func() {
		if err == nil {
			var n int
			n, err = w.Write(buffer)
			written += int64(n)
		}
		buffer = buffer[:0]
	}
	write := func(value func(row int) float64) {
		for row := 0; row < len(s.S) && err == nil; row++ {
			if buffer = binary.LittleEndian.AppendUint64(buffer, math.Float64bits(value(row))); len(buffer) >= 1<<18 {
				flush()
			}
		}
	}
	write(func(row int) float64 { return float64(analysis.Arm(s.Treated[row])) })
	columns := [][]float64{s.S, s.Y}
	for _, x := range s.X {
		columns = append(columns, x.Values)
	}
	for _, column := range columns {
		write(func(row int) float64 { return column[row] })
	}
	for _, codes := range [][]int32{s.Cluster, s.Stratum} {
		if codes != nil {
			write(func(row int) float64 { return float64(codes[row]) })
		}
	}
	if s.Weights != nil {
		write(func(row int) float64 { return s.Weights[row] })
	}
	if s.Event != nil {
		write(func(row int) float64 { return statusCode(s.Set, row) })
	}
	for _, column := range [][]float64{s.T, s.Propensity} {
		if column != nil {
			write(func(row int) float64 { return column[row] })
		}
	}
	flush()
	return written, err
}

// Digest returns the SHA-256 of the encoded set, in hexadecimal, and its size.
func (s Encoded) Digest() (string, uint64, error) {
	hash := sha256.New()
	size, err := s.WriteTo(hash)
	return hex.EncodeToString(hash.Sum(nil)), uint64(size), err
}

// CheckSize refuses a set that is beyond the limits. Its bytes are counted at the least.
func (s Encoded) CheckSize() error {
	return CheckSize(uint64(len(s.S)), len(s.X), 8*uint64(len(s.S))*uint64(3+len(s.X)))
}

// CheckSize refuses a data set that is beyond the limits.
func CheckSize(rows uint64, covariates int, bytes uint64) error {
	switch {
	case rows > MaxRows:
		return fmt.Errorf("%d rows are over the limit of %d", rows, MaxRows)
	case covariates > MaxCovariates:
		return fmt.Errorf("%d covariates are over the limit of %d columns", covariates, MaxCovariates)
	case bytes > MaxBytes:
		return fmt.Errorf("a data set of %d bytes is over the limit of %d GiB", bytes, MaxBytes>>30)
	}
	return nil
}

// ReadHeader reads the start of an encoded set, and checks it against the
// limits and against the set's whole size.
func ReadHeader(r io.Reader, size uint64) (*pb.DataHeader, error) {
	start := make([]byte, len(magic)+4)
	if _, err := io.ReadFull(r, start); err != nil {
		return nil, fmt.Errorf("reading a data set: %w", err)
	}
	length := uint64(binary.LittleEndian.Uint32(start[len(magic):]))
	if string(start[:len(magic)]) != magic || length > min(maxHeader, size) {
		return nil, errors.New("this is not an encoded data set")
	}
	encoded, h := make([]byte, length), new(pb.DataHeader)
	if _, err := io.ReadFull(r, encoded); err != nil {
		return nil, fmt.Errorf("reading a data set: %w", err)
	}
	// Two bytes can decode to a hundred, so count the fields first.
	for rest, fields := encoded, 0; len(rest) > 0; fields++ {
		_, _, n := protowire.ConsumeField(rest)
		if n < 0 || fields > MaxCovariates+10 {
			return nil, fmt.Errorf("the data set's header is damaged, or has over %d covariates", MaxCovariates)
		}
		rest = rest[n:]
	}
	if err := proto.Unmarshal(encoded, h); err != nil {
		return nil, fmt.Errorf("the data set's header is damaged: %w", err)
	}
	if err := CheckSize(h.Rows, len(h.Covariates), size); err != nil {
		return nil, err
	}
	if m := uint64(h.Imputations); m > 0 && (m == 1 || m > min(MaxImputations, h.Rows) || h.Rows%m != 0) {
		return nil, fmt.Errorf("the data set's %d rows are not %d imputations", h.Rows, m)
	}
	units := uint64(0)
	for _, own := range h.StratumUnits {
		units += uint64(own)
	}
	if units > MaxRows {
		return nil, fmt.Errorf("a survey's %d sampling units are over the limit of %d", units, MaxRows)
	}
	columns := uint64(3 + len(h.Covariates))
	for _, present := range []bool{h.Cluster, h.Stratum, h.Weights, h.Event, h.Post2, h.Propensity} {
		if present {
			columns++
		}
	}
	if want := uint64(len(start)) + length + 8*columns*h.Rows; want != size {
		return nil, fmt.Errorf("the data set has %d bytes, but its header calls for %d", size, want)
	}
	for _, x := range h.Covariates {
		if len(x.Levels) > screen.MaxLevels {
			return nil, fmt.Errorf("a factor's %d levels are over the limit of %d", len(x.Levels), screen.MaxLevels)
		}
	}
	return h, nil
}

// Decode reads an encoded set of the given size.
func Decode(source io.Reader, size uint64) (*Set, error) {
	r := bufio.NewReaderSize(source, 1<<16)
	h, err := ReadHeader(r, size)
	if err != nil {
		return nil, err
	}
	var word [8]byte
	column := func() []float64 {
		values := make([]float64, h.Rows)
		for i := 0; i < len(values) && err == nil; i++ {
			_, err = io.ReadFull(r, word[:])
			values[i] = math.Float64frombits(binary.LittleEndian.Uint64(word[:]))
		}
		return values
	}
	codes := func(present bool) []int32 {
		if !present {
			return nil
		}
		out := make([]int32, h.Rows)
		for i, v := range column() {
			out[i] = int32(v)
			if err == nil && !(v >= 0 && v < float64(h.Rows)) {
				err = errors.New("a cluster or stratum number is out of range")
			}
		}
		return out
	}
	s := &Set{Data: nuisance.Data{Treated: indicators(column())}, Imputations: int(h.Imputations)}
	s.S, s.Y = column(), column()
	for _, x := range h.Covariates {
		s.X = append(s.X, nuisance.Covariate{Name: x.Name, Values: column(), Levels: x.Levels})
		s.Redundant = append(s.Redundant, x.Redundant)
		if x.Filled {
			s.Filled = append(s.Filled, x.Name)
		}
	}
	s.Cluster, s.Stratum = codes(h.Cluster), codes(h.Stratum)
	if h.Weights {
		s.Weights = column()
	}
	if h.Event {
		setStatus(s, column(), h.Competing)
	}
	if h.Post2 {
		s.T = column()
	}
	if h.Propensity {
		s.Propensity = column()
	}
	for _, units := range h.StratumUnits {
		s.StratumUnits = append(s.StratumUnits, int(units))
	}
	if err != nil {
		return nil, fmt.Errorf("reading a data set: %w", err)
	}
	return s, nil
}
