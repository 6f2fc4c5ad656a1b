package scratch

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// adviseHuge is only advice, so its error is dropped. Go aligns a large array to its own
// pages, which may be smaller than the system's.
func adviseHuge(start unsafe.Pointer, bytes int) {
	skip := int(-uintptr(start) & uintptr(os.Getpagesize()-1))
	_ = unix.Madvise(unsafe.Slice((*byte)(start), bytes)[skip:], unix.MADV_HUGEPAGE)
}
