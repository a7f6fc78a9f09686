package diff

import (
	"github.com/conelayer/conelayer/internal/simd"
	"github.com/conelayer/conelayer/qcp"
)

// shrinkMultiplier serves where the optimal y form an unbounded set, as when an inequality repeats an
// equation. An interior-point method may run far along it, and the gradient of A grows with y. Newton's
// method moves y no more than it must, so from a fraction of that y it finds a modest one.
//
// The point is a verified solution, and stays as it is unless the new one is smaller and no more degenerate.
func (w *worker) shrinkMultiplier(found verdict) verdict {
	const modest = 10 // relative to the objective's gradient
	gradient, size := max(simd.MaxAbs(w.px), w.qSize), simd.MaxAbs(w.y)
	if found.degeneracy&qcp.DualNotUnique == 0 || gradient == 0 || size <= cancellation*gradient {
		return found
	}
	w.unscale(w.spare)
	simd.Scale(w.spare.Y, modest*gradient/size, w.spare.Y)
	w.beforeX, w.beforeV = append(w.beforeX[:0], w.x...), append(w.beforeV[:0], w.v...)
	balance, epsilon, rounded := w.balance, w.epsilon, w.rounded
	if shrunk, ok := w.polishAndVerify(w.spare, quick); ok && shrunk.degeneracy&^found.degeneracy == 0 && modest*simd.MaxAbs(w.y) < size {
		return shrunk
	}
	copy(w.x, w.beforeX)
	copy(w.v, w.beforeV)
	w.balance, w.epsilon, w.rounded, w.factored = balance, epsilon, rounded, false
	w.multiply()
	w.evaluate()
	return found
}
