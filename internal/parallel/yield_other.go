//go:build !linux

package parallel

import "time"

// patience is short where a polling thread cannot offer its core to other processes.
const patience = 100 * time.Microsecond

func yieldThread() {}
