package main

import (
	"fmt"
	"io"
	"testing"

	"github.com/strataboot/strataboot/internal/cli"
)

// BenchmarkReplicate is for profiling; `make bench` gives the figures in the docs.
func BenchmarkReplicate(b *testing.B) {
	for _, c := range cases {
		b.Run(c.name, func(b *testing.B) {
			run, err := c.replicator()
			if err != nil {
				b.Fatal(err)
			}
			if err := run(0); err != nil { // it allocates the storage
				b.Fatal(err)
			}
			b.ReportAllocs()
			index := 0
			for b.Loop() {
				if err := run(index); err != nil {
					b.Fatal(fmt.Errorf("replicate %d: %w", index, err))
				}
				index++
			}
		})
	}
}

// BenchmarkFirstFit is for profiling all that comes before the first replicate, on two threads.
func BenchmarkFirstFit(b *testing.B) {
	for _, c := range cases {
		b.Run(c.name, func(b *testing.B) {
			args := c.submission(b.TempDir(), 0, 2)
			for b.Loop() {
				if status := cli.Coordinator(b.Context(), args, cli.Streams{Out: io.Discard, Err: io.Discard}); status != 0 {
					b.Fatal("exit status", status)
				}
			}
		})
	}
}
