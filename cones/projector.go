package cones

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/conelayer/conelayer/internal/frame"
	"github.com/conelayer/conelayer/internal/simd"
)

// Projector projects points onto one product of cones K, or onto its dual K*.
// It holds scratch space, so each goroutine needs its own.
//
// Its methods take any number of points, one after another in v, and write the results to dst, which
// has the same length and may be v itself. They take either no Jacobians, or one to fill per point.
// A result depends on its point alone. A NaN or an infinity is an error, and then nothing is written.
type Projector struct {
	product []Cone
	blocks  []frame.Block
	layout  *frame.Frame // made with the first Jacobian
	rows    int
	work    workspace
}

// NewProjector returns a projector for the product of the given cones, in row order.
func NewProjector(product ...Cone) (*Projector, error) {
	if err := Validate(product...); err != nil {
		return nil, fmt.Errorf("cones: %w", err)
	}
	p := &Projector{product: slices.Clone(product), blocks: make([]frame.Block, len(product)), rows: Dim(product...)}
	order := 3
	for i, cone := range product {
		p.blocks[i] = cone.block()
		order = max(order, p.blocks[i].Order)
		if power, ok := cone.(GeneralizedPower); ok {
			power.Alpha = slices.Clone(power.Alpha)
			p.product[i] = power
			order = max(order, len(power.Alpha)+1)
		}
	}
	frame.Place(p.blocks)
	p.work.reserve(order)
	return p, nil
}

// NewJacobian returns a zero Jacobian, which any projector for the same product can fill.
func (p *Projector) NewJacobian() *Jacobian {
	if p.layout == nil {
		p.layout = frame.New(p.blocks)
	}
	return (*Jacobian)(frame.NewSpectrum(p.layout))
}

// Project sets each point of dst to the point of K nearest to that of v.
func (p *Projector) Project(dst, v []float64, jacobians ...*Jacobian) error {
	return p.run(dst, v, jacobians, func(cone Cone, dst, v []float64) { cone.project(&p.work, dst, v, false) })
}

// ProjectDual sets each point of dst to the point of K* nearest to that of v.
func (p *Projector) ProjectDual(dst, v []float64, jacobians ...*Jacobian) error {
	return p.run(dst, v, jacobians, func(cone Cone, dst, v []float64) { cone.project(&p.work, dst, v, true) })
}

// SmoothDual is a smooth form of ProjectDual, to which it tends as μ > 0 falls. It finds the y inside K*
// with y + μ∇φ*(y) = v, so that y and s = y − v lie on the central path. The Jacobian is
// (I + μ∇²φ*(y))⁻¹. Each cone's documentation gives φ*, the barrier of its dual.
func (p *Projector) SmoothDual(dst, v []float64, mu float64, jacobians ...*Jacobian) error {
	if !(mu > 0 && mu <= 1e300) {
		return fmt.Errorf("cones: μ is %g, want a positive number up to 1e300", mu)
	}
	return p.run(dst, v, jacobians, func(cone Cone, dst, v []float64) { cone.smoothDual(&p.work, dst, v, mu) })
}

// run applies one map to every cone of every point.
func (p *Projector) run(dst, v []float64, jacobians []*Jacobian, apply func(cone Cone, dst, v []float64)) error {
	if err := p.check(dst, v, jacobians); err != nil {
		return err
	}
	w := &p.work
	w.differentiate, w.failed = len(jacobians) > 0, false
	for point := 0; point*p.rows < len(v); point++ {
		dst, v := dst[point*p.rows:], v[point*p.rows:]
		for i, b := range p.blocks {
			if w.differentiate {
				s := (*frame.Spectrum)(jacobians[point])
				w.basis, w.values, w.margins = s.Frame().Of(b), b.Rows(s.Values()), b.Rows(s.Margins())
			}
			if apply(p.product[i], b.Rows(dst), b.Rows(v)); w.failed {
				return fmt.Errorf("cones: point %d: the eigendecomposition for cone %d, %v, did not converge", point, i, p.product[i])
			}
		}
	}
	return nil
}

func (p *Projector) check(dst, v []float64, jacobians []*Jacobian) error {
	switch {
	case p == nil:
		return errors.New("cones: no projector: make one with NewProjector")
	case len(v) > 0 && (p.rows == 0 || len(v)%p.rows != 0):
		return fmt.Errorf("cones: v has length %d, want a multiple of the cones' %d rows", len(v), p.rows)
	case len(dst) != len(v):
		return fmt.Errorf("cones: dst has length %d, want %d like v", len(dst), len(v))
	case len(jacobians) > 0 && len(jacobians)*p.rows != len(v):
		return fmt.Errorf("cones: got %d Jacobians for %d points, want none or one per point", len(jacobians), len(v)/p.rows)
	}
	for i, j := range jacobians {
		if !j.made() || !slices.Equal((*frame.Spectrum)(j).Frame().Blocks, p.blocks) {
			return fmt.Errorf("cones: Jacobian %d is not for this product: make it with NewJacobian", i)
		}
	}
	if simd.MaxAbs(v) <= math.MaxFloat64 {
		return nil
	}
	at := slices.IndexFunc(v, func(entry float64) bool { return math.IsNaN(entry) || math.IsInf(entry, 0) })
	return fmt.Errorf("cones: row %d of point %d is %g, want a finite number", at%p.rows, at/p.rows, v[at])
}
