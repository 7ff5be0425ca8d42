package bulk

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/klauspost/compress/gzip"
)

// input is a file or a stream that can be read from its start more than once.
type input struct {
	name string
	// size is the number of bytes, or -1 for a stream.
	size int64
	// path is set for a regular file, which is open only while it is read.
	path string
	// file is set for a file that is already open, or a stream that has been spooled.
	file *os.File
	// stream is what can be read only once, and head is what has been read of it.
	stream io.Reader
	head   bytes.Buffer
	// release lets go of what the input holds. It may be nil.
	release func()
}

// findInputs returns the inputs that paths name: files, the data files under folders, and "-".
func findInputs(paths []string, stdin io.Reader, note func(file, text string)) (inputs []*input, err error) {
	defer func() {
		if err != nil {
			closeInputs(inputs)
		}
	}()
	var met []os.FileInfo
	add := func(path string, info os.FileInfo) error {
		if slices.ContainsFunc(met, func(other os.FileInfo) bool { return os.SameFile(info, other) }) {
			note(path, "is named twice, and is read once")
			return nil
		}
		met = append(met, info)
		in, err := fileInput(path, info)
		if err == nil {
			inputs = append(inputs, in)
		}
		return err
	}
	for i, path := range paths {
		if path == "-" {
			if slices.Index(paths, "-") == i {
				inputs = append(inputs, stdinInput(stdin))
			}
			continue
		}
		info, err := os.Stat(path)
		if err == nil && info.IsDir() {
			err = walkFolder(path, add, note)
		} else if err == nil {
			err = add(path, info)
		}
		if err != nil {
			return inputs, err
		}
	}
	return inputs, nil
}

func stdinInput(stdin io.Reader) *input {
	return &input{name: "standard input", size: -1, stream: stdin}
}

func fileInput(path string, info os.FileInfo) (*input, error) {
	if info.Mode().IsRegular() {
		return &input{name: path, size: info.Size(), path: path}, nil
	}
	pipe, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	return &input{name: path, size: -1, stream: pipe, release: func() { _ = pipe.Close() }}, nil
}

// walkFolder calls add for each data file under a folder, in order of name.
func walkFolder(folder string, add func(string, os.FileInfo) error, note func(file, text string)) error {
	found := false
	// The trailing separator makes the walk enter a folder that is a symbolic link.
	root := filepath.Clean(folder) + string(filepath.Separator)
	err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || path == root {
			return err
		}
		// Besides dot files: Spark's _SUCCESS, Excel's lock files, and macOS's __MACOSX.
		name := entry.Name()
		hidden := strings.HasPrefix(name, ".") || strings.HasPrefix(name, "~$") || name == "_SUCCESS" || name == "__MACOSX"
		if hidden && entry.IsDir() {
			return filepath.SkipDir
		} else if hidden || entry.IsDir() {
			return nil
		}
		info, err := os.Stat(path)
		if err != nil {
			return err
		}
		if !info.Mode().IsRegular() || !isDataName(name) {
			note(path, "is left out, as its name is not that of a graph file; name it by itself to load it")
			return nil
		}
		found = true
		return add(path, info)
	})
	if err == nil && !found {
		return fmt.Errorf("the folder %s holds no graph files", folder)
	}
	return err
}

func isDataName(name string) bool {
	if ext := extension(name); ext != ".txt" && ext != "" {
		return formatOfName(name) != "" && name != DefaultBadRows
	}
	return !slices.ContainsFunc([]string{"readme", "license", "licence", "notice"}, func(prose string) bool {
		return strings.HasPrefix(strings.ToLower(name), prose)
	})
}

func closeInputs(inputs []*input) {
	for _, in := range inputs {
		if in.release != nil {
			in.release()
		}
	}
}

// open returns the input's bytes from the start. With peek set, a stream can be opened again.
func (in *input) open(peek bool) (io.ReadCloser, error) {
	switch {
	case in.path != "":
		return os.Open(in.path)
	case in.file != nil:
		return io.NopCloser(io.NewSectionReader(in.file, 0, in.size)), nil
	case peek:
		return io.NopCloser(io.TeeReader(in.stream, &in.head)), nil
	}
	return io.NopCloser(io.MultiReader(&in.head, in.stream)), nil
}

// spool copies a stream to a temporary file, so that it can be read in full twice.
func (in *input) spool() error {
	if in.size >= 0 {
		return nil
	}
	file, err := os.CreateTemp("", "hgraphd-input-")
	if err != nil {
		return err
	}
	// Where an open file can be unlinked, even a killed process leaves nothing behind.
	_ = os.Remove(file.Name())
	earlier := in.release
	in.file, in.release = file, func() {
		if earlier != nil {
			earlier()
		}
		_ = file.Close()
		_ = os.Remove(file.Name())
	}
	if in.size, err = io.Copy(file, io.MultiReader(&in.head, in.stream)); err != nil {
		return fmt.Errorf("copying it to a temporary file, since it is read twice: %w", err)
	}
	return nil
}

// inflated returns the bytes of a file, which may be gzipped.
func inflated(raw io.Reader) (*bufio.Reader, error) {
	in := bufio.NewReader(raw)
	if !startsWith(in, "\x1f\x8b") {
		return in, nil
	}
	unzipped, err := gzip.NewReader(in)
	return bufio.NewReader(unzipped), err
}

// startsWith reports whether a reader's next bytes are prefix.
func startsWith(r *bufio.Reader, prefix string) bool {
	head, _ := r.Peek(len(prefix)) // An error comes again with the next read.
	return string(head) == prefix
}

// cutShort words the error of a compressed stream that ends early.
func cutShort(err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("the file is cut short")
	}
	return err
}
