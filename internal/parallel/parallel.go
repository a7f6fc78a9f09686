// Package parallel spreads the iterations of a loop over several cores.
package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// Waking an idle core takes as long as a small loop does, and a training step runs several loops in
// quick succession. So a goroutine with nothing to do polls for this long before it gives its core up.
const linger = 700 * time.Microsecond

// For calls body(worker, i) once for each i in [0, n), on at most the given number of goroutines.
// Indices are handed out in order to whichever worker is free. The caller is worker 0, and worker
// is always below max(threads, 1). If body panics, no further index is handed out, and the first
// panic is raised again in the caller once every worker has stopped.
//
// The other goroutines stay for a moment, to serve the next loop, and then end.
func For(n, threads int, body func(worker, i int)) {
	if threads <= 1 || n <= 1 {
		for i := range n {
			body(0, i)
		}
		return
	}
	l := &loop{n: int64(n), body: body}
	defer l.finish() // deferred, so that it also follows a runtime.Goexit in the caller
	for range min(threads, n) - 1 {
		if claimIdle() {
			invitations <- l
		} else {
			go help(l)
		}
	}
	l.work(0)
}

// loop is the state that the workers of one For share.
type loop struct {
	n       int64
	body    func(worker, i int)
	next    atomic.Int64
	joined  atomic.Int64
	working sync.RWMutex // read-locked by each helper, and locked for good once the loop is over
	failure atomic.Pointer[any]
}

// join works on the loop, unless it is over.
func (l *loop) join() {
	if l.working.TryRLock() {
		defer l.working.RUnlock()
		l.work(int(l.joined.Add(1)))
	}
}

func (l *loop) work(worker int) {
	defer func() {
		if r := recover(); r != nil {
			cause := r // a copy, so that only a panic allocates
			l.failure.CompareAndSwap(nil, &cause)
			l.next.Store(l.n)
		}
	}()
	for i := l.next.Add(1) - 1; i < l.n; i = l.next.Add(1) - 1 {
		l.body(worker, int(i))
	}
}

func (l *loop) finish() {
	l.next.Store(l.n)
	if !poll(l.working.TryLock) {
		l.working.Lock()
	}
	if cause := l.failure.Load(); cause != nil {
		panic(*cause)
	}
}

// Each claim on an idle helper is followed by one invitation, which some helper is bound to take.
var (
	idle        atomic.Int64
	invitations = make(chan *loop, 256)
)

func claimIdle() bool {
	for count := idle.Load(); count > 0; count = idle.Load() {
		if idle.CompareAndSwap(count, count-1) {
			return true
		}
	}
	return false
}

// help joins one loop after another, until none comes.
func help(l *loop) {
	invited := func() bool {
		select {
		case l = <-invitations:
			return true
		default:
			return false
		}
	}
	for {
		l.join()
		idle.Add(1)
		for !poll(invited) {
			if claimIdle() { // of itself
				return
			}
		}
	}
}

// poll tries until it succeeds or has lingered long enough. It lets other goroutines run meanwhile.
func poll(try func() bool) bool {
	for start := time.Now(); time.Since(start) < linger; runtime.Gosched() {
		for range 200 {
			if try() {
				return true
			}
		}
	}
	return false
}
