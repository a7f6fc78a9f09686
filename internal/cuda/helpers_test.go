//go:build cuda

package cuda

import (
	"testing"

	"gorgonia.org/cu"

	"github.com/conelayer/conelayer/internal/cuda/testdriver"
	"github.com/conelayer/conelayer/qcp"
)

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// enter makes a new context current until the test ends.
func enter(tb testing.TB) {
	testdriver.Watch(tb)
	context, err := NewContext()
	must(tb, err)
	must(tb, cu.PushCurrentCtx(context))
	tb.Cleanup(func() { must(tb, context.Destroy()) })
}

// listed returns the structure with tensors that list the values of P and A, as qcp.Data does.
func listed(structure *qcp.Structure) *qcp.Structure {
	p, a := structure.P(), structure.A()
	p.Dense, a.Dense = false, false
	return qcp.Sparse(p, a, structure.Cones()...)
}

// trial is one problem on the device.
type trial struct {
	*Batch
	tb      testing.TB
	reports []qcp.Report
}

func newTrial(tb testing.TB, structure *qcp.Structure, data qcp.Data, smoothing float64) *trial {
	batch, err := NewBatch(Config{Structure: listed(structure), Size: 1, Constant: data, Smoothing: smoothing})
	must(tb, err)
	batch.Begin(1)
	return &trial{Batch: batch, tb: tb, reports: make([]qcp.Report, 1)}
}

func (t *trial) close() { must(t.tb, t.Close()) }

func (t *trial) fetch(pointer uintptr, length int) []float64 {
	values := make([]float64, length)
	download(t.scope, values, address(pointer))
	must(t.tb, t.err)
	return values
}

func (t *trial) part(part int) []float64 {
	return t.fetch(t.problems.Solution[part].Pointer, t.problems.Solution[part].Stride)
}

func (t *trial) give(solution qcp.Solution) {
	t.reports[0].Status = qcp.Solved
	must(t.tb, t.SetSolution(solution, t.reports))
}

// solve runs the device solver between the checks, as a layer does.
func (t *trial) solve() (qcp.Solution, qcp.Report) {
	solver, err := NewSplitting(t.Problems())
	must(t.tb, err)
	must(t.tb, t.Screen(t.reports))
	solver.Ask(0, t.reports[0].Status, false)
	must(t.tb, solver.Solve(t.tb.Context(), 1, 10_000))
	t.reports[0].Status, t.reports[0].Iterations = solver.Outcome(0)
	must(t.tb, solver.Close())
	must(t.tb, t.Verify(t.reports))
	return qcp.Solution{X: t.part(PartX), Y: t.part(PartY), S: t.part(PartS)}, t.reports[0]
}

func (t *trial) vjp(cotangent qcp.Cotangent) (qcp.Data, qcp.Report) {
	for part, values := range [][]float64{cotangent.X, cotangent.Y, cotangent.S, cotangent.Value} {
		if len(values) > 0 {
			must(t.tb, t.LoadCotangent(part, Tensor{Pointer: uintptr(table(t.scope, values...))}))
		}
	}
	must(t.tb, t.Differentiate(t.reports))
	var gradient qcp.Data
	for field, length := range t.problems.lengths() {
		to, err := NewTensor(length, false)
		must(t.tb, err)
		must(t.tb, t.StoreGradient(field, to, length))
		*fieldsOf(&gradient)[field] = t.fetch(to.Pointer, length)
	}
	return gradient, t.reports[0]
}
