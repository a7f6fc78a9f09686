package ldl

import (
	"cmp"
	"runtime"
	"slices"
	"sync/atomic"

	"github.com/conelayer/conelayer/internal/parallel"
)

const (
	flopsPerThread = 4e6 // less work than this does not repay waking a thread
	subtreeShare   = 64  // a task's subtrees hold at most this fraction of the work
)

func (s *Symbolic) usefulThreads(threads int) int {
	return min(threads, len(s.tasks), int(min(s.flops/flopsPerThread, 1024)))
}

// work estimates the cost of updating and eliminating p.
func (p *panel) work(panels []panel) float64 {
	sum := panelCost + float64(p.stride()*p.columns.len())*(panelEntryCost+panelFlopCost*float64(p.lead))
	for _, u := range p.updates {
		source := &panels[u.source]
		entries := float64(u.rows.len() * (len(source.rows) - int(u.rows.from)))
		sum += entries * (panelUpdateCost + 2*panelFlopCost*float64(source.columns.len()))
	}
	return sum
}

// schedule cuts the panels into tasks, each listed after those that it depends on. First come ranges of
// small whole subtrees, which wait for nothing. The panels above them follow singly, in the order in
// which they could start, so that separate branches advance together.
func schedule(panels []panel) []span {
	before := make([]float64, len(panels)+1) // the work in the panels before each
	first := make([]int32, len(panels))      // each panel's first descendant
	start := make([]float64, len(panels))
	for k := range panels {
		before[k+1], first[k] = before[k]+panels[k].work(panels), int32(k)
		for _, u := range panels[k].updates {
			first[k] = min(first[k], first[u.source])
			start[k] = max(start[k], start[u.source]+before[u.source+1]-before[u.source])
		}
	}
	limit := before[len(panels)] / subtreeShare
	var subtrees, top []span
	for k := int32(len(panels)) - 1; k >= 0; {
		from := first[k]
		for j := k; j > from && before[k+1]-before[from] <= limit; j-- {
			from = min(from, first[j])
		}
		switch last := len(subtrees) - 1; {
		case before[k+1]-before[from] > limit || first[from] < from:
			top, from = append(top, span{k, k + 1}), k
		case last >= 0 && subtrees[last].from == k+1 && before[subtrees[last].to]-before[from] <= limit:
			subtrees[last].from = from
		default:
			subtrees = append(subtrees, span{from, k + 1})
		}
		k = from - 1
	}
	slices.Reverse(subtrees)
	slices.SortFunc(top, func(a, b span) int { return cmp.Or(cmp.Compare(start[a.from], start[b.from]), int(a.from-b.from)) })
	return append(subtrees, top...)
}

// pipeline is one factorisation on several threads. They take tasks in order, and a panel waits for
// each of its sources only when it gets to it. So the panels of one large supernode overlap, and every
// panel receives the same updates in the same order as on one thread.
type pipeline struct {
	*Factor
	options       Options
	pivots        []float64
	done          []atomic.Bool
	next, boosted atomic.Int64
	failed        atomic.Bool
}

func (f *Factor) factorizeTogether(w *Workspace, o Options, rule *pivoting, threads int) bool {
	for len(w.scratch) < threads {
		w.scratch = append(w.scratch, f.newScratch())
	}
	line := pipeline{Factor: f, options: o, pivots: w.vector, done: make([]atomic.Bool, len(f.panels))}
	parallel.For(threads, threads, func(_, thread int) {
		finished := false
		defer func() { // also after a panic, so that no thread waits for ever
			if !finished {
				line.failed.Store(true)
			}
		}()
		finished = line.work(&w.scratch[thread])
	})
	rule.boosted += int(line.boosted.Load())
	return !line.failed.Load()
}

// work does tasks until none is left, or the factorisation has failed.
func (l *pipeline) work(s *scratch) bool {
	for t := l.next.Add(1) - 1; t < int64(len(l.tasks)); t = l.next.Add(1) - 1 {
		for k := l.tasks[t].from; k < l.tasks[t].to; k++ {
			p := &l.panels[k]
			for u := range p.updates {
				if !l.await(p.updates[u].source) || parallel.Cancelled(l.options.Cancel) {
					return false
				}
				l.subtract(p, &p.updates[u], l.pivots, s)
			}
			rule := pivoting{floor: l.options.Floor, boost: l.options.Boost}
			l.eliminate(k, l.pivots, &rule)
			if rule.boosted > 0 {
				l.boosted.Add(int64(rule.boosted))
			}
			if rule.failed || l.failed.Load() {
				return false
			}
			l.done[k].Store(true)
		}
	}
	return true
}

func (l *pipeline) await(k int32) bool {
	for !l.done[k].Load() {
		if l.failed.Load() {
			return false
		}
		runtime.Gosched()
	}
	return true
}
