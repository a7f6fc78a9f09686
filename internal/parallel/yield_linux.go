package parallel

import (
	"syscall"
	"time"
)

// patience is how long a goroutine polls before it gives up its core. Waking a core takes from tens of
// microseconds to milliseconds, longer than many loops last. This outlasts a simple loss, so that the
// cores of a forward pass are still awake for the backward pass.
const patience = time.Millisecond

// yieldThread offers the core to other processes, which polling would otherwise hold up.
func yieldThread() {
	_, _, _ = syscall.RawSyscall(syscall.SYS_SCHED_YIELD, 0, 0, 0) // it cannot fail
}
