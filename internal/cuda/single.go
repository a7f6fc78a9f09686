//go:build cuda

package cuda

import (
	"context"
	"errors"

	"github.com/conelayer/conelayer/qcp"
)

// Single is a [Splitting] for one problem at a time, held on the host.
type Single struct {
	batch  *Batch
	solver *Splitting
}

// NewSingle allocates a solver in the current context.
func NewSingle(structure *qcp.Structure) (*Single, error) {
	batch, err := NewBatch(Config{Structure: structure, Size: 1})
	if err != nil {
		return nil, err
	}
	solver, err := NewSplitting(batch.Problems())
	if err != nil {
		return nil, errors.Join(err, batch.Close())
	}
	return &Single{batch, solver}, nil
}

// Solve copies the problem to the device, and the answer back into solution.
func (s *Single) Solve(ctx context.Context, data qcp.Data, solution qcp.Solution, warm bool, iterationLimit int) (qcp.Status, int, error) {
	b, parts := s.batch, [...][]float64{solution.X, solution.Y, solution.S}
	for field, values := range fieldsOf(&data) {
		upload(b.scope, address(b.problems.Data[field].Pointer), *values)
	}
	for part, values := range parts {
		upload(b.scope, address(b.problems.Solution[part].Pointer), values)
	}
	s.solver.Ask(0, qcp.Unsolved, warm)
	err := s.solver.Solve(ctx, 1, iterationLimit)
	for part, values := range parts {
		download(b.scope, values, address(b.problems.Solution[part].Pointer))
	}
	status, iterations := s.solver.Outcome(0)
	return status, iterations, errors.Join(b.err, err)
}
