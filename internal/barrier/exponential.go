package barrier

import "math"

// exponential is the barrier −log ψ − log a − log b of the cone ψ = a·log(b/a) − t ≥ 0.
type exponential struct {
	a        float64
	inverse  vec3 // (1/ψ, 1/a, 1/b)
	gradient vec3 // ∇ψ/ψ
}

func (*exponential) boundedLast() bool { return false }

func (*exponential) central() vec3 {
	return vec3{-0.8278383990656786, 0.8051020015847954, 1.290927709856958}
}

func (f *exponential) expand(hessian *ldl3, z vec3) (vec3, bool) {
	ia, ib := 1/z.a, 1/z.b
	log := math.Log(z.b * ia)
	psi := z.a*log - z.t
	if !(z.a > 0 && psi > 0) {
		return vec3{}, false
	}
	f.a, f.inverse = z.a, vec3{1 / psi, ia, ib}
	f.gradient = vec3{-1, log - 1, z.a * ib}.times(f.inverse.t)

	// Past ∇ψ∇ψᵀ/ψ², what is left in (da/a, db/b) is I + k·(1, −1)(1, −1)ᵀ.
	k := z.a * f.inverse.t
	pivot := 1 / (1 + k)
	hessian.at, hessian.bt, hessian.ba = 1-log, -z.a*ib, -k*pivot*z.a*ib
	hessian.inverse = vec3{psi * psi, z.a * z.a * pivot, z.b * z.b / (1 + k*pivot)}
	return vec3{f.gradient.t, f.gradient.a + ia, f.gradient.b + ib}, true
}

// third uses ∇²ψ = −a·eeᵀ, with e = (0, 1/a, −1/b).
func (f *exponential) third(p, q vec3) vec3 {
	ia, ib, k := f.inverse.a, f.inverse.b, f.a*f.inverse.t
	pa, pb, qa, qb := p.a*ia, p.b*ib, q.a*ia, q.b*ib
	pe, qe, pg, qg := pa-pb, qa-qb, f.gradient.dot(p), f.gradient.dot(q)
	mixed := pe*qg + qe*pg
	return vec3{
		0,
		ia * (k*(pe*qe-pa*qe-qa*pe-mixed) - 2*pa*qa),
		ib * (k*(pb*qe+qb*pe+mixed) - 2*pb*qb),
	}.plus(-k*pe*qe-2*pg*qg, f.gradient)
}

// conjugate solves ρ + log(1 + ρ) = margin for ρ = ψ/a, by Halley's method from a Padé estimate.
// Whatever the error in ρ, the result has ⟨z, w⟩ = 3.
func (*exponential) conjugate(w vec3) (vec3, bool) {
	psi := -1 / w.t
	margin := w.a*psi + 1 + math.Log(w.b*psi)
	if !(psi > 0 && margin > 0) {
		return vec3{}, false
	}
	rho := 4 * margin / (4 - margin + math.Sqrt(16+margin*margin))
	if margin > 8 {
		rho = margin - math.Log(margin)
	}
	for change := rho; change > 0.03*rho && rho > 1e-3; {
		excess, slope := rho+math.Log(1+rho)-margin, 2+rho
		step := excess * (1 + rho) * slope / (slope*slope + excess/2)
		rho, change = rho-step, math.Abs(step)
	}
	inverse := 1 / rho
	a := psi * inverse
	return vec3{a*(w.a*psi+1-rho) - psi, a, (1 + inverse) / w.b}, true
}

func (*exponential) contains(z, w vec3) bool {
	return insideExponential(z) && insideExponential(vec3{w.t - w.a, -w.t, w.b})
}

func insideExponential(z vec3) bool {
	return z.a > 0 && z.b > 0 && z.a*math.Log(z.b/z.a) > z.t
}
