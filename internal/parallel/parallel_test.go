package parallel

import (
	"slices"
	"sync/atomic"
	"testing"
)

func TestForVisitsEachIndexOnce(t *testing.T) {
	for _, threads := range []int{-1, 0, 1, 2, 7} {
		for _, n := range []int{0, 1, 2, 1000} {
			visits, busy := make([]int, n), make([]atomic.Bool, max(threads, 1))
			For(n, threads, func(worker, i int) {
				if busy[worker].Swap(true) {
					t.Errorf("worker %d runs twice at once", worker)
				}
				visits[i]++
				busy[worker].Store(false)
			})
			for i, count := range visits {
				if count != 1 {
					t.Fatalf("%d threads: index %d of %d was visited %d times", threads, i, n, count)
				}
			}
		}
	}
}

func TestForRaisesAPanicAfterAllHaveStopped(t *testing.T) {
	for culprit := range 2 {
		started, panicking, finished := make(chan struct{}), make(chan struct{}), false
		func() {
			defer func() {
				if r := recover(); r != "fault" || !finished {
					t.Errorf("worker %d: recovered %v; the other had finished: %v", culprit, r, finished)
				}
			}()
			For(2, 2, func(worker, _ int) {
				if worker == culprit {
					<-started
					close(panicking)
					panic("fault")
				}
				close(started)
				<-panicking
				finished = true
			})
		}()
	}
}

func TestSweepVisitsEachIndexOnceInBothDirections(t *testing.T) {
	var sweep Sweep
	for _, threads := range []int{0, 1, 7, 2} {
		for _, n := range []int{0, 1, 5, 5, 1000, 1000} {
			visits := make([]int, n)
			sweep.For(n, threads, func(_, i int) { visits[i]++ })
			if i := slices.IndexFunc(visits, func(count int) bool { return count != 1 }); i >= 0 {
				t.Fatalf("%d threads: index %d of %d is visited %d times", threads, i, n, visits[i])
			}
		}
	}
}
