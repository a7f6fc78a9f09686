package barrier

import "math"

// power is the barrier −log(p² − t²) − β·log a − α·log b of the cone p = a^α·b^β ≥ |t|, β = 1 − α.
type power struct {
	alpha, beta float64
	dualScale   float64 // α^−α·β^−β: the dual cone is dualScale·p ≥ |t|
	shadow      powerShadow

	ia, ib       float64 // 1/a, 1/b
	p            float64
	below, above float64 // 1/(p − t), 1/(p + t)
}

func newPower(alpha float64) *power {
	beta := 1 - alpha
	return &power{
		alpha: alpha, beta: beta, dualScale: math.Pow(alpha, -alpha) * math.Pow(beta, -beta),
		shadow: newPowerShadow([]float64{alpha, beta}),
	}
}

func (*power) boundedLast() bool { return true }

func (f *power) central() vec3 { return vec3{0, math.Sqrt(1 + f.alpha), math.Sqrt(1 + f.beta)} }

// mean returns a^α·b^β.
func (f *power) mean(a, b float64) float64 { return b * math.Exp(f.alpha*math.Log(a/b)) }

func (f *power) expand(hessian *ldl3, z vec3) (vec3, bool) {
	alpha, beta, p := f.alpha, f.beta, f.mean(z.a, z.b)
	if !(z.a > 0 && p > math.Abs(z.t)) {
		return vec3{}, false
	}
	f.ia, f.ib, f.p, f.below, f.above = 1/z.a, 1/z.b, p, 1/(p-z.t), 1/(p+z.t)
	zeta, inverseSum := (p-z.t)*(p+z.t), 1/(p*p+z.t*z.t)
	r, c := p*(f.below+f.above), 2*p*p*inverseSum

	// With t eliminated, what is left in (da/a, db/b) is c·(α, β)(α, β)ᵀ + k·(1, −1)(1, −1)ᵀ + diag(β, α).
	k := r * alpha * beta
	aa, ab, bb := c*alpha*alpha+beta, c*alpha*beta, c*beta*beta+alpha
	pivot := 1 / (aa + k)
	hessian.at, hessian.bt, hessian.ba = -c*z.t*alpha*f.ia, -c*z.t*beta*f.ib, (ab-k)*pivot*z.a*f.ib
	hessian.inverse = vec3{
		zeta * zeta * inverseSum / 2,
		z.a * z.a * pivot,
		z.b * z.b * (aa + k) / (aa*bb - ab*ab + k*(aa+bb+2*ab)),
	}
	return vec3{-2 * z.t * f.below * f.above, (r*alpha + beta) * f.ia, (r*beta + alpha) * f.ib}, true
}

// third adds up the terms of −log(p − t) and −log(p + t), using ∇²p = −αβp·eeᵀ with e = (0, 1/a, −1/b).
func (f *power) third(x, y vec3) vec3 {
	alpha, beta := f.alpha, f.beta
	xa, xb, ya, yb := x.a*f.ia, x.b*f.ib, y.a*f.ia, y.b*f.ib
	xe, ye, xp, yp := xa-xb, ya-yb, f.p*(alpha*xa+beta*xb), f.p*(alpha*ya+beta*yb)
	xBelow, yBelow, xAbove, yAbove := (xp-x.t)*f.below, (yp-y.t)*f.below, (xp+x.t)*f.above, (yp+y.t)*f.above
	kBelow, kAbove := alpha*beta*f.p*f.below, alpha*beta*f.p*f.above
	k := kBelow + kAbove
	mixed := kBelow*(xe*yBelow+ye*xBelow) + kAbove*(xe*yAbove+ye*xAbove)
	below, above := (kBelow*xe*ye+2*xBelow*yBelow)*f.below, (kAbove*xe*ye+2*xAbove*yAbove)*f.above
	along := k*xe*ye - f.p*(below+above)
	return vec3{
		below - above,
		f.ia * (alpha*along - k*(xa*ye+ya*xe) - mixed - 2*beta*xa*ya),
		f.ib * (beta*along + k*(xb*ye+yb*xe) + mixed - 2*alpha*xb*yb),
	}
}

func (f *power) conjugate(w vec3) (vec3, bool) {
	p := f.dualScale * f.mean(w.a, w.b)
	if !(w.a > 0 && p > math.Abs(w.t)) {
		return vec3{}, false
	}
	ratio := f.shadow.ratio(p, math.Abs(w.t))
	t := ratio * w.t * w.t
	return vec3{-ratio * w.t, (1 + f.alpha*(1+t)) / w.a, (1 + f.beta*(1+t)) / w.b}, true
}

func (f *power) contains(z, w vec3) bool {
	return f.exceeds(z.a, z.b, math.Abs(z.t)) && f.exceeds(w.a*f.dualScale, w.b*f.dualScale, math.Abs(w.t))
}

// exceeds reports whether a and b are positive and a^α·b^β > t. The harmonic mean, a lower bound,
// often spares the logarithms.
func (f *power) exceeds(a, b, t float64) bool {
	return a > 0 && b > 0 && (a*b > t*(f.alpha*b+f.beta*a) || f.alpha*math.Log(a/t)+f.beta*math.Log(b/t) > 0)
}

// powerShadow inverts the gradient of a power cone's barrier, in any dimension. The point whose
// shadow is (w, w′) is xᵢ = (1 + αᵢ + αᵢ/ρ)/wᵢ and x′ = −w′/(ρ‖w′‖²), where ρ is the root of
//
//	Σ αᵢ·log(1 + kᵢρ) − ½·log(1 + 2ρ) = log(p/‖w′‖),  kᵢ = 1 + 1/αᵢ,  p = ∏ (wᵢ/αᵢ)^αᵢ.
type powerShadow struct {
	alpha, k []float64
	growth   float64 // ∏ kᵢ^2αᵢ
}

func newPowerShadow(alpha []float64) powerShadow {
	s := powerShadow{alpha: alpha, growth: 1}
	for _, a := range alpha {
		s.k = append(s.k, 1+1/a)
		s.growth *= math.Pow(1+1/a, 2*a)
	}
	return s
}

// ratio returns 1/(ρ·norm²), which stays finite as norm, the length of w′, falls to zero.
func (s *powerShadow) ratio(p, norm float64) float64 {
	if norm < 1e-8*p {
		return s.growth / (2 * p * p)
	}
	// The estimate has the right slope at both ends, and is exact for equal α.
	excess := (p - norm) * (p + norm) / (norm * norm)
	half := float64(len(s.alpha)) - excess
	root := math.Sqrt(half*half + s.growth*excess)
	rho := (root - half) / s.growth
	if half > 0 {
		rho = excess / (root + half)
	}
	for range 20 {
		value, slope := -math.Log((1+2*rho)*(1+excess))/2, -1/(1+2*rho)
		for i, k := range s.k {
			value += s.alpha[i] * math.Log(1+k*rho)
			slope += s.alpha[i] * k / (1 + k*rho)
		}
		step := value / slope
		if rho = max(rho-step, rho/10); math.Abs(step) < 3e-3*rho+1e-15 {
			break
		}
	}
	return 1 / (rho * norm * norm)
}
