//go:build unix

package auth

import (
	"os"
	"syscall"
)

// keepOwner keeps an edit by root from locking the server's account out.
func keepOwner(file *os.File, old os.FileInfo) error {
	stat, ok := old.Sys().(*syscall.Stat_t)
	if !ok {
		return nil
	}
	return file.Chown(int(stat.Uid), int(stat.Gid))
}
