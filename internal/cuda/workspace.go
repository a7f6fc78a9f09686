//go:build cuda

package cuda

// #include "layout.h"
import "C"

import (
	"cmp"
	"iter"

	"github.com/conelayer/conelayer/qcp"
)

// Array is a batch's float64 values on the device. Item i's start i·Stride values after Pointer.
type Array struct {
	Pointer uintptr
	Stride  int // 0 if the items share the values
}

func (a Array) c() C.Array { return C.Array{values: address(a.Pointer), stride: C.Int(a.Stride)} }

// The fields of the data, and their number.
const (
	FieldP = C.FIELD_P
	FieldA = C.FIELD_A
	FieldQ = C.FIELD_Q
	FieldB = C.FIELD_B
	Fields = C.FIELDS
)

// The parts of a solution, and their number.
const (
	PartX     = C.PART_X
	PartY     = C.PART_Y
	PartS     = C.PART_S
	PartValue = C.PART_VALUE
	PartMask  = C.PART_MASK
	Parts     = C.PARTS
)

// Problems says where a batch's data and solutions lie on the device.
type Problems struct {
	Structure *qcp.Structure
	Size      int
	Data      [Fields]Array // in the order of the patterns
	Solution  [Parts]Array
	Tolerance float64 // of the test for solved; 0 means 1e-6
}

func (p *Problems) tolerance() float64 { return cmp.Or(p.Tolerance, 1e-6) }

func (p *Problems) lengths() [Fields]int {
	n, m := p.Structure.Dims()
	return [...]int{p.Structure.P().Len(), p.Structure.A().Len(), n, m}
}

// distinct returns how many of count items have values of their own in any of the fields.
func (p *Problems) distinct(count int, fields ...int) int {
	for _, field := range fields {
		if p.Data[field].Stride > 0 {
			return count
		}
	}
	return 1
}

// workspace is what the kernels with a block to an item need.
type workspace struct {
	*scope
	problems Problems
	threads  int
	work     address // of a C.Workspace
}

// threadsFor returns a block size that leaves few threads without a row or a column.
func threadsFor(n, m int) int {
	threads := C.WARP
	for threads < C.MAX_THREADS && 2*threads <= n+m {
		threads *= 2
	}
	return threads
}

func roundToWarp(count int) int { return (count + C.WARP - 1) / C.WARP * C.WARP }

func newWorkspace(s *scope, problems Problems, vectors int, records address) workspace {
	n, m := problems.Structure.Dims()
	w := workspace{scope: s, problems: problems, threads: threadsFor(n, m)}
	c := C.Workspace{
		vectorStride: C.Int(roundToWarp(n + m)), vectorCount: C.Int(vectors),
		records: records, tolerance: C.double(problems.tolerance()),
	}
	c.plan.n, c.plan.m = C.Int(n), C.Int(m)
	for field, length := range problems.lengths() {
		c.plan.length[field], c.data[field] = C.Int(length), problems.Data[field].c()
	}
	for part, array := range problems.Solution {
		c.solution[part] = array.c()
	}
	tables := coneTables{threads: w.threads}
	for _, cone := range problems.Structure.Cones() {
		s.check("laying out the cones", tables.add(cone))
	}
	tables.upload(s, &c.plan)
	c.scaling = w.newArray(problems.distinct(problems.Size, FieldP, FieldA), w.uploadMatrices(&c.plan))
	c.scratch = w.newArray(problems.Size, vectors*int(c.vectorStride)+roundToWarp(tables.storage))
	w.work = table(s, c)
	return w
}

func (w *workspace) newArray(items, length int) C.Array {
	return C.Array{values: allocate[float64](w.scope, items*length), stride: C.Int(length) * boolean(items > 1)}
}

// uploadMatrices fills in the plan's patterns, and returns how many values a scaling takes.
func (w *workspace) uploadMatrices(plan *C.Plan) int {
	n, m := w.problems.Structure.Dims()
	p, a := w.problems.Structure.P(), w.problems.Structure.A()
	length := roundToWarp(n + m + 1)
	place := func(rows int, entries iter.Seq[entry]) C.Matrix {
		layout := slice(rows, entries)
		matrix := layout.upload(w.scope)
		matrix.source, matrix.offset = table(w.scope, layout.source...), C.Int(length)
		length += len(layout.source)
		return matrix
	}
	plan.p, plan.a, plan.at = place(n, mirrored(entriesOf(p))), place(m, entriesOf(a)), place(n, transposed(entriesOf(a)))
	plan.entries = [...]C.Entries{uploadEntries(w.scope, p), uploadEntries(w.scope, a)}
	return length
}

// launchItems launches a kernel with a block to each of the first count items.
func (w *workspace) launchItems(name string, count int, arguments ...any) {
	w.launch(name, count, w.threads, append([]any{w.work}, arguments...)...)
}

func (w *workspace) equilibrate(count int) {
	w.launchItems("equilibrate", w.problems.distinct(count, FieldP, FieldA))
}
