package parallel

import "testing"

func TestEachRaisesAPanicInTheCaller(t *testing.T) {
	defer func() {
		if p := recover(); p != "boom" {
			t.Errorf("got %v", p)
		}
	}()
	Each(4, 2, func(int) { panic("boom") })
}
