package diff

import (
	"cmp"
	"fmt"
	"math"
	"runtime"

	"github.com/conelayer/conelayer/internal/kkt"
	"github.com/conelayer/conelayer/qcp"
)

// Options tune a [Derivative]. The zero value gives the defaults.
type Options struct {
	// Method is qcp.Direct, the default, or qcp.LSMR.
	Method qcp.Route

	// Smoothing, if positive, moves the derivative to the point of the central path with this
	// complementarity μ. There it exists even for a linear program. The solution itself stays exact.
	Smoothing float64

	// Tolerance bounds the [qcp.Residuals] of an item that is called solved. The default is 1e-6.
	// Polishing aims at machine precision whatever it is.
	Tolerance float64

	// Threads is the number of cores to use. The default is all of them. Results do not depend on it.
	Threads int

	// MemoryLimit bounds the estimated bytes of a batch's factorisations. The default is 8 GiB.
	MemoryLimit int64
}

// validate returns an error that names the first option out of range.
func (o Options) validate() error {
	switch {
	case o.Method != qcp.NoRoute && o.Method != qcp.Direct && o.Method != qcp.LSMR:
		return fmt.Errorf("diff: the method is %v, want direct or lsmr", o.Method)
	case !(o.Smoothing >= 0 && o.Smoothing <= math.MaxFloat64):
		return fmt.Errorf("diff: the smoothing is %v, want a finite number that is not negative", o.Smoothing)
	case !(o.Tolerance >= 0 && o.Tolerance < 1):
		return fmt.Errorf("diff: the tolerance is %v, want a number between 0 and 1", o.Tolerance)
	case o.Threads < 0:
		return fmt.Errorf("diff: the number of threads is %d, want a positive one, or 0 for all cores", o.Threads)
	case o.MemoryLimit < 0:
		return fmt.Errorf("diff: the memory limit is %d bytes, want a positive one, or 0 for the default", o.MemoryLimit)
	}
	return nil
}

func (o Options) withDefaults() Options {
	o.Method = cmp.Or(o.Method, qcp.Direct)
	o.Tolerance = cmp.Or(o.Tolerance, 1e-6)
	o.Threads = cmp.Or(o.Threads, runtime.GOMAXPROCS(0))
	o.MemoryLimit = cmp.Or(o.MemoryLimit, kkt.DefaultMemoryLimit)
	return o
}
