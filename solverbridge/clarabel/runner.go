package clarabel

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/conelayer/conelayer/qcp"
)

// Clarabel can be stopped only between iterations, and its setup or one factorisation may take minutes.
// So a problem with more than largeProblem rows and entries runs on a goroutine of its own, which is
// left to stop by itself if it takes longer than gracePeriod to do so.
const (
	largeProblem = 2000
	gracePeriod  = 50 * time.Millisecond
)

// runner owns one handle of the library, and runs it on a translation's data.
type runner struct {
	library     *library
	handle      uintptr
	translation *translation
	cleanup     runtime.Cleanup
	closed      bool

	result    outcome
	text      string
	straggler chan struct{} // if not nil, closed when a run that was left behind has stopped
}

func newRunner(lib *library, p qcp.Pattern, t *translation) (*runner, error) {
	a := t.pattern
	handle := lib.open(a.Cols, a.Rows, p.ColStart, p.RowIndex, a.ColStart, a.RowIndex, t.cones, len(t.cones), t.powers)
	if handle == 0 && !lib.psd {
		return nil, fmt.Errorf("clarabel: support for PSD cones is %w in %s: %s", ErrNotInstalled, lib.path, openBLASAdvice)
	} else if handle == 0 {
		return nil, errors.New("clarabel: the library refused the problem's structure")
	}
	r := &runner{library: lib, handle: handle, translation: t}
	r.cleanup = runtime.AddCleanup(r, lib.close, handle)
	return r, nil
}

// ready waits until the handle and the translation are free. It returns false if ctx is done.
func (r *runner) ready(ctx context.Context) bool {
	if r.straggler != nil {
		select {
		case <-r.straggler:
			r.straggler = nil
		case <-ctx.Done():
		}
	}
	return ctx.Err() == nil
}

// run calls Clarabel once, and returns its outcome with its log, or with the cause of a failure.
// The outcome is nil if the run was left behind.
func (r *runner) run(ctx context.Context, with *settings) (*outcome, string) {
	stop := new(atomic.Uint32)
	defer context.AfterFunc(ctx, func() { stop.Store(1) })()
	if d := r.translation.data; ctx.Done() == nil || len(d.P)+len(d.A)+len(d.B) <= largeProblem {
		r.call(with, stop)
		return &r.result, r.text
	}
	done := make(chan struct{})
	go func() {
		r.call(with, stop)
		close(done)
	}()
	select {
	case <-done:
	case <-ctx.Done():
		select {
		case <-done:
		case <-time.After(gracePeriod):
			r.straggler = done
			return nil, ""
		}
	}
	return &r.result, r.text
}

func (r *runner) call(with *settings, stop *atomic.Uint32) {
	d, v := r.translation.data, r.translation.answer
	r.text = r.library.solve(r.handle, with, stop, d.P, d.A, d.Q, d.B, v.X, v.Y, v.S, &r.result)
}

// close frees the handle: now, or as soon as a run that was left behind has stopped.
func (r *runner) close() {
	if r.closed {
		return
	}
	r.closed = true
	r.cleanup.Stop()
	if r.straggler == nil {
		r.library.close(r.handle)
		return
	}
	go func() {
		<-r.straggler
		r.library.close(r.handle)
	}()
}
