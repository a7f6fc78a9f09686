//go:build cuda

package cuda

import (
	"fmt"

	"gorgonia.org/cu"
)

// Tensor is where the row-major entries of a tensor lie on the device.
type Tensor struct {
	Pointer uintptr
	Float32 bool // or else float64
}

// Fault is the first entry of a tensor that a kernel would not accept.
type Fault struct {
	Position int
	Value    float64
}

// Error gives the entry. Callers know better what is wrong with it.
func (f *Fault) Error() string { return fmt.Sprintf("cuda: entry %d is %g", f.Position, f.Value) }

// NewTensor returns room for a tensor in the current context. Like Gorgonia's own, it is managed memory,
// which stays on the device unless the host reads it, and it lasts as long as the context.
func NewTensor(entries int, narrow bool) (Tensor, error) {
	bytes := bytesOf[float64](entries)
	if narrow {
		bytes = bytesOf[float32](entries)
	}
	var s scope
	pointer := s.reserve(bytes, func(bytes int64) (cu.DevicePtr, error) { return cu.MemAllocManaged(bytes, cu.AttachGlobal) })
	return Tensor{Pointer: uintptr(pointer), Float32: narrow}, s.err
}
