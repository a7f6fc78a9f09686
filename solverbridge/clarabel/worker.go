package clarabel

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/conelayer/conelayer/internal/optimality"
	"github.com/conelayer/conelayer/qcp"
	"github.com/conelayer/conelayer/solverbridge"
)

var statuses = map[uint32]qcp.Status{
	solved: qcp.Solved, almostSolved: qcp.Inaccurate, infeasible: qcp.Infeasible, unbounded: qcp.Unbounded,
	iterationLimit: qcp.IterationLimit, stopped: qcp.TimeLimit, stalled: qcp.NumericalError,
}

type worker struct {
	solver      *solver
	structure   *qcp.Structure
	attempts    []settings
	translation *translation
	meter       *optimality.Meter
	best        qcp.Solution // of the attempts on the current problem
	result      outcome      // of the last attempt

	inUse   sync.Mutex // keeps Close from freeing the handle during a solve
	library *library
	handle  uintptr // 0 once closed
	cleanup runtime.Cleanup
}

func openWorker(s *solver, lib *library, structure *qcp.Structure) (solverbridge.Worker, error) {
	meter, err := optimality.NewMeter(structure)
	if err != nil {
		return nil, err
	}
	t, p := newTranslation(structure), structure.P()
	n, m := structure.Dims()
	handle := lib.open(n, m, p.ColStart, p.RowIndex, t.pattern.ColStart, t.pattern.RowIndex, t.cones, len(t.cones), t.powers)
	if handle == 0 && !lib.psd {
		return nil, fmt.Errorf("clarabel: support for PSD cones is %w in %s: %s", ErrNotInstalled, lib.path, openBLASAdvice)
	} else if handle == 0 {
		return nil, errors.New("clarabel: the library refused the problem's structure")
	}
	w := &worker{
		solver: s, structure: structure, attempts: s.attempts(decomposable(structure)),
		translation: t, meter: meter, best: structure.NewSolution(), library: lib, handle: handle,
	}
	w.cleanup = runtime.AddCleanup(w, lib.close, handle)
	return w, nil
}

// Close implements [solverbridge.Worker].
func (w *worker) Close() error {
	w.inUse.Lock()
	defer w.inUse.Unlock()
	if w.handle != 0 {
		w.cleanup.Stop()
		w.library.close(w.handle)
		w.handle = 0
	}
	return nil
}

// Solve implements [solverbridge.Worker].
func (w *worker) Solve(ctx context.Context, task *solverbridge.Task) (solverbridge.Outcome, error) {
	w.inUse.Lock()
	defer w.inUse.Unlock()
	if err := w.validate(task); err != nil {
		return solverbridge.Outcome{}, err
	}
	if ctx.Err() != nil {
		return solverbridge.Outcome{Status: qcp.TimeLimit}, nil
	}
	stop := new(atomic.Uint32)
	if ctx.Done() != nil {
		defer context.AfterFunc(ctx, func() { stop.Store(1) })()
	}
	w.translation.load(task.Data)
	return w.tryInTurn(task, stop)
}

// validate checks all that the library takes on trust.
func (w *worker) validate(task *solverbridge.Task) error {
	n, m := w.structure.Dims()
	data, answer := task.Data, task.Solution
	got := [...]int{len(data.P), len(data.A), len(data.Q), len(data.B), len(answer.X), len(answer.Y), len(answer.S)}
	want := [...]int{w.structure.P().Len(), w.structure.A().Len(), n, m, n, m, m}
	switch {
	case w.handle == 0:
		return errors.New("clarabel: the worker is closed")
	case got != want:
		return fmt.Errorf("clarabel: P, A, q, b, x, y and s have lengths %v, want %v", got, want)
	}
	return nil
}

// tryInTurn runs Clarabel with each of the settings until an answer holds up in the user's own
// scaling, or can be polished until it does. Failing that, it gives the answer that came closest.
func (w *worker) tryInTurn(task *solverbridge.Task, stop *atomic.Uint32) (solverbridge.Outcome, error) {
	var best solverbridge.Outcome
	var failure error
	least, allowed := math.Inf(1), max(5e-7, 50*w.solver.tolerance)
	for i := range w.attempts {
		status, err := w.run(&w.attempts[i], task, stop)
		if err != nil {
			failure = err
			continue
		}
		best.Iterations += int(w.result.iterations)
		proof := status == qcp.Infeasible || status == qcp.Unbounded
		measure := w.meter.Error(status, task.Data, task.Solution)
		switch {
		case measure <= allowed && proof:
			best.Status = status
			return best, nil
		case measure <= allowed, !proof && measure < polishable && task.Finish != nil && task.Finish():
			best.Status = qcp.Solved
			return best, nil
		case measure < least || best.Status == qcp.Unsolved:
			best.Status, least = status, measure
			copySolution(w.best, task.Solution)
		}
		if status == qcp.IterationLimit || status == qcp.TimeLimit {
			best.Status = status
			break
		}
	}
	switch best.Status {
	case qcp.Unsolved:
		return best, failure
	case qcp.Solved:
		best.Status = qcp.Inaccurate
	}
	copySolution(task.Solution, w.best)
	return best, nil
}

// polishable is the largest residual from which Newton's method is worth a try.
const polishable = 1e-2

// run calls Clarabel once, and leaves its answer in the task.
func (w *worker) run(with *settings, task *solverbridge.Task, stop *atomic.Uint32) (qcp.Status, error) {
	t := w.translation
	text := w.library.solve(w.handle, with, stop, task.Data.P, t.a, task.Data.Q, t.b, task.Solution.X, t.y, t.s, &w.result)
	if w.result.status == failed {
		return qcp.Unsolved, fmt.Errorf("clarabel: %s", text)
	}
	w.solver.print(text)
	t.restore(task.Solution, task.Data.B)
	return statuses[w.result.status], nil
}

func copySolution(dst, src qcp.Solution) {
	copy(dst.X, src.X)
	copy(dst.Y, src.Y)
	copy(dst.S, src.S)
}
