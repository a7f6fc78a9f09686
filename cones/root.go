package cones

import "math"

const (
	maxRootSteps = 200
	// A search stays between these. A root beyond them differs from them by far less than rounding
	// in any projection.
	leastRoot, greatestRoot = 1e-60, 1e60
)

// rootSearch finds the positive point at which a function crosses zero from below.
// It works on the logarithm of the point, and keeps a bracket.
type rootSearch struct {
	at        float64
	bracket   [2]float64 // above and below the root
	tolerance float64    // a step this short, in the logarithm, is the last
	steps     int
}

// Tolerances for a search: the error left is about the cube of the last step if the second derivative
// is exact, and its square if that is a guess.
const exactBend, roughBend = 4e-6, 1e-9

func newRootSearch(start, tolerance float64) rootSearch {
	return rootSearch{at: withinRootRange(start), bracket: [2]float64{math.Inf(1), 0}, tolerance: tolerance}
}

// withinRootRange clamps by branches, which unlike min and max add no latency.
func withinRootRange(x float64) float64 {
	switch {
	case x < leastRoot:
		return leastRoot
	case x > greatestRoot:
		return greatestRoot
	default:
		return x
	}
}

// advance moves r.at, given the function's value there, the value's rounding error, and two derivatives
// in log(r.at). It reports whether r.at is now the root.
func (r *rootSearch) advance(value, noise, slope, bend float64) (done bool) {
	if math.Abs(value) <= noise {
		return true
	}
	r.bracket[math.Float64bits(value)>>63] = r.at // by the sign bit, as a branch would be mispredicted
	high, low := r.bracket[0], r.bracket[1]
	step := exponentialFitStep(value, slope, bend)
	next := r.at * nearExp(step)
	if math.Abs(step) < r.tolerance {
		r.at = next
		return true
	}
	next = withinRootRange(next)
	r.steps++
	if slow := r.steps > 12 && r.steps%2 == 0; slow || !(next > low && next < high) {
		next = math.Sqrt(max(low, leastRoot) * min(high, greatestRoot))
	}
	done = math.Abs(next-r.at) <= 2*epsilon*next || r.steps == maxRootSteps
	r.at = next
	return done
}

// exponentialFitStep returns the root d of c₀ + c₁·exp(k·d), fitted to a value and two derivatives. This is
// Halley's step near the root. Far from it, it is still exact for a logarithm or any power of the point.
func exponentialFitStep(value, slope, bend float64) float64 {
	if !(slope > 0) {
		return math.Copysign(8, -value)
	}
	inverse := 1 / slope
	newton, k := -value*inverse, bend*inverse
	switch reach := k * newton; {
	case math.Abs(reach) < 0.25:
		return newton * (1 - reach*(0.5-reach*(1.0/3)))
	case reach > -0.95:
		return quickLog(1+reach) / k
	default: // the fitted curve has no root, or only a doubtful one
		return 3 * newton
	}
}

// nearExp returns exp(d), with an error that is small beside d⁴.
func nearExp(d float64) float64 {
	if math.Abs(d) < 0.25 {
		return 1 + d + d*d*(0.5+d*(1.0/6)+d*d*(1.0/24))
	}
	return math.Exp(d)
}
