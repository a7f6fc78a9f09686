package cones_test

import (
	"flag"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/conelayer/conelayer/cones"
)

var points = flag.Int("points", 300, "random points per cone in each property test")

var samples = []cones.Cone{
	cones.Zero(2), cones.Nonnegative(4), cones.SecondOrder(1), cones.SecondOrder(2), cones.SecondOrder(6),
	cones.PSD(1), cones.PSD(4), cones.Exponential{}, cones.DualExponential{},
	cones.Power(0.5), cones.Power(0.3), cones.Power(0.98), cones.DualPower(0.6), cones.DualPower(0.01),
	cones.GeneralizedPower{Alpha: []float64{1}, NormDim: 2},
	cones.GeneralizedPower{Alpha: []float64{0.4, 0.6}, NormDim: 1},
	cones.GeneralizedPower{Alpha: []float64{0.1, 0.2, 0.3, 0.4}, NormDim: 3},
}

// A mapping is one of a projector's three methods.
type mapping func(dst, v []float64, jacobians ...*cones.Jacobian) error

// subject is a projector under test, with a source of random points for it.
type subject struct {
	testing.TB
	*cones.Projector
	dim    int
	random *rand.Rand
}

func newSubject(tb testing.TB, product ...cones.Cone) subject {
	tb.Helper()
	p, err := cones.NewProjector(product...)
	if err != nil {
		tb.Fatal(err)
	}
	return subject{tb, p, cones.Dim(product...), rand.New(rand.NewPCG(1, 2))}
}

func forEachCone(t *testing.T, test func(s subject, cone cones.Cone)) {
	for _, cone := range samples {
		t.Run(cone.String(), func(t *testing.T) { test(newSubject(t, cone), cone) })
	}
}

func (s subject) smooth(mu float64) mapping {
	return func(dst, v []float64, jacobians ...*cones.Jacobian) error {
		return s.SmoothDual(dst, v, mu, jacobians...)
	}
}

func (s subject) value(f mapping, v []float64) []float64 {
	s.Helper()
	dst := make([]float64, len(v))
	if err := f(dst, v); err != nil {
		s.Fatal(err)
	}
	return dst
}

func (s subject) spectrum(f mapping, v []float64) *cones.Jacobian {
	s.Helper()
	j := s.NewJacobian()
	if err := f(make([]float64, len(v)), v, j); err != nil {
		s.Fatal(err)
	}
	return j
}

func (s subject) jacobian(f mapping, v []float64) *mat.Dense {
	s.Helper()
	j, m := s.spectrum(f, v), mat.NewDense(s.dim, s.dim, nil)
	for i := range s.dim {
		row := m.RawRowView(i)
		row[i] = 1
		if err := j.Apply(row, row); err != nil {
			s.Fatal(err)
		}
	}
	return m
}

func (s subject) differences(f mapping, v []float64, step float64) *mat.Dense {
	m := mat.NewDense(s.dim, s.dim, nil)
	for i := range v {
		above, below := scaled(1, v), scaled(1, v)
		above[i], below[i] = v[i]+step, v[i]-step
		m.SetRow(i, scaled(1/(above[i]-below[i]), minus(s.value(f, above), s.value(f, below))))
	}
	return m
}

func (s subject) gaussian() []float64 {
	v := make([]float64, s.dim)
	for i := range v {
		v[i] = s.random.NormFloat64()
	}
	return v
}

func (s subject) powerOfTen(from, to float64) float64 {
	return math.Pow(10, from+(to-from)*s.random.Float64())
}

// awkward returns a point with entries of very different sizes, or zeros, or on or near a boundary.
func (s subject) awkward() []float64 {
	v, spread := s.gaussian(), []float64{0, 3, 20, 330}[s.random.IntN(4)]
	for i := range v {
		v[i] *= s.powerOfTen(-spread, 0) * float64(min(s.random.IntN(10), 1))
	}
	switch s.random.IntN(4) {
	case 0:
		v = s.value(s.Project, v)
	case 1:
		v = scaled(-1, s.value(s.ProjectDual, v))
	default:
		return v
	}
	floats.AddScaled(v, largest(v)*s.powerOfTen(-20, -2), s.gaussian())
	return v
}

func scaled(c float64, v []float64) []float64 { return floats.ScaleTo(make([]float64, len(v)), c, v) }
func minus(a, b []float64) []float64          { return floats.SubTo(make([]float64, len(a)), a, b) }

// largest returns the largest magnitude, or NaN if there is one.
func largest(v []float64) (size float64) {
	for _, entry := range v {
		size = max(size, math.Abs(entry))
	}
	return size
}

func distance(a, b *mat.Dense) float64 { return largest(minus(a.RawMatrix().Data, b.RawMatrix().Data)) }
