package ldl

import (
	"math"

	"github.com/conelayer/conelayer/internal/simd"
)

// Options controls one factorisation.
type Options struct {
	// A pivot d with sign·d < Floor is replaced by sign·Boost.
	Floor, Boost float64
	// Threads is the most goroutines to use. It does not change a bit of the result.
	Threads int
	// Cancel stops the factorisation when it is closed. It may be nil.
	Cancel <-chan struct{}
}

func (o *Options) canceled() bool {
	select {
	case <-o.Cancel:
		return true
	default:
		return false
	}
}

// Factor holds L and D. Solve only reads it.
type Factor struct {
	*Symbolic
	values   []float64
	inverses []float64 // of the panels' pivots
	live     []int32   // for each panel with independent pivots, the columns that it kept
	widths   []int32   // the number of live columns in each panel
}

// NewFactor returns room for one factorisation.
func (s *Symbolic) NewFactor() *Factor {
	return &Factor{
		Symbolic: s, values: make([]float64, s.size), inverses: make([]float64, s.panelColumns()),
		live: make([]int32, s.panelColumns()), widths: make([]int32, len(s.panels)),
	}
}

// Workspace is scratch space for any Factor of one Symbolic. It serves one call at a time.
type Workspace struct {
	vector  []float64 // by column: the pivots in Factorize, the unknowns in Solve
	scratch []scratch // one per thread
}

type scratch struct{ scaled, product, rows, columns []float64 }

// NewWorkspace returns scratch space, which grows when more threads first use it.
func (s *Symbolic) NewWorkspace() *Workspace {
	return &Workspace{vector: make([]float64, len(s.order)), scratch: []scratch{s.newScratch()}}
}

func (s *Symbolic) newScratch() scratch {
	return scratch{
		scaled: make([]float64, s.largestScaled), product: make([]float64, s.largestProduct),
		rows: make([]float64, s.tallest), columns: make([]float64, min(s.panelColumns(), maxBundleWidth)),
	}
}

// Factorize factorises the matrix with the given values, which follow the analysed row indices. It
// returns the number of pivots that it replaced. If it was cancelled or met a value that is not
// finite, ok is false and the Factor is of no use until the next success.
func (f *Factor) Factorize(w *Workspace, values []float64, o Options) (boosted int, ok bool) {
	if len(values) != len(f.address) || o.canceled() {
		return 0, false
	}
	f.load(values)
	boosted, ok = f.scalars.factorize(f.values, f.signs, o.Floor, o.Boost)
	if !ok {
		return boosted, false
	}
	var more int
	if threads := f.usefulThreads(o.Threads); threads > 1 {
		more, ok = f.factorizeTogether(w, o, threads)
	} else {
		more, ok = f.factorizeAlone(w, &o)
	}
	boosted += more
	// Whatever is not finite reaches a pivot, where only a replacement can hide it.
	if ok && boosted > 0 {
		ok = simd.MaxAbs(values) <= math.MaxFloat64 && f.finite()
	}
	return boosted, ok
}

func (f *Factor) load(values []float64) {
	dst := f.values
	clear(dst)
	for k, at := range f.address[:len(values)] {
		dst[at] = values[k]
	}
}

func (f *Factor) finite() bool { return simd.MaxAbs(f.values) <= math.MaxFloat64 }

func (f *Factor) factorizeAlone(w *Workspace, o *Options) (boosted int, ok bool) {
	for k := range f.panels {
		p := &f.panels[k]
		for u := range p.updates {
			if p.stride() >= tallPanel && o.canceled() {
				return boosted, false
			}
			f.subtract(p, &p.updates[u], w.vector, &w.scratch[0])
		}
		count, finite := f.eliminate(int32(k), w.vector, o)
		if boosted += count; !finite || k%64 == 63 && o.canceled() {
			return boosted, false
		}
	}
	return boosted, true
}

// tallPanel is the height from which a panel's updates take long enough to look for cancellation between them.
const tallPanel = 256
