package solvertest

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/conelayer/conelayer/cones"
	"github.com/conelayer/conelayer/qcp"
	"github.com/conelayer/conelayer/solverbridge"
)

// family makes problems of one structure: A is full, and P is full or absent.
type family struct{ structure *qcp.Structure }

func newFamily(quadratic bool, product ...cones.Cone) family {
	m := cones.Dim(product...)
	if quadratic {
		return family{qcp.Dense(m+2, product...)}
	}
	return family{qcp.Sparse(qcp.EmptyPattern(m/2, m/2), qcp.DensePattern(m, m/2), product...)}
}

// problem is data with a known solution. Its methods change it in place, and return it.
type problem struct {
	family
	data     qcp.Data
	solution qcp.Solution
}

// draw chooses P, A and a solution at random, with some stored zeros in A, and then fits q and b to them.
func (f family) draw(t *testing.T, seed int) problem {
	random := rand.New(rand.NewPCG(uint64(seed), 0))
	p := problem{f, f.structure.NewData(), f.structure.NewSolution()}
	for _, v := range [][]float64{p.data.P, p.data.A, p.solution.X, p.solution.S} {
		for i := range v {
			v[i] = 2*random.Float64() - 1
		}
	}
	for range len(p.data.A) / 8 {
		p.data.A[random.IntN(len(p.data.A))] = 0
	}
	n, _ := f.structure.Dims()
	floats.Scale(1/float64(n), p.data.P)
	for _, end := range f.structure.P().ColStart[1:] {
		if end > 0 {
			p.data.P[end-1] = 2 // the diagonal dominates
		}
	}

	// Any v splits as y − s, with y in K*, s in K, and yᵀs = 0.
	y, v := p.solution.Y, p.solution.S
	projector, err := cones.NewProjector(f.structure.Cones()...)
	if err == nil {
		err = projector.ProjectDual(y, v)
	}
	if err != nil {
		t.Fatal(err)
	}
	floats.SubTo(p.solution.S, y, v)
	return p.fit()
}

// fit sets q = −Px − Aᵀy and b = Ax + s.
func (p problem) fit() problem {
	x, pattern := p.solution.X, p.structure.P()
	copy(p.data.B, p.solution.S)
	for j := range x {
		floats.AddScaled(p.data.B, x[j], p.column(j))
		p.data.Q[j] = -floats.Dot(p.column(j), p.solution.Y)
		for i, value := range p.data.P[pattern.ColStart[j]:pattern.ColStart[j+1]] {
			p.data.Q[i] -= value * x[j]
			if i != j {
				p.data.Q[j] -= value * x[i]
			}
		}
	}
	return p
}

func (p problem) column(j int) []float64 {
	m := len(p.data.B)
	return p.data.A[j*m : (j+1)*m]
}

// task returns the problem as a task, with rubbish where the answer goes.
func (p problem) task() *solverbridge.Task {
	answer := p.structure.NewSolution()
	for _, v := range [][]float64{answer.X, answer.Y, answer.S} {
		floats.AddConst(math.NaN(), v)
	}
	return &solverbridge.Task{Data: p.data, Solution: answer}
}

// unbind removes a nonnegative row's bound, in each of the two ways by turns.
func (p problem) unbind(row int) problem {
	p.solution.Y[row] = 0
	p.fit().data.B[row] = [...]float64{qcp.NoBound, math.Inf(1)}[row%2]
	return p
}

// infeasible makes two nonnegative rows ask for aᵀx ≤ −1 and aᵀx ≥ 1.
func (p problem) infeasible() problem {
	for j := range p.data.Q {
		p.column(j)[lastBound] = -p.column(j)[firstBound]
	}
	p.data.B[firstBound], p.data.B[lastBound] = -1, -1
	return p
}

// unbounded makes the last variable lower the objective as it grows, and only loosen a constraint.
func (p problem) unbounded() problem {
	last := len(p.data.Q) - 1
	clear(p.data.P[p.structure.P().ColStart[last]:])
	clear(p.column(last))
	p.column(last)[firstBound] = -1
	p.fit().data.Q[last] = -1
	return p
}

// rescale multiplies the objective and every other column of A by factor.
func (p problem) rescale(factor float64) problem {
	floats.Scale(factor, p.data.P)
	for j := 0; j < len(p.data.Q); j += 2 {
		floats.Scale(factor, p.column(j))
	}
	return p.fit()
}
