package main

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"
)

// process is a process id. Its figures come from Linux's /proc, and are zero elsewhere.
type process int

// clockTick is the unit of times in /proc, USER_HZ.
const clockTick = 10 * time.Millisecond

func (p process) read(file string) string {
	text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/%s", p, file)) // empty if unknown
	return string(text)
}

// cpuTime returns the user and system time of the processes so far.
func cpuTime(processes ...process) (total time.Duration) {
	for _, p := range processes {
		// The fields after the command's name start with the third; utime is the 14th.
		stat := p.read("stat")
		if fields := strings.Fields(stat[strings.LastIndexByte(stat, ')')+1:]); len(fields) > 12 {
			user, _ := strconv.Atoi(fields[11])
			system, _ := strconv.Atoi(fields[12])
			total += time.Duration(user+system) * clockTick
		}
	}
	return total
}

// peakMemory returns the most bytes that the process has had resident.
func (p process) peakMemory() int64 {
	_, rest, _ := strings.Cut(p.read("status"), "VmHWM:")
	number, _, _ := strings.Cut(strings.TrimSpace(rest), " ")
	kibibytes, _ := strconv.ParseInt(number, 10, 64)
	return kibibytes << 10
}
