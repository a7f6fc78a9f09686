//go:build cuda

package device

import (
	"context"
	"fmt"

	"github.com/conelayer/conelayer/internal/cuda"
	"github.com/conelayer/conelayer/qcp"
	"github.com/conelayer/conelayer/solverbridge"
)

// Option changes a setting of the solver. A bad value is reported when the solver is first used.
type Option func(*solver)

// WithIterationLimit sets the most iterations for one problem, which is rounded up to a multiple of 25.
// The default is 10,000.
func WithIterationLimit(limit int) Option {
	return func(s *solver) { s.iterationLimit = limit }
}

// New returns the device solver. It holds only its settings, so any number of layers can share it.
func New(options ...Option) solverbridge.DeviceSolver {
	s := &solver{iterationLimit: 10_000}
	for _, option := range options {
		if option != nil {
			option(s)
		}
	}
	return s
}

type solver struct{ iterationLimit int }

func (s *solver) check(structure *qcp.Structure) error {
	if s.iterationLimit < 1 {
		return fmt.Errorf("device: the iteration limit is %d, want at least 1", s.iterationLimit)
	}
	if err := structure.Err(); err != nil {
		return err
	}
	return cuda.Available()
}

func (s *solver) OpenDevice(p solverbridge.DeviceProblems) (solverbridge.DeviceWorker, error) {
	if err := s.check(p.Structure); err != nil {
		return nil, err
	}
	splitting, err := cuda.NewSplitting(cuda.Problems{
		Structure: p.Structure, Size: p.Size,
		Data:     [cuda.Fields]cuda.Array{cuda.Array(p.P), cuda.Array(p.A), cuda.Array(p.Q), cuda.Array(p.B)},
		Solution: [cuda.Parts]cuda.Array{cuda.Array(p.X), cuda.Array(p.Y), cuda.Array(p.S)},
	})
	if err != nil {
		return nil, err
	}
	return &deviceWorker{solver: s, splitting: splitting}, nil
}

type deviceWorker struct {
	*solver
	splitting *cuda.Splitting
}

func (w *deviceWorker) Solve(ctx context.Context, items []solverbridge.DeviceItem) error {
	for i, item := range items {
		w.splitting.Ask(i, item.Status, item.Warm)
	}
	if err := w.splitting.Solve(ctx, len(items), w.iterationLimit); err != nil {
		return err
	}
	for i := range items {
		items[i].Status, items[i].Iterations = w.splitting.Outcome(i)
	}
	return nil
}

func (w *deviceWorker) Close() error { return w.splitting.Close() }
