package solverbridge_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/conelayer/conelayer/cones"
	"github.com/conelayer/conelayer/diff"
	"github.com/conelayer/conelayer/qcp"
)

// fix returns the row xⱼ + s = b.
func fix(j int, b float64) row { return row{map[int]float64{j: 1}, b} }

// Which y is chosen sets the curvature of a cone that is among the dependent constraints, and no other's.
func TestDependenceOnACurvedConeIsFlagged(t *testing.T) {
	disc := func(bounds ...row) familiar {
		f := projection("", []float64{2, 0}, nil)
		f.add(cones.SecondOrder(3), append([]row{{b: 1}}, each(2, -1, 0)...)...)
		f.bound(bounds...)
		return f
	}
	face, apex := onto("", cones.PSD(2), 1, 0, 2), onto("", cones.SecondOrder(3), -2, 0.5, 0.5)
	face.add(cones.Zero(2), fix(0, 0), fix(2, 1))
	apex.add(cones.Zero(1), fix(1, 0))
	for name, c := range map[string]struct {
		familiar
		want qcp.Degeneracy
	}{
		"a plane touches a disc":         {disc(fix(0, 1)), qcp.DualNotUnique | qcp.CurvatureNotUnique},
		"a diagonal entry is fixed at 0": {face, qcp.DualNotUnique | qcp.CurvatureNotUnique},
		"a repeated plane cuts a disc":   {disc(fix(1, -0.6), fix(1, -0.6)), qcp.DualNotUnique},
		"a plane meets a cone's apex":    {apex, qcp.DualNotUnique},
	} {
		for _, dense := range []bool{false, true} {
			structure, data := c.build(dense)
			if got := solve(t, structure, 1, data, diff.Options{}).Reports()[0]; got.Status != qcp.Solved || got.Degeneracy != c.want {
				t.Errorf("%s: got %+v, want %v", name, got, c.want)
			}
		}
	}
}

// Behind two nearly parallel equations, a small residual leaves the side of a kink open. A repeated
// equation in another variable must not stop the steps that settle it.
func TestRepeatedRowHidesNoKink(t *testing.T) {
	const n, tilt, multiplier = 4, 1e-4, 1e-7
	for seed := range uint64(50) {
		rng := rand.New(rand.NewPCG(seed, 9))
		x, span := normals(rng, n), normals(rng, 3*n)
		first, second := span[:n], floats.AddScaledTo(make([]float64, n), span[:n], tilt, span[n:2*n])
		bound := floats.AddScaledTo(make([]float64, n), span[n:2*n], 0.1, span[2*n:])
		f := familiar{diagonal: repeat(1, n+1), q: append(scaled(-1, x), 0)}
		tight := func(a []float64, y float64) row {
			floats.AddScaled(f.q[:n], -y, a)
			return row{map[int]float64{0: a[0], 1: a[1], 2: a[2], 3: a[3]}, floats.Dot(a, x)}
		}
		f.add(cones.Zero(4), tight(first, 1), tight(second, 0.5), fix(n, 1), fix(n, 1))
		f.bound(tight(bound, multiplier))

		// The gradient of sum(x) is minus the part of (1, …, 1) that is orthogonal to the three rows.
		rows := mat.NewDense(3, n, slices.Clone(span)).T()
		var weights, want mat.VecDense
		if err := weights.SolveVec(rows, mat.NewVecDense(n, repeat(1, n))); err != nil {
			t.Fatal(err)
		}
		want.MulVec(rows, &weights)
		floats.AddConst(-1, want.RawVector().Data)

		structure, data := f.build(false)
		session := solve(t, structure, 1, data, diff.Options{})
		got := gradientOf(t, session, structure, qcp.Cotangent{X: repeat(1, n+1)}).Q[:n]
		if flags := session.Reports()[0].Degeneracy; flags == qcp.DualNotUnique && !floats.EqualApprox(got, want.RawVector().Data, 1e-3) {
			t.Errorf("seed %d: the gradient is %v, want %v or a flag", seed, got, want.RawVector().Data)
		}
	}
}

// Two nearly opposite rows need multipliers of 1/(2·tilt), and a repeat of the first leaves their split open.
func TestLargeMultiplierThatIsNeededStays(t *testing.T) {
	const tilt = 1e-4
	f := familiar{diagonal: []float64{1, 1}, q: []float64{0, -2}}
	first := row{map[int]float64{0: 1, 1: tilt}, tilt}
	f.bound(first, first, row{map[int]float64{0: -1, 1: tilt}, tilt})
	structure, data := f.build(false)
	session := solve(t, structure, 1, data, diff.Options{})
	got, report := session.Solution(), session.Reports()[0]
	if !floats.EqualApprox([]float64{got.X[0], got.X[1], got.Y[0] + got.Y[1], got.Y[2]}, []float64{0, 1, 0.5 / tilt, 0.5 / tilt}, 1e-7) || report.Degeneracy&qcp.DualNotUnique == 0 {
		t.Fatalf("got %+v, %+v", got, report)
	}
	if b := gradientOf(t, session, structure, qcp.Cotangent{X: []float64{0, 1}}).B; !floats.EqualApprox([]float64{b[0] + b[1], b[2]}, repeat(0.5/tilt, 2), 1e-6) {
		t.Errorf("the gradient of b is %v", b)
	}
}
