package parallel

import (
	"runtime"
	"sync/atomic"
	"time"
)

var (
	idle   atomic.Int64            // helpers that are polling offers, and that no loop has claimed
	offers = make(chan *loop, 256) // one for each claim
)

// recruit asks some helpers to join a loop: idle ones if there are any, and otherwise new ones.
func recruit(l *loop, helpers int) {
	for ; helpers > 0 && clockRuns() && claimIdle(); helpers-- {
		offers <- l
	}
	for range helpers {
		go help(l)
	}
	if helpers > 0 {
		// The scheduler holds the newest goroutine back for this core, and others sleep before they take it.
		go func() {}()
	}
}

// clockRuns is false in a bubble of testing/synctest, whose times have no monotonic reading. Polling
// would never end there, and no goroutine may work both inside a bubble and outside it.
func clockRuns() bool {
	now := time.Now()
	return now != now.Round(0)
}

func claimIdle() bool {
	for n := idle.Load(); n > 0; n = idle.Load() {
		if idle.CompareAndSwap(n, n-1) {
			return true
		}
	}
	return false
}

func help(l *loop) {
	for ; l != nil; l = awaitOffer() {
		if l.join(); !clockRuns() {
			return
		}
	}
}

// awaitOffer returns the next loop that wants a helper, or nil if none comes soon.
func awaitOffer() (l *loop) {
	idle.Add(1)
	offered := func() bool {
		select {
		case l = <-offers:
		default:
		}
		return l != nil
	}
	// If every idle helper has been claimed, an offer is on its way, though a newer helper may take it.
	for done := false; !done; {
		done = poll(offered) || claimIdle()
	}
	return l
}

// poll reports whether ready turns true before patience runs out.
func poll(ready func() bool) bool {
	for start := time.Now(); time.Since(start) < patience; {
		if spin(ready) {
			return true
		}
	}
	return false
}

// Await returns once ready is true. It suits waits for a running worker, which are short.
func Await(ready func() bool) {
	for done := false; !done; {
		done = spin(ready)
	}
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
