//go:build !linux

package blob

func uncache(string) {}
