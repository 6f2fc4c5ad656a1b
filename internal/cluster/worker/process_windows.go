package worker

import (
	"errors"
	"time"

	"golang.org/x/sys/windows"
)

func processTime() time.Duration {
	var created, ended, kernel, user windows.Filetime
	_ = windows.GetProcessTimes(windows.CurrentProcess(), &created, &ended, &kernel, &user) // a process may always ask of itself
	span := func(t windows.Filetime) time.Duration {
		return 100 * (time.Duration(t.HighDateTime)<<32 | time.Duration(t.LowDateTime))
	}
	return span(kernel) + span(user)
}

func replaceProgram() error { return errors.ErrUnsupported }
