package cones

import "math"

type vec3 struct{ x, y, z float64 }

func (a vec3) times(c float64) vec3 { return vec3{c * a.x, c * a.y, c * a.z} }
func (a vec3) dot(b vec3) float64   { return a.x*b.x + a.y*b.y + a.z*b.z }
func (a vec3) length() float64      { return math.Sqrt(a.dot(a)) }

func (a vec3) cross(b vec3) vec3 {
	return vec3{a.y*b.z - a.z*b.y, a.z*b.x - a.x*b.z, a.x*b.y - a.y*b.x}
}

// moreau is the decomposition of a point into its projections onto a three-dimensional cone and onto
// the polar cone, with the spectra of their Jacobians. Each side is computed in its own right, so a
// small one keeps its digits, and the dual cone comes free: Π_K*(v) = −Π_K°(−v).
type moreau struct {
	cone, polar             vec3
	basis                   [3]vec3
	coneValues, polarValues vec3
	margin                  float64
}

// setAxes handles the regions where each coordinate goes wholly to one side: to the cone where keep
// is 1, and to the polar where it is 0.
func (m *moreau) setAxes(v, keep vec3, margin float64) {
	drop := vec3{1 - keep.x, 1 - keep.y, 1 - keep.z}
	m.cone, m.polar = vec3{keep.x * v.x, keep.y * v.y, keep.z * v.z}, vec3{drop.x * v.x, drop.y * v.y, drop.z * v.z}
	m.basis = [3]vec3{{x: 1}, {y: 1}, {z: 1}}
	m.coneValues, m.polarValues, m.margin = keep, drop, margin
}

// setCurved describes the Jacobian where both sides lie on curved boundaries, along the unit vectors ray
// and normal. The cone's eigenvalue is 1 along the ray and 0 along the normal. Across them, the two
// sides share 1 in the given proportion, which the curvature sets.
func (m *moreau) setCurved(ray, normal vec3, coneWeight, polarWeight float64) {
	m.basis = [3]vec3{ray, normal, ray.cross(normal)}
	total := coneWeight + polarWeight
	m.coneValues, m.polarValues = vec3{1, 0, coneWeight / total}, vec3{0, 1, polarWeight / total}
}

// load3 returns the point to decompose, of about unit size, and the factor that restores it.
func load3(v []float64, dual bool) (point vec3, scale float64) {
	const magnitude = 1<<63 - 1
	largest := max(math.Float64bits(v[0])&magnitude, math.Float64bits(v[1])&magnitude, math.Float64bits(v[2])&magnitude)
	scale, inverse := binade(math.Float64frombits(largest))
	if dual {
		scale, inverse = -scale, -inverse
	}
	return vec3{v[0], v[1], v[2]}.times(inverse), scale
}

// store writes out the side that was asked for, undoing load3.
func (m *moreau) store(w *workspace, dst []float64, scale float64, dual bool) {
	part, values := m.cone, m.coneValues
	if dual {
		part, values = m.polar, m.polarValues
	}
	dst[0], dst[1], dst[2] = scale*part.x+0, scale*part.y+0, scale*part.z+0 // adding 0 turns −0 into 0
	if !w.differentiate {
		return
	}
	basis, margin := (*[9]float64)(w.basis), math.Abs(scale)*m.margin
	for i := range m.basis {
		row := &m.basis[i]
		basis[i], basis[3+i], basis[6+i], w.margins[i] = row.x, row.y, row.z, margin
	}
	w.values[0], w.values[1], w.values[2] = values.x, values.y, values.z
}
