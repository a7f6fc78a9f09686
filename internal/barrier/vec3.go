package barrier

// vec3 is a point of a three-dimensional cone: the coordinate t that is bounded by a function of
// the other two, and those two. A struct, unlike an array, is kept in registers.
type vec3 struct{ t, a, b float64 }

func (p vec3) dot(q vec3) float64 { return p.t*q.t + p.a*q.a + p.b*q.b }

func (p vec3) times(k float64) vec3 { return vec3{k * p.t, k * p.a, k * p.b} }

// plus returns p + k·q.
func (p vec3) plus(k float64, q vec3) vec3 { return vec3{p.t + k*q.t, p.a + k*q.a, p.b + k*q.b} }

func (p vec3) mul(q vec3) vec3 { return vec3{p.t * q.t, p.a * q.a, p.b * q.b} }

func (p vec3) cross(q vec3) vec3 {
	return vec3{p.a*q.b - p.b*q.a, p.b*q.t - p.t*q.b, p.t*q.a - p.a*q.t}
}

// mat3 is a 3 × 3 matrix, by rows.
type mat3 struct{ t, a, b vec3 }

func (m *mat3) apply(p vec3) vec3 { return vec3{m.t.dot(p), m.a.dot(p), m.b.dot(p)} }

func (m *mat3) applyT(p vec3) vec3 {
	return vec3{
		m.t.t*p.t + m.a.t*p.a + m.b.t*p.b,
		m.t.a*p.t + m.a.a*p.a + m.b.a*p.b,
		m.t.b*p.t + m.a.b*p.a + m.b.b*p.b,
	}
}

// ldl3 is a positive definite matrix as LDLᵀ, with L unit lower triangular.
type ldl3 struct {
	at, bt, ba float64 // L below its diagonal
	inverse    vec3    // D⁻¹
}

func (f *ldl3) solve(p vec3) vec3 {
	p.a -= f.at * p.t
	p.b -= f.bt*p.t + f.ba*p.a
	p = p.mul(f.inverse)
	p.a -= f.ba * p.b
	p.t -= f.at*p.a + f.bt*p.b
	return p
}

// diagonalize3 factorises B·diag(weights)·Bᵀ as L·diag(d)·Lᵀ, and writes Lᵀ and L⁻¹. It is Gram and
// Schmidt's process on B's rows, longest first: so L's entries are at most 1, and the small entries
// of d, which forming the product would lose, keep their accuracy.
func diagonalize3(lT, lInv, b *mat3, weights vec3) (d vec3) {
	p, q, r := b.t, b.a, b.b
	ep, eq, er := vec3{t: 1}, vec3{a: 1}, vec3{b: 1}
	pp, qq, rr := p.mul(weights).dot(p), q.mul(weights).dot(q), r.mul(weights).dot(r)
	if qq > pp && qq >= rr {
		p, q, ep, eq, pp = q, p, eq, ep, qq
	} else if rr > pp {
		p, r, ep, er, pp = r, p, er, ep, rr
	}
	dual := p.mul(weights).times(1 / pp)
	qp, rp := q.dot(dual), r.dot(dual)
	q, r = q.plus(-qp, p), r.plus(-rp, p)
	qq, rr = q.mul(weights).dot(q), r.mul(weights).dot(r)
	if rr > qq {
		q, r, eq, er, qp, rp, qq = r, q, er, eq, rp, qp, rr
	}
	rq := q.mul(weights).dot(r) / qq
	r = r.plus(-rq, q)

	lT.t, lT.a, lT.b = ep.plus(qp, eq).plus(rp, er), eq.plus(rq, er), er
	lInv.t, lInv.a, lInv.b = ep, eq.plus(-qp, ep), er.plus(-rq, eq).plus(rq*qp-rp, ep)
	return vec3{pp, qq, r.mul(weights).dot(r)}
}
