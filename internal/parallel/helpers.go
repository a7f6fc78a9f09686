package parallel

import (
	"runtime"
	"sync/atomic"
	"time"
)

// patience is how long a goroutine polls before it gives up its core. Waking a core takes tens of
// microseconds, which is as long as many loops last, and they come in quick succession.
const patience = 200 * time.Microsecond

var (
	idle   atomic.Int64            // helpers that are polling offers, and that no loop has claimed
	offers = make(chan *loop, 256) // one for each claim
)

// recruit asks some helpers to join a loop: idle ones if there are any, and otherwise new ones.
func recruit(l *loop, helpers int) {
	for ; helpers > 0 && claimIdle(); helpers-- {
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
		l.join()
	}
}

// awaitOffer returns the next loop that wants a helper, or nil if none comes soon.
func awaitOffer() (l *loop) {
	idle.Add(1)
	offered := poll(func() bool {
		select {
		case l = <-offers:
		default:
		}
		return l != nil
	})
	if offered || claimIdle() {
		return l
	}
	return <-offers // every idle helper has been claimed, so an offer is on its way
}

// poll reports whether ready turns true before patience runs out. Other goroutines may run meanwhile.
func poll(ready func() bool) bool {
	for start := time.Now(); time.Since(start) < patience; runtime.Gosched() {
		for range 256 {
			if ready() {
				return true
			}
		}
	}
	return false
}
