package solverbridge

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/conelayer/conelayer/internal/visit"
	"github.com/conelayer/conelayer/qcp"
)

// lane runs one core's worker over items.
type lane struct {
	worker Worker
	task   Task

	// These describe the item in hand to finish, which is made once so that an item allocates nothing.
	ctx        context.Context
	item       *visit.Item
	warmStart  qcp.Solution
	warmUnused bool
	finish     func() bool
}

func newLane(worker Worker, structure *qcp.Structure) *lane {
	l := &lane{worker: worker, warmStart: structure.NewSolution()}
	l.finish = func() bool {
		// Where there are many solutions, the one found from a warm start would depend on that start.
		fromWarmStart := l.warmUnused && slices.Equal(l.item.Solution.X, l.warmStart.X) && slices.Equal(l.item.Solution.Y, l.warmStart.Y)
		l.warmUnused = false
		return l.item.Finish(l.ctx, fromWarmStart)
	}
	return l
}

func (l *lane) solve(ctx context.Context, item *visit.Item, warm bool, timeLimit time.Duration) error {
	if timeLimit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, timeLimit)
		defer cancel()
	}
	l.ctx, l.item, l.warmUnused = ctx, item, warm
	if warm {
		copy(l.warmStart.X, item.Solution.X)
		copy(l.warmStart.Y, item.Solution.Y)
	} else {
		clear(item.Solution.X)
		clear(item.Solution.Y)
		clear(item.Solution.S)
	}
	l.task = Task{Data: item.Data, Solution: item.Solution, Warm: warm, Threads: item.Threads, Finish: l.finish}
	outcome, err := l.run()
	if err != nil {
		return fmt.Errorf("solverbridge: item %d: %w", item.Index, err)
	}
	item.Accept(ctx, outcome.Status, outcome.Iterations)
	return nil
}

// run calls the worker, which may be anyone's, and turns a panic into an error.
func (l *lane) run() (outcome Outcome, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the solver panicked: %v", cause)
		}
	}()
	return l.worker.Solve(l.ctx, &l.task)
}
