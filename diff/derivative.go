package diff

import (
	"context"
	"errors"
	"fmt"

	"github.com/conelayer/conelayer/internal/kkt"
	"github.com/conelayer/conelayer/internal/parallel"
	"github.com/conelayer/conelayer/internal/visit"
	"github.com/conelayer/conelayer/qcp"
)

// Derivative is the derivative of the solution map at a batch of problems with one structure. It is
// made once and moved from batch to batch, reusing its memory. It is not safe for concurrent use.
type Derivative struct {
	structure *qcp.Structure
	options   Options
	plan      *kkt.Plan
	roles     []role // per row
	zeros     []float64

	data     qcp.Data
	loaded   bool
	shared   loadedMatrices // when the batch shares both P and A
	points   []*point
	solution qcp.Solution
	reports  []qcp.Report
	workers  []*worker
	adjoints adjoints
	sweep    parallel.Sweep
}

// New does the work that depends only on the structure.
func New(structure *qcp.Structure, options Options) (*Derivative, error) {
	if err := errors.Join(structure.Err(), options.validate()); err != nil {
		return nil, err
	}
	d := &Derivative{structure: structure, options: options.withDefaults()}
	var err error
	if d.plan, err = kkt.PlanWithin(structure, d.options.MemoryLimit); err != nil {
		return nil, fmt.Errorf("diff: %w", err)
	}
	d.roles = rolesOf(structure.Cones())
	return d, nil
}

// Polish moves the derivative to a batch of size problems, given approximate solutions of them. Each
// field of data is shared, per item, or nil for zero. An item that fails is no error: see its report.
func (d *Derivative) Polish(ctx context.Context, size int, data qcp.Data, approximate qcp.Solution) error {
	if err := d.checkSolution("the approximate ", size, approximate, required); err != nil {
		return err
	}
	return d.visit(ctx, size, data, func(item *visit.Item) error {
		given := approximate.Item(d.structure, item.Index)
		copy(item.Solution.X, given.X)
		copy(item.Solution.Y, given.Y)
		copy(item.Solution.S, given.S)
		item.Accept(ctx, qcp.Inaccurate, 0)
		return nil
	})
}

func init() {
	visit.Batch = func(ctx context.Context, d any, size int, data qcp.Data, find func(*visit.Item) error) error {
		return d.(*Derivative).visit(ctx, size, data, find)
	}
}

// visit does the work of [visit.Batch].
func (d *Derivative) visit(ctx context.Context, size int, data qcp.Data, find func(*visit.Item) error) error {
	d.loaded = false
	if err := d.load(size, data); err != nil {
		return err
	}
	err := d.each(ctx, func(w *worker, i int) error {
		ready, err := w.begin(i)
		if !ready || err != nil {
			return err
		}
		return find(&w.item.Item)
	})
	d.loaded = err == nil
	return err
}

// Solution returns the batch's polished solutions. A failed item holds its last iterate or its
// certificate, always finite. The slices must not be changed, and last until the next batch.
func (d *Derivative) Solution() qcp.Solution { return d.solution }

// Reports returns a report per item. The slice lasts until the next batch.
func (d *Derivative) Reports() []qcp.Report { return d.reports }

// load checks a batch's sizes, makes room for it, and does the work that its items share.
func (d *Derivative) load(size int, data qcp.Data) error {
	if err := d.checkData("", size, data); err != nil {
		return err
	}
	shares := len(data.P) <= d.structure.P().Len() && len(data.A) <= d.structure.A().Len()
	matrices, workers := size, min(size, d.options.Threads)
	if shares {
		matrices = 1
	}
	if bytes := d.plan.Bytes(size, matrices, workers); bytes > float64(d.options.MemoryLimit) {
		return fmt.Errorf("diff: a batch of %d needs about %.4g MiB, over the memory limit of %.4g MiB: raise the limit or split the batch",
			size, bytes/(1<<20), float64(d.options.MemoryLimit)/(1<<20))
	}
	if err := d.reserve(size, workers); err != nil {
		return err
	}
	d.data = qcp.Data{
		P: d.orZeros(data.P, d.structure.P().Len()), A: d.orZeros(data.A, d.structure.A().Len()),
		Q: d.orZeros(data.Q, d.plan.N), B: d.orZeros(data.B, d.plan.M),
	}
	d.shared.inUse = shares
	if !shares {
		return nil
	}
	w := d.workers[0]
	w.kkt.Threads, w.kkt.Cancel = d.options.Threads, nil
	return d.shared.load(w, d.data)
}

func (d *Derivative) orZeros(values []float64, length int) []float64 {
	if len(values) > 0 {
		return values
	}
	if len(d.zeros) < length {
		d.zeros = make([]float64, length)
	}
	return d.zeros[:length]
}

func (d *Derivative) reserve(size, workers int) error {
	for len(d.workers) < workers {
		w, err := newWorker(d, len(d.workers))
		if err != nil {
			return err
		}
		d.workers = append(d.workers, w)
	}
	for len(d.points) < size {
		d.points = append(d.points, newPoint(d.plan, d.workers[0].projector))
	}
	d.reports = resize(d.reports, size)
	clear(d.reports)
	d.solution.X = resize(d.solution.X, size*d.plan.N)
	d.solution.Y = resize(d.solution.Y, size*d.plan.M)
	d.solution.S = resize(d.solution.S, size*d.plan.M)
	return nil
}

// each runs body on every item. Cores that the items cannot fill go to the items' factorisations.
func (d *Derivative) each(ctx context.Context, body func(w *worker, i int) error) error {
	size := len(d.reports)
	workers := d.workers[:min(size, d.options.Threads)]
	for _, w := range workers {
		w.kkt.Threads, w.err = d.options.Threads/len(workers), nil
	}
	d.sweep.For(size, len(workers), func(index, i int) {
		w := workers[index]
		if w.kkt.Cancel = ctx.Done(); w.err == nil && !w.kkt.Cancelled() {
			w.point, w.report = d.points[i], &d.reports[i]
			w.err = body(w, i)
		}
	})
	for _, w := range workers {
		if w.err != nil {
			return w.err
		}
	}
	return ctx.Err()
}

// resize returns s at length n, keeping its contents.
func resize[T any](s []T, n int) []T {
	if cap(s) < n {
		return append(make([]T, 0, n), s...)[:n]
	}
	return s[:n]
}
