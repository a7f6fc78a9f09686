package barrier

// barrier3 is a barrier F of degree 3 for a cone C in three dimensions. Points z are of C, and
// points w of its dual.
type barrier3 interface {
	// boundedLast reports whether the cone's rows are in the order (a, b, t), and not (t, a, b).
	boundedLast() bool
	// central returns the point with z = −∇F(z).
	central() vec3
	// expand writes ∇²F(z) and returns −∇F(z). It fails unless z is interior.
	expand(hessian *ldl3, z vec3) (shadow vec3, ok bool)
	// third returns ∇³F(z)[p, q], at the z that was last expanded.
	third(p, q vec3) vec3
	// conjugate returns the z with −∇F(z) = w. It fails unless w is interior.
	conjugate(w vec3) (z vec3, ok bool)
	// contains reports whether z and w are both interior.
	contains(z, w vec3) bool
}

// nearCentral is the value of μ·μ̃ − 1 below which a pair counts as central: there the second secant
// equation of its scaling is mostly rounding error, and is left out.
const nearCentral = 1e-5

// triple is an exponential or power cone, or the dual of one, with the primal-dual scaling and the
// corrector of Dahl and Andersen (Mathematical Programming 194, 2022). Of s and y, z is the one
// whose cone has a barrier in closed form, and w is the other.
type triple struct {
	barrier3
	dual    bool // z is y
	rotated bool // the rows are in the order (a, b, t)

	z, w    vec3
	shadow  vec3 // −∇F(z)
	hessian ldl3

	// The scaling G, with Gz = w, is L·diag(d)·Lᵀ. In the frame, dz is Lᵀ·dz and dw is L⁻¹·dw.
	lT, lInv mat3
	d        vec3
}

func newTriple(f barrier3, dual bool) *triple {
	return &triple{barrier3: f, dual: dual, rotated: f.boundedLast()}
}

func (c *triple) degree() int { return 3 }

func (c *triple) load(rows []float64) vec3 {
	if c.rotated {
		return vec3{rows[2], rows[0], rows[1]}
	}
	return vec3{rows[0], rows[1], rows[2]}
}

func (c *triple) store(rows []float64, p vec3) {
	if c.rotated {
		rows[2], rows[0], rows[1] = p.t, p.a, p.b
	} else {
		rows[2], rows[0], rows[1] = p.b, p.t, p.a
	}
}

func (c *triple) center(s, y []float64) {
	c.store(s, c.central())
	copy(y, s)
}

func (c *triple) scale(r, h, rs, s, y []float64) bool {
	c.z, c.w = c.load(s), c.load(y)
	if c.dual {
		c.z, c.w = c.w, c.z
	}
	if !c.factorize() {
		return false
	}
	frame, diagonal := &c.lT, vec3{1 / c.d.t, 1 / c.d.a, 1 / c.d.b}
	if c.dual {
		frame, diagonal = &c.lInv, c.d
	}
	slack := frame.apply(c.load(s))
	h[2], h[0], h[1] = diagonal.b, diagonal.t, diagonal.a
	rs[2], rs[0], rs[1] = slack.b, slack.t, slack.a
	t, a, b := r[0:3], r[3:6], r[6:9]
	if c.rotated {
		a, b, t = t, a, b
	}
	t[2], t[0], t[1] = frame.b.t, frame.t.t, frame.a.t
	a[2], a[0], a[1] = frame.b.a, frame.t.a, frame.a.a
	b[2], b[0], b[1] = frame.b.b, frame.t.b, frame.a.b
	return true
}

// factorize finds the G that takes z to w and the shadow of w to the shadow of z, and that agrees
// with μ∇²F(z) in the one direction n that is left:
//
//	G = wwᵀ/⟨z, w⟩ + δw·δwᵀ/⟨δz, δw⟩ + μ·nnᵀ/⟨n, ∇²F⁻¹n⟩.
func (c *triple) factorize() bool {
	z, w := c.z, c.w
	shadow, zInside := c.expand(&c.hessian, z)
	conjugate, wInside := c.conjugate(w)
	gap := z.dot(w)
	if !zInside || !wInside || !(gap > 0) {
		return false
	}
	c.shadow = shadow
	mu := gap / 3
	dz, dw := z.plus(-mu, conjugate), w.plus(-mu, shadow)
	curvature := dz.dot(dw)
	if !(curvature > nearCentral*gap) {
		dw = vec3{0, z.b, -z.a}
		dz = c.hessian.solve(dw)
		curvature = dz.dot(dw) / mu
	}
	n := z.cross(dz)
	columns := mat3{vec3{w.t, dw.t, n.t}, vec3{w.a, dw.a, n.a}, vec3{w.b, dw.b, n.b}}
	c.d = diagonalize3(&c.lT, &c.lInv, &columns, vec3{1 / gap, 1 / curvature, mu / n.dot(c.hessian.solve(n))})
	return c.d.t > 0 && c.d.a > 0 && c.d.b > 0
}

// direction takes (u, v) out of the frame.
func (c *triple) direction(u, v []float64) (dz, dw vec3) {
	if c.dual {
		u, v = v, u
	}
	return c.lInv.applyT(vec3{v[0], v[1], v[2]}), c.lT.applyT(vec3{u[0], u[1], u[2]})
}

// correct uses dw + G·dz = −w − μ∇F(z) + ½∇³F(z)[dz, ∇²F(z)⁻¹dw], with the predictor on the right.
func (c *triple) correct(rd, u, v []float64, mu float64) {
	dz, dw := c.direction(u, v)
	d := c.lInv.apply(c.w.plus(-mu, c.shadow).plus(-0.5, c.third(dz, c.hessian.solve(dw))))
	if !c.dual {
		d = vec3{d.t / c.d.t, d.a / c.d.a, d.b / c.d.b}
	}
	rd[2], rd[0], rd[1] = d.b, d.t, d.a
}

func (c *triple) maxStep(u, v []float64, limit float64) float64 {
	dz, dw := c.direction(u, v)
	if c.contains(c.z.plus(limit, dz), c.w.plus(limit, dw)) {
		return limit
	}
	return bisect(limit, func(step float64) bool { return c.contains(c.z.plus(step, dz), c.w.plus(step, dw)) })
}

func (c *triple) unframe(dy, ds, u, v []float64) {
	dz, dw := c.direction(u, v)
	if c.dual {
		dz, dw = dw, dz
	}
	c.store(ds, dz)
	c.store(dy, dw)
}
