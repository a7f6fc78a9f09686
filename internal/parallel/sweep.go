package parallel

import "sync/atomic"

// Sweep is [For] for loops that return to the same data. Each worker has a stretch of the indices to
// itself, the same in every call, and helps with the others' only when it is through. Successive calls
// go in opposite directions, so each starts with the data that the last left in its core's cache.
// A panic stops only its own worker, and is raised again once the others are through.
//
// The zero value is ready for use, by one goroutine at a time.
type Sweep struct {
	stretches []stretch
	backwards bool
}

type stretch struct {
	taken atomic.Int64
	_     [120]byte // keeps the counters on separate cache lines
}

// For calls body(worker, i) once for each i in [0, n), on at most the given number of goroutines.
func (s *Sweep) For(n, threads int, body func(worker, i int)) {
	threads = max(min(threads, n), 1)
	if len(s.stretches) < threads {
		s.stretches = make([]stretch, threads)
	}
	clear(s.stretches)
	For(threads, threads, func(worker, _ int) {
		for offset := range threads {
			k := (worker + offset) % threads
			from, to, taken := k*n/threads, (k+1)*n/threads, &s.stretches[k].taken
			for step := int(taken.Add(1)); step <= to-from; step = int(taken.Add(1)) {
				if s.backwards {
					body(worker, to-step)
				} else {
					body(worker, from+step-1)
				}
			}
		}
	})
	s.backwards = !s.backwards
}
