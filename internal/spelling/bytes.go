package spelling

import "fmt"

// Bytes spells a size to two or three digits, in powers of 1,000.
func Bytes[T int64 | uint64](size T) string {
	value, units := float64(size), []string{"B", "kB", "MB", "GB", "TB", "PB"}
	for ; value >= 999.5 && len(units) > 1; units = units[1:] {
		value /= 1000
	}
	if value < 9.95 && units[0] != "B" {
		return fmt.Sprintf("%.1f %s", value, units[0])
	}
	return fmt.Sprintf("%.0f %s", value, units[0])
}
