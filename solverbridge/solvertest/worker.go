package solvertest

import (
	"errors"
	"reflect"
	"slices"
	"testing"

	"github.com/conelayer/conelayer/internal/optimality"
	"github.com/conelayer/conelayer/qcp"
	"github.com/conelayer/conelayer/solverbridge"
)

// tolerance is loose, because a solver only has to come near enough to be polished.
const tolerance = 1e-4

// worker is a solver's worker under test.
type worker struct {
	solverbridge.Worker
	t     *testing.T
	meter *optimality.Meter
}

// open returns a new worker, which is closed twice when the test ends.
func (s suite) open(t *testing.T, f family) worker {
	t.Helper()
	meter, err := optimality.NewMeter(f.structure)
	if err != nil {
		t.Fatal(err)
	}
	w, err := s.solver.Open(f.structure)
	if err != nil {
		t.Fatalf("Open: %v", err)
	}
	t.Cleanup(func() {
		if err := errors.Join(w.Close(), w.Close()); err != nil {
			t.Errorf("Close: %v", err)
		}
	})
	return worker{w, t, meter}
}

// expect solves the task, checks the answer against the definition of the wanted status, and returns it.
func (w worker) expect(want qcp.Status, task *solverbridge.Task) qcp.Solution {
	w.t.Helper()
	d := task.Data
	data := qcp.Data{P: slices.Clone(d.P), A: slices.Clone(d.A), Q: slices.Clone(d.Q), B: slices.Clone(d.B)}
	outcome, err := w.Solve(w.t.Context(), task)
	measure := w.meter.Error(want, data, task.Solution)
	switch {
	case err != nil:
		w.t.Errorf("Solve: %v", err)
	case !reflect.DeepEqual(data, task.Data):
		w.t.Error("Solve changed the task's data")
	case outcome.Status != want && (want != qcp.Solved || outcome.Status != qcp.Inaccurate):
		w.t.Errorf("the status is %v, want %v", outcome.Status, want)
	case measure > tolerance:
		w.t.Errorf("the status is %v, but the answer's residual is %.1e, want at most %.0e", outcome.Status, measure, tolerance)
	}
	return task.Solution
}
