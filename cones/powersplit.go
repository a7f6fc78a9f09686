package cones

import "math"

// A region is one of the cases in the projection onto a power cone.
type region int

const (
	inCone  region = iota
	inPolar        // the projection is zero
	onPlane        // z = 0, and x is clipped at zero
	curved
)

// powerSplit decomposes a point (x, z) of about unit size, with ‖z‖ = w, between the cone
// {∏ xᵢ^αᵢ ≥ ‖z‖} and its polar. In the curved region the parts are (f, r·ẑ) and (−g, s·ẑ), where
//
//	fᵢ − gᵢ = xᵢ,  fᵢ·gᵢ = αᵢ·r·s,  r + s = w,  ∏ fᵢ^αᵢ = r.
//
// The unknown is ω = s/r, so that r and s both keep their digits when the other is nearly w.
type powerSplit struct {
	alpha, x []float64
	w        float64

	f, g   []float64
	r, s   float64
	margin float64 // set outside the curved region
}

func (p *powerSplit) solve() region {
	const negligible = 1e-90 // below this, r·s could underflow
	positive, negative := 0, 0
	p.margin = math.MaxFloat64
	for _, x := range p.x {
		if x > 0 {
			positive++
		} else if x < 0 {
			negative++
		}
		if size := math.Abs(x); size < p.margin {
			p.margin = size
		}
	}
	start := 1.0
	switch len(p.x) {
	case positive:
		if start = p.excess(false); start == 0 {
			return inCone
		}
	case negative:
		if start = p.excess(true); start == 0 {
			return inPolar
		}
		start = 1 / start
	}
	if p.w < negligible {
		return onPlane
	}
	p.search(start)
	return curved
}

// excess is for an x of one sign. If the point is inside the cone (or the polar), it lowers the margin
// to the depth and returns 0. Otherwise it estimates ω (or 1/ω) from the tangent at the boundary.
func (p *powerSplit) excess(polar bool) float64 {
	var logMean, steepness float64
	for i, alpha := range p.alpha {
		x := math.Abs(p.x[i])
		ratio := alpha / x
		steepness += ratio * ratio
		if polar {
			x /= alpha
		}
		logMean += alpha * quickLog(x)
	}
	mean := math.Exp(logMean)
	if mean >= p.w {
		if depth := (mean - p.w) / math.Sqrt(1+mean*mean*steepness); depth < p.margin {
			p.margin = depth
		}
		return 0
	}
	if mean < p.w/2 {
		return 1
	}
	return leastRoot + (p.w-mean)/(mean*(1+mean*p.w*steepness))
}

// search solves Σ αᵢ·log(fᵢ/r) = 0, whose left side rises with ω.
func (p *powerSplit) search(start float64) {
	root, perW := newRootSearch(start, exactBend), 1/p.w
	for done := false; !done; {
		rShare, perR := 1/(1+root.at), (1+root.at)*perW
		sShare := root.at * rShare
		var value, size, fMean, gMean, skew float64
		for i, alpha := range p.alpha {
			f, g := complementary(p.x[i]*perR, alpha*root.at) // in units of r
			term, inverse := alpha*quickLog(f), 1/(f+g)
			f, g = f*inverse, g*inverse
			value, size = value+term, size+math.Abs(term)
			fMean, gMean, skew = fMean+alpha*f, gMean+alpha*g, skew+alpha*f*g*(f-g)
		}
		tilt := rShare - sShare
		done = root.advance(value, epsilon*(2+size), gMean*rShare+fMean*sShare, skew*tilt*tilt+(fMean-gMean)*rShare*sShare)
	}
	p.r = p.w / (1 + root.at)
	p.s = root.at * p.r
	for i, alpha := range p.alpha {
		p.f[i], p.g[i] = complementary(p.x[i], alpha*p.r*p.s)
	}
}

// planeValue returns the Jacobian's eigenvalue along z on the plane z = 0: the limit of r/w.
// It depends on whether the positive entries of x hold more than half of the exponents.
func (p *powerSplit) planeValue() float64 {
	var balance, logRatio float64
	for i, alpha := range p.alpha {
		if x := p.x[i]; x > 0 {
			balance, logRatio = balance+alpha, logRatio+2*alpha*math.Log(x)
		} else {
			balance, logRatio = balance-alpha, logRatio+2*alpha*math.Log(alpha/math.Abs(x))
		}
	}
	if math.Abs(balance) > 8*epsilon {
		return indicator(balance > 0)
	}
	return 1 / (1 + math.Exp(-logRatio))
}
