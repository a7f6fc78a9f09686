//go:build cuda

package cuda

// #include "layout.h"
import "C"

import "github.com/conelayer/conelayer/qcp"

// Source says where a field of the data comes from.
type Source int

// The sources.
const (
	Constant Source = iota // Config.Constant, or zero
	Shared                 // a tensor with one item's entries
	Batched                // a tensor with every item's
)

// Config describes a [Batch].
type Config struct {
	Structure   *qcp.Structure
	Size        int
	Sources     [Fields]Source
	Constant    qcp.Data
	Tolerance   float64
	Smoothing   float64
	MemoryLimit int64 // 0 for none
}

// Batch holds a batch of problems and their solutions on the device, and differentiates them there.
// A forward pass is Begin, Load for each tensor, and then either Data and SetSolution round a host
// solver, or Screen and Verify round a device solver.
type Batch struct {
	workspace
	config Config
	count  int  // items that are not padding
	scaled bool // the data have been equilibrated since Begin

	// The fields that come from tensors lie end to end, as do the parts of the solution, so that each
	// crosses in one copy.
	tensors, solution block

	records       []C.Record
	deviceRecords address
	convexity     convexity
	backward      backward
}

// block is device memory with a staging copy on the host, made when first needed.
type block struct {
	start  address
	length int
	staged []float64
}

// newBlock allocates arrays of the given lengths end to end, and returns where each starts.
func newBlock(s *scope, lengths []int) (block, []uintptr) {
	var b block
	for _, length := range lengths {
		b.length += length
	}
	b.start = allocate[float64](s, b.length)
	starts, at := make([]uintptr, len(lengths)), uintptr(b.start)
	for i, length := range lengths {
		if length > 0 {
			starts[i] = at
		}
		at += uintptr(length) * wordBytes
	}
	return b, starts
}

func (b *block) stage() []float64 {
	if b.staged == nil {
		b.staged = make([]float64, b.length)
	}
	return b.staged
}

// view returns the staged values of an array's first count items.
func (b *block) view(array Array, length, count int) []float64 {
	if length == 0 {
		return nil
	}
	return b.stage()[(address(array.Pointer)-b.start)/wordBytes:][:length+(count-1)*array.Stride]
}

func fieldsOf(data *qcp.Data) [Fields]*[]float64 {
	return [...]*[]float64{&data.P, &data.A, &data.Q, &data.B}
}

// NewBatch allocates a batch in the current context.
func NewBatch(config Config) (*Batch, error) {
	s := newScope(layerPTX, config.MemoryLimit)
	b := &Batch{config: config, records: make([]C.Record, config.Size), deviceRecords: allocate[C.Record](s, config.Size)}
	problems := Problems{Structure: config.Structure, Size: config.Size, Tolerance: config.Tolerance}
	b.placeData(s, &problems)
	b.placeSolution(s, &problems)
	b.workspace = newWorkspace(s, problems, C.NEWTON_VECTORS, b.deviceRecords)
	return b, s.finish()
}

func (b *Batch) placeData(s *scope, problems *Problems) {
	var sizes [Fields]int
	for field, length := range problems.lengths() {
		switch b.config.Sources[field] {
		case Shared:
			sizes[field] = length
		case Batched:
			sizes[field], problems.Data[field].Stride = length*b.config.Size, length
		}
	}
	var starts []uintptr
	b.tensors, starts = newBlock(s, sizes[:])
	for field, length := range problems.lengths() {
		if b.config.Sources[field] == Constant {
			values := make([]float64, length)
			copy(values, *fieldsOf(&b.config.Constant)[field])
			starts[field] = uintptr(table(s, values...))
		}
		problems.Data[field].Pointer = starts[field]
	}
}

func (b *Batch) placeSolution(s *scope, problems *Problems) {
	n, m := problems.Structure.Dims()
	strides, sizes := [Parts]int{n, m, m, 1, 1}, make([]int, Parts)
	for part, stride := range strides {
		sizes[part] = stride * b.config.Size
	}
	var starts []uintptr
	b.solution, starts = newBlock(s, sizes)
	for part, stride := range strides {
		problems.Solution[part] = Array{Pointer: starts[part], Stride: stride}
	}
}

// Problems says where the data and the solutions lie, for a device solver.
func (b *Batch) Problems() Problems { return b.problems }

// Begin starts a forward pass over the first count items.
func (b *Batch) Begin(count int) {
	b.count, b.scaled, b.backward.received = count, false, [PartMask]bool{}
}

// dense tells whether a field's tensor is a matrix, not the values of a pattern.
func (b *Batch) dense(field int) bool {
	return field == FieldP && b.config.Structure.P().Dense || field == FieldA && b.config.Structure.A().Dense
}

// Load copies a field from its tensor, within the device.
func (b *Batch) Load(field int, from Tensor) error {
	items := b.problems.distinct(b.count, field)
	b.launchOver("loadField", items*b.problems.lengths()[field], b.work, field, b.dense(field), items, from)
	return b.err
}

// Data brings the data to the host in one copy. The slices last until the next call.
func (b *Batch) Data() (qcp.Data, error) {
	download(b.scope, b.tensors.stage(), b.tensors.start)
	data := b.config.Constant
	for field, values := range fieldsOf(&data) {
		if b.config.Sources[field] != Constant {
			*values = b.tensors.view(b.problems.Data[field], b.problems.lengths()[field], b.count)
		}
	}
	return data, b.err
}

// SetSolution takes a host solver's verified answers to the device in one copy.
func (b *Batch) SetSolution(solution qcp.Solution, reports []qcp.Report) error {
	view := func(part int) []float64 {
		return b.solution.view(b.problems.Solution[part], b.problems.Solution[part].Stride, b.count)
	}
	copy(view(PartX), solution.X)
	copy(view(PartY), solution.Y)
	copy(view(PartS), solution.S)
	for i, report := range reports {
		view(PartValue)[i], view(PartMask)[i] = report.Objective, float64(boolean(report.Status == qcp.Solved))
	}
	upload(b.scope, b.solution.start, b.solution.stage())
	return b.err
}

// Store writes a part of the solution to a tensor, with zeros for failed items and for padding.
// A value too large for the tensor is a [*Fault].
func (b *Batch) Store(part int, to Tensor) error {
	return b.launchChecked("storePart", b.config.Size*b.problems.Solution[part].Stride, b.work, part, b.count, b.config.Size, to)
}

func (b *Batch) equilibrateOnce() {
	if !b.scaled {
		b.equilibrate(b.count)
	}
	b.scaled = true
}

func (b *Batch) readRecords() []C.Record {
	download(b.scope, b.records[:b.count], b.deviceRecords)
	return b.records[:b.count]
}
