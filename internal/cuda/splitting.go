//go:build cuda

package cuda

// #include "layout.h"
import "C"

import (
	"context"

	"github.com/conelayer/conelayer/qcp"
)

// iterationsPerLaunch is how long the device works between looks at its flag, and at the context.
const iterationsPerLaunch = 250

// Splitting solves a batch of problems on the device, by operator splitting and Newton's method.
type Splitting struct {
	workspace
	progress                   []C.Progress
	deviceProgress, unfinished address
}

// NewSplitting allocates a solver for the problems in the current context.
func NewSplitting(problems Problems) (*Splitting, error) {
	s := newScope(layerPTX, 0)
	solver := &Splitting{
		workspace:      newWorkspace(s, problems, C.SPLITTING_VECTORS, 0),
		progress:       make([]C.Progress, problems.Size),
		deviceProgress: allocate[C.Progress](s, problems.Size),
		unfinished:     allocate[int32](s, 1),
	}
	return solver, s.finish()
}

// Ask says what the next Solve does with an item: nothing unless its status is Unsolved. If it is
// warm, its solution holds that of a nearby problem.
func (s *Splitting) Ask(item int, status qcp.Status, warm bool) {
	s.progress[item] = C.Progress{status: C.Int(status), warm: boolean(warm)}
}

// Solve works on the first count items until all have ended, the limit is reached, or ctx is done.
func (s *Splitting) Solve(ctx context.Context, count, iterationLimit int) error {
	progress, unfinished := s.progress[:count], []int32{1}
	upload(s.scope, s.deviceProgress, progress)
	s.equilibrate(count)
	ending := qcp.IterationLimit
	for done := 0; done < iterationLimit && unfinished[0] > 0 && s.err == nil; done += iterationsPerLaunch {
		if ctx.Err() != nil {
			ending = qcp.TimeLimit
			break
		}
		s.fill(s.unfinished, 0, bytesOf[int32](1))
		s.launchItems("advance", count, s.deviceProgress, min(done+iterationsPerLaunch, iterationLimit), s.unfinished)
		download(s.scope, unfinished, s.unfinished)
	}
	download(s.scope, progress, s.deviceProgress)
	for i := range progress {
		if progress[i].status == C.UNSOLVED {
			progress[i].status = C.Int(ending)
		}
	}
	return s.err
}

// Outcome tells how an item's solving ended.
func (s *Splitting) Outcome(item int) (status qcp.Status, iterations int) {
	return qcp.Status(s.progress[item].status), int(s.progress[item].iterations)
}
