package parallel

import (
	"runtime"
	"time"
)

// Await returns once ready is true. It suits waits for a running worker, which are short.
func Await(ready func() bool) {
	for done := false; !done; {
		done = spin(ready)
	}
}

// poll reports whether ready turns true before patience runs out.
func poll(ready func() bool) bool {
	if !clockRuns() {
		return ready()
	}
	for start := time.Now(); time.Since(start) < patience; {
		if spin(ready) {
			return true
		}
	}
	return false
}

// spin tries ready for about a microsecond. If that fails, it lets other goroutines and threads run.
func spin(ready func() bool) bool {
	for range 512 {
		if ready() {
			return true
		}
	}
	runtime.Gosched()
	yieldThread()
	return false
}

// clockRuns is false in a bubble of testing/synctest, whose times have no monotonic reading.
func clockRuns() bool {
	now := time.Now()
	return now != now.Round(0)
}
