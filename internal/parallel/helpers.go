package parallel

import (
	"slices"
	"sync"
	"sync/atomic"
)

// A pool is the goroutines that help with loops. One that has finished polls for another loop, and ends
// if none comes soon.
type pool struct {
	mutex   sync.Mutex
	free    int          // helpers that have no loop, whether or not they have begun to run
	offers  []*loop      // each loop, once for every helper that it still wants
	offered atomic.Int64 // the length of offers, for polling
}

var common pool

func currentPool() *pool {
	if clockRuns() {
		return &common
	}
	return new(pool) // no goroutine may work both inside a bubble and outside it
}

// offer asks for some helpers, and starts as many as are lacking.
func (p *pool) offer(l *loop, helpers int) {
	p.mutex.Lock()
	for range helpers {
		p.offers = append(p.offers, l)
	}
	lacking := max(len(p.offers)-p.free, 0)
	p.free += lacking
	p.unlock()
	for range lacking {
		go p.help()
	}
	if lacking > 0 {
		// The scheduler holds the newest goroutine back for this core, and others sleep before they take it.
		go func() {}()
	}
}

// withdraw makes sure that no further helper joins a loop.
func (p *pool) withdraw(l *loop) {
	if p.offered.Load() > 0 {
		p.mutex.Lock()
		p.offers = slices.DeleteFunc(p.offers, func(offer *loop) bool { return offer == l })
		p.unlock()
	}
}

func (p *pool) unlock() {
	p.offered.Store(int64(len(p.offers)))
	p.mutex.Unlock()
}

func (p *pool) help() {
	for {
		patient := poll(func() bool { return p.offered.Load() > 0 })
		if l := p.take(patient); l != nil {
			p.serve(l)
		} else if !patient {
			return
		}
	}
}

// take joins the oldest offer's loop. If there is none, a helper that will not wait leaves the pool.
func (p *pool) take(patient bool) (l *loop) {
	p.mutex.Lock()
	defer p.unlock()
	if len(p.offers) > 0 {
		l = p.offers[0]
		l.helping.RLock()
		p.offers = slices.Delete(p.offers, 0, 1)
	}
	if l != nil || !patient {
		p.free--
	}
	return l
}

// serve frees the helper before it lets the loop end, so that the next loop counts on it.
func (p *pool) serve(l *loop) {
	defer l.helping.RUnlock()
	l.work(int(l.joined.Add(1)))
	p.mutex.Lock()
	p.free++
	p.mutex.Unlock()
}
