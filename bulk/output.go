package bulk

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/klauspost/compress/gzip"
)

// folder is where files are made: anywhere, or only inside an [os.Root].
type folder interface {
	OpenFile(name string, flag int, perm os.FileMode) (*os.File, error)
	Lstat(name string) (os.FileInfo, error)
	Rename(from, to string) error
	Remove(name string) error
}

type anywhere struct{}

func (anywhere) OpenFile(name string, flag int, perm os.FileMode) (*os.File, error) {
	return os.OpenFile(name, flag, perm)
}
func (anywhere) Lstat(name string) (os.FileInfo, error) { return os.Lstat(name) }
func (anywhere) Rename(from, to string) error           { return os.Rename(from, to) }
func (anywhere) Remove(name string) error               { return os.Remove(name) }

// output is a file that takes its name only when it is complete, so that a
// failure leaves what was there before.
type output struct {
	*bufio.Writer
	in   folder
	name string
	// draft is the file's name until then. It is empty for a pipe or a device, which is written in place.
	draft string
	// file is nil for standard output, and zip unless the name ends in .gz.
	file *os.File
	zip  *gzip.Writer
}

const outputBuffer = 256 << 10

// createOutput starts a file, or standard output if the name is "-".
func createOutput(in folder, name string, stdout io.Writer) (*output, error) {
	if name == "-" && stdout != nil {
		return &output{Writer: bufio.NewWriterSize(stdout, outputBuffer)}, nil
	}
	o := &output{in: in, name: name}
	perm := os.FileMode(0o666)
	info, err := in.Lstat(name)
	if err == nil && !info.Mode().IsRegular() {
		o.file, err = in.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, perm)
	} else {
		if err == nil {
			perm = info.Mode().Perm()
		}
		dir, base := filepath.Split(name)
		o.draft = dir + "." + base + "." + rand.Text()[:8] + ".partial"
		o.file, err = in.OpenFile(o.draft, os.O_WRONLY|os.O_CREATE|os.O_EXCL, perm)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot write %s: %w", name, withoutPath(err))
	}
	if o.Writer = bufio.NewWriterSize(o.file, outputBuffer); strings.EqualFold(filepath.Ext(name), ".gz") {
		o.zip = gzip.NewWriter(o.file)
		o.Reset(o.zip)
	}
	return o, nil
}

// withoutPath strips a file's path from an error, for a message that names the file as the user did.
func withoutPath(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}

// finish makes the file durable and gives it its name.
func (o *output) finish() error {
	err := o.Flush()
	if err == nil && o.zip != nil {
		err = o.zip.Close()
	}
	if err == nil && o.draft != "" {
		err = o.file.Sync()
	}
	if err == nil && o.file != nil {
		err = o.file.Close()
	}
	if err == nil && o.draft != "" {
		err = o.in.Rename(o.draft, o.name)
	}
	return err
}

// discard removes the file, unless it has been finished.
func (o *output) discard() {
	if o.file != nil {
		_ = o.file.Close()
	}
	if o.draft != "" {
		_ = o.in.Remove(o.draft)
	}
}
