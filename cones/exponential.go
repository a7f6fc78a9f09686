package cones

import (
	"math"

	"github.com/conelayer/conelayer/internal/frame"
)

// Exponential is the closure of {(x, y, z) : y·exp(x/y) ≤ z, y > 0}. Its dual is [DualExponential],
// with barrier −log(v − u − u·log(−w/u)) − log(−u) − log w.
type Exponential struct{}

// Dim returns the number of rows that the cone takes.
func (Exponential) Dim() int { return 3 }

// String returns the cone's type.
func (Exponential) String() string { return "Exponential" }

func (Exponential) validate() error { return nil }

func (Exponential) block() frame.Block { return frame.Block{Kind: frame.General, Dim: 3} }

func (Exponential) project(w *workspace, dst, v []float64, dual bool) {
	var m moreau
	point, scale := load3(v, dual)
	m.splitExponential(point)
	m.store(w, dst, scale, dual)
}

func (Exponential) smoothDual(w *workspace, dst, v []float64, mu float64) {
	smoothExponential(w, dst, v, mu, true)
}

func (m *moreau) splitExponential(v vec3) {
	x, y, z := v.x, v.y, v.z
	if x <= 0 && y <= 0 {
		m.setAxes(v, vec3{1, 0, indicator(z > 0)}, min(-x, -y, math.Abs(z)))
		return
	}
	if depth, inside := exponentialDepth(x, y, z, 0); inside {
		m.setAxes(v, vec3{1, 1, 1}, depth)
	} else if depth, inside := exponentialDepth(y, x, -z, 1); inside {
		m.setAxes(v, vec3{}, depth)
	} else {
		m.splitCurvedExponential(v)
	}
}

// exponentialDepth reports whether y·exp(x/y − shift) ≤ z with y > 0, and about how far inside that
// cone the point lies. With shift 1, it is the mirror image of the polar cone.
func exponentialDepth(x, y, z, shift float64) (depth float64, inside bool) {
	if y <= 0 || z <= 0 || x+(1-shift)*y > z { // the last by exp(t) ≥ 1 + t
		return 0, false
	}
	ratio := max(x/y, -1e3)
	slope := math.Exp(ratio - shift)
	if y*slope > z {
		return 0, false
	}
	return min(y, (z-y*slope)/vec3{slope, (1 - ratio) * slope, 1}.length()), true
}

// splitCurvedExponential finds the ρ for which v is a positive combination of the cone's ray
// (ρ, 1, exp ρ) and the polar's ray (1, 1 − ρ, −exp(−ρ)), as in Friberg, "Projection onto the
// exponential cone: a univariate root-finding problem". The mirror (x, y, z) → (y, x, −z) swaps the
// forms of the two rays and takes ρ to 1 − ρ, so only ρ ≥ ½ is ever sought, and nothing overflows.
func (m *moreau) splitCurvedExponential(v vec3) {
	mirrored, shift := belowHalf(v), 0.0
	if mirrored {
		v, shift = v.mirror(), 1
	}
	rho, e := exponentialRoot(v, shift)
	steep, flat := vec3{rho * e, e, 1}, vec3{1, 1 - rho, -e}
	steepLength, flatLength := steep.length(), flat.length()
	steep, flat = steep.times(1/steepLength), flat.times(1/flatLength)
	steepPart, flatPart := max(v.dot(steep), 0), max(v.dot(flat), 0)
	steepWeight := steepPart * e * flatLength * flatLength * flatLength
	flatWeight := max(flatPart*steepLength*steepLength*steepLength, 0x1p-1022)

	m.margin = min(steepPart, flatPart, max(v.x, v.y))
	if mirrored {
		ray, normal := flat.mirror(), steep.mirror()
		m.cone, m.polar = ray.times(flatPart), normal.times(steepPart)
		m.setCurved(ray, normal, flatWeight, steepWeight)
	} else {
		m.cone, m.polar = steep.times(steepPart), flat.times(flatPart)
		m.setCurved(steep, flat, steepWeight, flatWeight)
	}
}

func (a vec3) mirror() vec3 { return vec3{a.y, a.x, -a.z} }

// belowHalf reports whether ρ < ½.
func belowHalf(v vec3) bool {
	const e = 0.6065306597126334 // exp(−½)
	a, b := v.y-v.x/2, v.x-v.y/2
	return b <= 0 || a > 0 && a > e*(0.75*v.z+b*e)
}

// exponentialRoot returns ρ ≥ ½ and e = exp(shift − ρ), where x > 0. The coefficients of the two rays
// are a/q and b/q, with a = (ρ − 1)x + y, b = x − ρy and q = ρ² − ρ + 1, which leaves the equation
// a = e·(qz + be) in z. It has one root where a and b are positive.
func exponentialRoot(v vec3, shift float64) (rho, e float64) {
	const underflow = 760 // past this, e is 0 and the root is where a = 0
	x, y, z := v.x, v.y, v.z
	low, high := max(0.5, 1-y/x), float64(underflow)
	if low >= high {
		return min(low, 1e50), 0
	}
	if y > 0 {
		high = min(high, x/y)
	}
	rho = low
	for range maxRootSteps {
		e = math.Exp(shift - rho)
		a, b, q := (rho-1)*x+y, x-rho*y, (rho-1)*rho+1
		ze, ee := z*e, e*e
		pull := q*ze + b*ee
		value := a - pull
		slope := x + (q-2*rho+1)*ze + (2*b+y)*ee
		bend := -(q-4*rho+4)*ze - 4*(b+y)*ee
		if value < 0 {
			low = rho
		} else {
			high = rho
		}
		inverse := 1 / slope // before any product, for x and y may be tiny beside z
		newton := -value * inverse
		step := newton / (1 + newton*bend*inverse/2) // Halley's method
		if math.Abs(newton) < 2e-6 && slope > 0 {
			return rho + step, e * (1 - step*(1-step/2))
		}
		if pull > 8*(a+x) { // far below the root, where Halley's steps are short
			step = math.Log(pull / (a + x))
		}
		if rho += step; !(rho > low && rho < high) {
			rho = min((low+high)/2, 2*low+1)
		}
		if high-low <= 4*epsilon*high {
			break
		}
	}
	return rho, math.Exp(shift - rho)
}
