package blob

import (
	"os"

	"golang.org/x/sys/unix"
)

// uncache drops a synced file from the page cache. It is only advice.
func uncache(path string) {
	if f, err := os.Open(path); err == nil {
		_ = unix.Fadvise(int(f.Fd()), 0, 0, unix.FADV_DONTNEED)
		_ = f.Close() // it was only read
	}
}
