//go:build cuda

package cuda

import (
	"errors"
	"fmt"
	"runtime"

	"gorgonia.org/cu"
)

// leastCapability is the architecture for which the PTX is generated.
const leastCapability = 7

// Available returns an error unless device 0, the only one that Gorgonia uses, can run the kernels.
func Available() error {
	count, err := cu.NumDevices()
	if err != nil {
		return fmt.Errorf("cuda: the driver cannot count its devices: %w", err)
	}
	if count == 0 {
		return errors.New("cuda: there is no CUDA device: check CUDA_VISIBLE_DEVICES, or build without the cuda tag")
	}
	version, err := cu.Device(0).Attributes(cu.ComputeCapabilityMajor, cu.ComputeCapabilityMinor)
	if err != nil {
		return fmt.Errorf("cuda: the driver cannot describe device 0: %w", err)
	}
	if version[0] < leastCapability {
		return fmt.Errorf("cuda: device 0 has compute capability %d.%d, want %d.0 or later: or build without the cuda tag",
			version[0], version[1], leastCapability)
	}
	return nil
}

// NewContext makes a context on device 0, and leaves it current on no thread.
func NewContext() (cu.CUContext, error) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	context, err := cu.Device(0).MakeContext(cu.SchedAuto)
	if err != nil {
		return context, fmt.Errorf("cuda: making a context: %w", err)
	}
	_, err = cu.PopCurrentCtx()
	return context, err
}

// Within calls work on a thread whose current context is the given one, and waits for the device to
// finish what it began.
func Within(context cu.CUContext, work func() error) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if err := cu.PushCurrentCtx(context); err != nil {
		return fmt.Errorf("cuda: entering the context: %w", err)
	}
	defer func() { _, _ = cu.PopCurrentCtx() }()
	err := work()
	if failure := cu.Synchronize(); failure != nil && err == nil {
		return fmt.Errorf("cuda: a kernel failed: %w", failure)
	}
	return err
}
