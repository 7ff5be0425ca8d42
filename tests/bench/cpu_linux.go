package main

import (
	"time"

	"golang.org/x/sys/unix"
)

// cpu returns the user and system time of the process so far.
func (p process) cpu() time.Duration {
	const scheduledTime = 2 // the kind of clock that clock_getcpuclockid(3) gives
	var t unix.Timespec
	if p == 0 || unix.ClockGettime(^int32(p)<<3|scheduledTime, &t) != nil {
		return 0
	}
	return time.Duration(t.Nano())
}
