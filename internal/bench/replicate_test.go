package main

import (
	"fmt"
	"testing"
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
