package main

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"
)

// process is a process id. Its figures come from Linux, and are zero elsewhere.
type process int

func (p process) read(file string) string {
	text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/%s", p, file)) // empty if unknown
	return string(text)
}

// cpuTime returns the user and system time of the processes so far.
func cpuTime(processes ...process) (total time.Duration) {
	for _, p := range processes {
		total += p.cpu()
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

// machineTicks returns the time that the machine's cores have worked, and the
// time that they waited for a hypervisor which was running other machines.
func machineTicks() (worked, stolen int64) {
	text, _ := os.ReadFile("/proc/stat") // empty if unknown
	var user, nice, system, unused int64
	_, _ = fmt.Sscan(strings.TrimPrefix(string(text), "cpu"), &user, &nice, &system, &unused, &unused, &unused, &unused, &stolen)
	return user + nice + system, stolen
}
