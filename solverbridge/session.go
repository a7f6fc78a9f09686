package solverbridge

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"time"

	"github.com/conelayer/conelayer/diff"
	"github.com/conelayer/conelayer/internal/visit"
	"github.com/conelayer/conelayer/qcp"
)

// Options tune a [Session]. The zero value gives the defaults.
type Options struct {
	diff.Options

	// TimeLimit bounds the solving of each item. Zero means no limit.
	TimeLimit time.Duration

	// WarmStart starts each item from the solution at the same index of the previous batch. It saves
	// time when they are close, and never changes the answer beyond rounding.
	WarmStart bool
}

// Session solves and differentiates batches of problems with one structure, reusing its memory from
// one batch to the next. It is not safe for concurrent use.
type Session struct {
	structure  *qcp.Structure
	solver     Solver
	options    Options
	derivative *diff.Derivative
	lanes      []*lane // one per core, opened when first needed
	solved     []bool  // per item of the previous batch
}

var errClosed = errors.New("solverbridge: the session is closed")

// NewSession does the work that depends only on the structure, and checks that the solver takes it.
func NewSession(structure *qcp.Structure, solver Solver, options Options) (*Session, error) {
	if solver == nil {
		return nil, errors.New("solverbridge: the solver is nil: pass embedded.New() or another")
	}
	if options.TimeLimit < 0 {
		return nil, fmt.Errorf("solverbridge: the time limit is %v, want a positive one, or 0 for none", options.TimeLimit)
	}
	options.Threads = cmp.Or(options.Threads, runtime.GOMAXPROCS(0))
	derivative, err := diff.New(structure, options.Options)
	if err != nil {
		return nil, err
	}
	s := &Session{structure: structure, solver: solver, options: options, derivative: derivative}
	if err := s.open(1); err != nil {
		return nil, err
	}
	return s, nil
}

func (s *Session) open(lanes int) error {
	for len(s.lanes) < lanes {
		worker, err := s.solver.Open(s.structure)
		if err != nil {
			return err
		}
		s.lanes = append(s.lanes, newLane(worker, s.structure))
	}
	return nil
}

// Solve solves a batch of size problems. Each field of data is shared, per item, or nil for zero.
//
// An item that fails is no error: see its report. Errors are for wrong lengths, a batch past the memory
// limit, a broken solver, and a context that is done.
func (s *Session) Solve(ctx context.Context, size int, data qcp.Data) error {
	if s.lanes == nil {
		return errClosed
	}
	if err := s.open(min(size, s.options.Threads)); err != nil {
		return err
	}
	err := visit.Batch(ctx, s.derivative, size, data, func(item *visit.Item) error {
		warm := item.Index < len(s.solved) && s.solved[item.Index]
		return s.lanes[item.Worker].solve(ctx, item, warm, s.options.TimeLimit)
	})
	s.solved = s.solved[:0]
	if err == nil && s.options.WarmStart {
		for _, report := range s.Reports() {
			s.solved = append(s.solved, report.Status == qcp.Solved)
		}
	}
	return err
}

// Solution returns the solutions of the last batch, as [diff.Derivative.Solution] does.
func (s *Session) Solution() qcp.Solution { return s.derivative.Solution() }

// Reports returns a report for each item of the last batch. The slice lasts until the next batch.
func (s *Session) Reports() []qcp.Report { return s.derivative.Reports() }

// VJP applies the adjoint of the derivative at the last batch, as [diff.Derivative.VJP] does.
func (s *Session) VJP(ctx context.Context, cotangent qcp.Cotangent, gradient qcp.Data) error {
	return s.derivative.VJP(ctx, cotangent, gradient)
}

// JVP applies the derivative at the last batch, as [diff.Derivative.JVP] does.
func (s *Session) JVP(ctx context.Context, tangent qcp.Data, differential qcp.Solution) error {
	return s.derivative.JVP(ctx, tangent, differential)
}

// Close frees the solver's workers. It may be called twice.
func (s *Session) Close() error {
	var errs []error
	for _, l := range s.lanes {
		errs = append(errs, l.worker.Close())
	}
	s.lanes = nil
	return errors.Join(errs...)
}
