package consensus

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/hashicorp/raft"
)

var unlogged = slog.New(slog.DiscardHandler)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func entries(first, count uint64, size func() int) (list []*raft.Log) {
	for index := first; index < first+count; index++ {
		list = append(list, &raft.Log{Index: index, Term: 2, Data: bytes.Repeat([]byte{byte(index) | 1}, size())})
	}
	return list
}

// contents spells all that raft can learn of a storage.
func contents(s *Storage) (text string) {
	first, errFirst := s.logs.FirstIndex()
	last, errLast := s.logs.LastIndex()
	text = fmt.Sprint(first, last, errFirst, errLast)
	for index := first; index <= last; index++ {
		var e raft.Log
		err := s.logs.GetLog(index, &e)
		text += fmt.Sprint(e.Index, e.Term, e.Type, string(e.Data), err)
	}
	for _, key := range voteKeys {
		text += fmt.Sprint(s.logs.Get([]byte(key)))
	}
	list, _ := s.snapshots.List()
	for _, m := range list {
		text += fmt.Sprint(m.Version, m.Index, m.Term, m.Configuration, m.ConfigurationIndex, m.Size)
		if _, r, err := s.snapshots.Open(m.ID); err == nil {
			text += fmt.Sprint(io.ReadAll(r))
			_ = r.Close()
		}
	}
	return text
}

// written returns the folder of a storage with a snapshot, votes, a branch page and an entry of several pages; and its contents.
func written(t *testing.T) (dir, text string) {
	dir = t.TempDir()
	s, err := openChecked(dir, true, unlogged)
	check(t, err)
	check(t, s.logs.SetUint64([]byte(termKey), 2))
	check(t, s.logs.SetUint64([]byte("LastVoteTerm"), 2))
	check(t, s.logs.Set([]byte("LastVoteCand"), []byte("a@b:1")))
	check(t, s.logs.StoreLogs(entries(1, 30, func() int { return 40 })))
	check(t, s.logs.StoreLogs(entries(31, 1, func() int { return 5000 })))
	check(t, s.logs.StoreLogs(entries(32, 3, func() int { return 10 })))
	_, transport := raft.NewInmemTransport("a@b:1")
	sink, err := s.snapshots.Create(1, 6, 2, configuration(Member{ID: "a", Addr: "b:1"}), 1, transport)
	check(t, err)
	_, err = io.WriteString(sink, "the state")
	check(t, errors.Join(err, sink.Close(), s.logs.DeleteRange(1, 4)))
	text = contents(s)
	check(t, s.Close())
	return dir, text
}

// In each file, one bit of every byte that is not within a run of equal ones is flipped; and it is cut at many lengths.
func TestDamageIsDetectedOrChangesNothing(t *testing.T) {
	dir, want := written(t)
	paths, err := filepath.Glob(filepath.Join(dir, "snapshots", "*", "*"))
	check(t, err)
	logPath := filepath.Join(dir, LogFile)
	log, err := os.ReadFile(logPath)
	check(t, err)
	random := rand.New(rand.NewPCG(1, 2))
	for _, path := range append(paths, logPath) {
		whole, err := os.ReadFile(path)
		check(t, err)
		detected, tried := 0, 0
		try := func(what string, damaged []byte) {
			check(t, errors.Join(os.WriteFile(logPath, log, 0o600), os.WriteFile(path, damaged, 0o600)))
			tried++
			s, err := openChecked(dir, true, unlogged)
			if _, found := errors.AsType[DamageError](err); found {
				detected++
				return
			} else if err != nil || contents(s) != want {
				t.Fatalf("%s, %s, is not detected: %v", path, what, err)
			}
			// Nor may it do harm later.
			check(t, errors.Join(s.logs.StoreLogs(entries(35, 20, func() int { return 300 })), s.logs.DeleteRange(35, 60)))
			if contents(s) != want {
				t.Fatalf("%s, %s, changes it once it is written to", path, what)
			}
			check(t, s.Close())
		}
		for at := range whole {
			if near := whole[max(at-8, 0):min(at+4, len(whole))]; bytes.Count(near, whole[at:at+1]) == len(near) || (*sampled && at%7 != 0) {
				continue
			}
			flipped, bit := bytes.Clone(whole), random.IntN(8)
			flipped[at] ^= 1 << bit
			try(fmt.Sprint("with bit ", bit, " of byte ", at, " flipped"), flipped)
		}
		for length := 0; length < len(whole); length += 1 + len(whole)/40 {
			try(fmt.Sprint("cut to ", length), whole[:length])
		}
		check(t, os.WriteFile(path, whole, 0o600))
		t.Logf("%s: %d of %d were detected", filepath.Base(path), detected, tried)
		if detected == 0 {
			t.Errorf("no damage to %s was detected", path)
		}
	}
}

var sampled = flag.Bool("sampled", true, "flip bits in only every seventh byte of a storage")

func TestNoUseOfTheLogLooksLikeDamage(t *testing.T) {
	dir, random := t.TempDir(), rand.New(rand.NewPCG(3, 4))
	s, err := OpenStorage(dir, true, unlogged)
	check(t, err)
	first, next := uint64(1), uint64(1)
	for range 300 {
		count := 1 + random.Uint64N(200)
		cut := random.Uint64N(next - first + 1)
		switch random.IntN(6) {
		case 0:
			check(t, s.logs.DeleteRange(first, first+cut-1))
			first += cut
		case 1:
			next -= cut / 4
			check(t, s.logs.DeleteRange(next, next+cut))
		case 2:
			check(t, errors.Join(s.logs.SetUint64([]byte(termKey), next), s.logs.tidy()))
		default:
			check(t, s.logs.StoreLogs(entries(next, count, func() int { return random.IntN(1 << random.IntN(15)) })))
			next += count
		}
		if random.IntN(40) == 0 {
			check(t, s.logs.compact())
		}
		if indexes, err := checkFile(s.logs.path); err != nil || uint64(len(indexes)) != next-first {
			t.Fatalf("of %d entries it finds %d: %v", next-first, len(indexes), err)
		}
	}
	check(t, s.Close())
}

func TestAnEntryThatIsDamagedInUseIsNotGivenOut(t *testing.T) {
	dir, _ := written(t)
	s, err := openChecked(dir, true, unlogged)
	check(t, err)
	defer func() { _ = s.Close() }()
	whole, err := os.ReadFile(s.logs.path)
	check(t, err)
	f, err := os.OpenFile(s.logs.path, os.O_WRONLY, 0)
	check(t, err)
	_, err = f.WriteAt(bytes.ReplaceAll(whole, bytes.Repeat([]byte{31}, 5000), bytes.Repeat([]byte{30}, 5000)), 0)
	check(t, errors.Join(err, f.Close()))
	if err := s.logs.GetLog(31, new(raft.Log)); err == nil || len(s.Damage()) == 0 {
		t.Errorf("the entry is read with %v", err)
	}
}
