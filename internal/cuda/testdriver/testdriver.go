//go:build cuda

// Package testdriver controls the test driver: a stand-in for libcuda, cuBLAS and cuDNN that runs the
// kernels' own source on the CPU. Its C++ is under src, and .ci/cuda builds it and puts it on the
// library path. Only tests import this package.
package testdriver

/*
#cgo LDFLAGS: -ldl
#define _GNU_SOURCE
#include <dlfcn.h>
#include "src/control.h"

static Control *findControl(void) {
	Control *(*find)(void) = dlsym(RTLD_DEFAULT, "testDriverControl");
	return find ? find() : 0;
}
*/
import "C"

import (
	"runtime"
	"testing"

	_ "gorgonia.org/cu" // loads the driver
)

// Order is the order in which a grid's blocks, a block's warps and a warp's threads take turns.
type Order int

// The orders.
const (
	Ascending  Order = C.ASCENDING
	Descending Order = C.DESCENDING
	Shuffled   Order = C.SHUFFLED
)

// Driver is the loaded test driver. Its settings last until the end of the test.
type Driver struct{ control *C.Control }

// Counters tell what the driver has done since the process began, and what it still holds.
type Counters struct {
	BytesToDevice, BytesToHost   int
	CopiesToDevice, CopiesToHost int
	Launches, Allocations        int
	LiveBytes, LiveModules       int
}

// Watch begins a test that runs on any driver. It keeps the test on one thread, as the making and
// closing of a Gorgonia machine need. On the test driver, it fails the test for any breach of the
// driver's rules.
func Watch(tb testing.TB) {
	runtime.LockOSThread()
	tb.Cleanup(runtime.UnlockOSThread)
	control := C.findControl()
	if control == nil {
		return
	}
	before := *control
	tb.Cleanup(func() {
		if count := control.violations - before.violations; count > 0 {
			tb.Errorf("the driver's rules were broken %d times", count)
		}
		control.violations = before.violations
		control.devices, control.memoryBytes, control.computeMajor = before.devices, before.memoryBytes, before.computeMajor
		control.threadOrder, control.deferBLAS = before.threadOrder, before.deferBLAS
	})
}

// Require is [Watch] for a test that needs the test driver. On a real one it skips the test.
func Require(tb testing.TB) Driver {
	control := C.findControl()
	if control == nil {
		tb.Skip("this is a real driver, without counters or settings")
	}
	Watch(tb)
	return Driver{control}
}

// Counters returns the counters as they are now.
func (d Driver) Counters() Counters {
	c := d.control
	return Counters{
		BytesToDevice: int(c.bytesToDevice), BytesToHost: int(c.bytesToHost),
		CopiesToDevice: int(c.copiesToDevice), CopiesToHost: int(c.copiesToHost),
		Launches: int(c.launches), Allocations: int(c.allocations),
		LiveBytes: int(c.liveBytes), LiveModules: int(c.liveModules),
	}
}

// During returns how much the counters grow while work runs.
func (d Driver) During(work func()) Counters {
	a := d.Counters()
	work()
	b := d.Counters()
	return Counters{
		BytesToDevice: b.BytesToDevice - a.BytesToDevice, BytesToHost: b.BytesToHost - a.BytesToHost,
		CopiesToDevice: b.CopiesToDevice - a.CopiesToDevice, CopiesToHost: b.CopiesToHost - a.CopiesToHost,
		Launches: b.Launches - a.Launches, Allocations: b.Allocations - a.Allocations,
		LiveBytes: b.LiveBytes - a.LiveBytes, LiveModules: b.LiveModules - a.LiveModules,
	}
}

// TakeViolations returns the breaches of the driver's rules that work commits, and forgives them.
func (d Driver) TakeViolations(work func()) int {
	before := d.control.violations
	work()
	count := d.control.violations - before
	d.control.violations = before
	return int(count)
}

// SetOrder sets the order of threads.
func (d Driver) SetOrder(order Order) { d.control.threadOrder = C.longlong(order) }

// SetDevices sets the number of devices.
func (d Driver) SetDevices(count int) { d.control.devices = C.longlong(count) }

// SetComputeCapability sets the major version of the device's architecture.
func (d Driver) SetComputeCapability(major int) { d.control.computeMajor = C.longlong(major) }

// SetFreeMemory leaves the device only so many more bytes to give.
func (d Driver) SetFreeMemory(bytes int) {
	d.control.memoryBytes = d.control.liveBytes + C.longlong(bytes)
}

// DeferBLAS makes each cuBLAS call wait until the context that it was made in is synchronised.
func (d Driver) DeferBLAS() { d.control.deferBLAS = 1 }
