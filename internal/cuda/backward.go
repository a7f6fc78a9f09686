//go:build cuda

package cuda

// #include "layout.h"
import "C"

import (
	"errors"
	"fmt"

	"github.com/conelayer/conelayer/qcp"
)

// backward is the memory of the backward pass, which inference never allocates.
type backward struct {
	arrays   C.Backward
	received [PartMask]bool // the cotangents given since Begin

	device   address    // of a C.Backward
	uploaded C.Backward // what that holds
}

// LoadCotangent copies the gradient of a part of the solution from a tensor, within the device.
// A NaN or an infinity for a solved item is a [*Fault].
func (b *Batch) LoadCotangent(part int, from Tensor) error {
	array, length := &b.backward.arrays.cotangent[part], b.problems.Solution[part].Stride
	if array.values == 0 {
		*array = b.newArray(b.config.Size, length)
	}
	err := b.launchChecked("loadCotangent", b.count*length, b.work, part, b.count, array.values, from)
	b.backward.received[part] = err == nil
	return err
}

// Cotangent brings what LoadCotangent kept to the host.
func (b *Batch) Cotangent(part int, values []float64) error {
	download(b.scope, values[:b.count*b.problems.Solution[part].Stride], b.backward.arrays.cotangent[part].values)
	return b.err
}

// Differentiate solves every solved item's adjoint system for the cotangents loaded since Begin, in one
// launch, and adds to the reports. An item whose derivative fails gets an Err, and zero gradients.
func (b *Batch) Differentiate(reports []qcp.Report) error {
	b.describeBackward()
	b.equilibrateOnce()
	b.launchItems("solveAdjoint", b.count, b.backward.device, b.config.Smoothing)
	records := b.readRecords()
	if b.err != nil {
		return b.err
	}
	for i, record := range records {
		if record.derivative == C.NOT_DIFFERENTIATED {
			continue
		}
		r := &reports[i]
		r.Route, r.DerivativeResidual, r.Err = qcp.LSMR, float64(record.derivativeResidual), nil
		r.Degeneracy |= qcp.Degeneracy(record.degeneracy)
		switch record.derivative {
		case C.LSMR_STALLED:
			r.Err = fmt.Errorf("no gradient: LSMR left a residual of %.1e: the solution is too ill-conditioned for the device; "+
				"smoothing, a larger P or a build without the cuda tag would help", r.DerivativeResidual)
		case C.OVERFLOWED:
			r.DerivativeResidual, r.Err = 1, errors.New("no gradient: it overflows: scale the loss or the data down")
		case C.NO_CENTRAL_PATH:
			r.Err = fmt.Errorf("no gradient: the central path at μ = %g was not reached: "+
				"smoothing needs a strictly feasible point and a bounded set of solutions", b.config.Smoothing)
		}
	}
	return nil
}

// describeBackward tells the device which cotangents there are, if that has changed.
func (b *Batch) describeBackward() {
	k := &b.backward
	if k.device == 0 {
		n, m := b.config.Structure.Dims()
		k.arrays.adjoint, k.device = b.newArray(b.config.Size, 2*(n+m)), allocate[C.Backward](b.scope, 1)
	}
	current := k.arrays
	for part, received := range k.received {
		if !received {
			current.cotangent[part] = C.Array{}
		}
	}
	if current != k.uploaded {
		k.uploaded = current
		upload(b.scope, k.device, []C.Backward{current})
	}
}

// StoreGradient writes a field's gradient to a tensor shaped like its input, of so many entries.
// A value that is not finite there is a [*Fault].
func (b *Batch) StoreGradient(field int, to Tensor, entries int) error {
	return b.launchChecked("storeGradient", entries, b.work, b.backward.device, field, b.dense(field), b.count, b.config.Size, to)
}
