package cones

import (
	"fmt"
	"math"

	"github.com/conelayer/conelayer/internal/frame"
)

// Power is the cone {(x, y, z) : x^α·y^(1−α) ≥ |z|, x, y ≥ 0} with the given α in (0, 1). Its dual is
// [DualPower], with barrier −log((u/α)^2α·(v/(1−α))^(2−2α) − w²) − (1−α)·log u − α·log v.
type Power float64

// Dim returns the number of rows that the cone takes.
func (Power) Dim() int { return 3 }

// String returns the cone's type and α.
func (c Power) String() string { return fmt.Sprintf("Power(%g)", float64(c)) }

func (c Power) validate() error {
	if !(c >= MinExponent && c <= 1-MinExponent) {
		return fmt.Errorf("wants α between 0 and 1, and at least %g from both", MinExponent)
	}
	return nil
}

func (Power) block() frame.Block { return frame.Block{Kind: frame.General, Dim: 3} }

func (c Power) project(w *workspace, dst, v []float64, dual bool) {
	var m moreau
	point, scale := load3(v, dual)
	m.splitPower(point, float64(c))
	m.store(w, dst, scale, dual)
}

func (c Power) smoothDual(w *workspace, dst, v []float64, mu float64) {
	smoothPower(w, dst, v, c.exponents(w), mu, true)
}

// exponents returns (α, 1 − α), in scratch that smoothPower leaves alone.
func (c Power) exponents(w *workspace) []float64 {
	return append(w.vector(4, 3)[:0], float64(c), 1-float64(c))
}

func (m *moreau) splitPower(v vec3, alpha float64) {
	var f, g [2]float64
	p := powerSplit{alpha: []float64{alpha, 1 - alpha}, x: []float64{v.x, v.y}, w: math.Abs(v.z), f: f[:], g: g[:]}
	switch p.solve() {
	case inCone:
		m.setAxes(v, vec3{1, 1, 1}, p.margin)
	case inPolar:
		m.setAxes(v, vec3{}, p.margin)
	case onPlane:
		m.setAxes(v, vec3{indicator(v.x > 0), indicator(v.y > 0), p.planeValue()}, p.margin)
	case curved:
		m.cone, m.polar = vec3{f[0], f[1], math.Copysign(p.r, v.z)}, vec3{-g[0], -g[1], math.Copysign(p.s, v.z)}
		coneLength, polarLength := m.cone.length(), m.polar.length()
		m.margin = min(coneLength, polarLength)
		// The boundary's curvature across the ray, times the distance to it, is α(1−α)·r·s·stretch².
		stretch := (p.s / polarLength) * (coneLength / max(f[0], f[1])) / min(f[0], f[1])
		bend := min(alpha*(1-alpha)*p.r*p.s*stretch*stretch, 1e300)
		m.setCurved(m.cone.times(1/coneLength), m.polar.times(1/polarLength), 1, bend)
	}
}
