//go:build cuda

package device

import (
	"context"
	"errors"

	"gorgonia.org/cu"

	"github.com/conelayer/conelayer/internal/cuda"
	"github.com/conelayer/conelayer/qcp"
	"github.com/conelayer/conelayer/solverbridge"
)

// Open serves problems on plain slices, such as a saved item that is being looked into. Each crosses
// to the device and back on its own.
func (s *solver) Open(structure *qcp.Structure) (solverbridge.Worker, error) {
	if err := s.check(structure); err != nil {
		return nil, err
	}
	return &hostWorker{solver: s, structure: structure}, nil
}

// hostWorker makes its context on first need, since a layer opens workers that it never uses.
type hostWorker struct {
	*solver
	structure *qcp.Structure // nil once closed
	context   cu.CUContext
	single    *cuda.Single
}

func (w *hostWorker) Solve(ctx context.Context, task *solverbridge.Task) (outcome solverbridge.Outcome, err error) {
	if w.structure == nil {
		return outcome, errors.New("device: the worker is closed")
	}
	if w.context == (cu.CUContext{}) {
		if w.context, err = cuda.NewContext(); err != nil {
			return outcome, err
		}
	}
	err = cuda.Within(w.context, func() (err error) {
		if w.single == nil {
			if w.single, err = cuda.NewSingle(w.structure); err != nil {
				return err
			}
		}
		outcome.Status, outcome.Iterations, err = w.single.Solve(ctx, task.Data, task.Solution, task.Warm, w.iterationLimit)
		return err
	})
	return outcome, err
}

// Close destroys the context, and with it all the worker's memory.
func (w *hostWorker) Close() error {
	context := w.context
	*w = hostWorker{}
	if context == (cu.CUContext{}) {
		return nil
	}
	return context.Destroy()
}
