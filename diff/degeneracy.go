package diff

import "github.com/conelayer/conelayer/qcp"

// kinkMargin is how near a polished v must be to a kink of the projection, relative to its size, to
// count as being on it.
const kinkMargin = 1e-11

func (w *worker) weaklyActive(margin float64) bool {
	limit := margin * max(w.dualSize(), w.balance*w.primalSize())
	for _, distance := range w.spectrum().Margins() {
		if distance <= limit {
			return true
		}
	}
	return false
}

// nonUniqueness reads off the factorised Jacobian whether x or y can move along a set of solutions.
func (w *worker) nonUniqueness() qcp.Degeneracy {
	var degeneracy qcp.Degeneracy
	primal, dual := w.factor.NullSpace(w.kkt)
	if primal {
		degeneracy |= qcp.PrimalNotUnique
	}
	if dual {
		degeneracy |= qcp.DualNotUnique
	}
	return degeneracy
}
