// Package backup is the container of a backup file: a sequence of compressed
// frames under one checksum. It does not know what the frames hold.
//
// A file is [Magic], a version byte, and frames. A frame is its kind, the
// length of its body as a big-endian uint32, and the body, compressed with
// zstd. A zero byte follows the last frame, and then the SHA-256 of all before it.
package backup

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"io"

	"github.com/klauspost/compress/zstd"
)

// Magic starts every backup.
const Magic = "hgraphd backup\n"

const (
	version = 1
	// maxBody bounds what a damaged or hostile frame can make a reader hold.
	maxBody = 256 << 20
)

// Kind says what a frame holds.
type Kind byte

// The kinds of frame.
const (
	end Kind = 0
	// Vertices and Edges hold a batch of records each.
	Vertices Kind = 'V'
	Edges    Kind = 'E'
	// Catalog holds what the graph has besides its elements.
	Catalog Kind = 'C'
)

// Writer writes a backup.
type Writer struct {
	file    io.Writer
	sum     hash.Hash
	encoder *zstd.Encoder
	frame   []byte
}

// NewWriter starts a backup.
func NewWriter(file io.Writer) (*Writer, error) {
	encoder, err := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1))
	if err != nil {
		return nil, err
	}
	w := &Writer{file: file, sum: sha256.New(), encoder: encoder}
	return w, w.write(append([]byte(Magic), version))
}

func (w *Writer) write(data []byte) error {
	_, err := io.MultiWriter(w.sum, w.file).Write(data)
	return err
}

// Frame adds a frame.
func (w *Writer) Frame(kind Kind, body []byte) error {
	w.frame = w.encoder.EncodeAll(body, append(w.frame[:0], byte(kind), 0, 0, 0, 0))
	binary.BigEndian.PutUint32(w.frame[1:], uint32(len(w.frame)-5))
	return w.write(w.frame)
}

// Finish writes the checksum, without which the file is refused.
func (w *Writer) Finish() error {
	if err := w.write([]byte{byte(end)}); err != nil {
		return err
	}
	_, err := w.file.Write(w.sum.Sum(nil))
	return err
}

var (
	errCut     = errors.New("the backup is incomplete: the file is cut short")
	errDamaged = errors.New("the backup is damaged: its content does not match its checksum")
)

// Read calls visit with each frame, whose body is valid during the call. Only
// a nil result says that the frames were sound: read a file once to check it,
// and again to use it.
func Read(file io.Reader, visit func(kind Kind, body []byte) error) error {
	file = bufio.NewReader(file)
	sum := sha256.New()
	in := io.TeeReader(file, sum)
	if err := readHeader(in); err != nil {
		return cut(err)
	}
	decoder, err := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxMemory(maxBody))
	if err != nil {
		return err
	}
	defer decoder.Close()
	var packed bytes.Buffer
	var body []byte
	for {
		var head [5]byte
		if _, err := io.ReadFull(in, head[:1]); err != nil {
			return cut(err)
		} else if Kind(head[0]) == end {
			return checkSum(file, sum.Sum(nil))
		}
		if _, err := io.ReadFull(in, head[1:]); err != nil {
			return cut(err)
		}
		length := int64(binary.BigEndian.Uint32(head[1:]))
		if length > maxBody {
			return errDamaged
		}
		packed.Reset()
		if _, err := io.CopyN(&packed, in, length); err != nil {
			return cut(err)
		}
		if body, err = decoder.DecodeAll(packed.Bytes(), body[:0]); err != nil {
			return errDamaged
		}
		if err := visit(Kind(head[0]), body); err != nil {
			return err
		}
	}
}

func cut(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errCut
	}
	return err
}

func readHeader(in io.Reader) error {
	header := make([]byte, len(Magic)+1)
	n, err := io.ReadFull(in, header)
	switch known := min(n, len(Magic)); {
	case string(header[:known]) != Magic[:known]:
		return errors.New("this is not an hgraphd backup: to load a graph file, use hgraphd load")
	case err == nil && header[len(Magic)] != version:
		return fmt.Errorf("the backup has format %d, and this hgraphd reads format %d: use a newer hgraphd", header[len(Magic)], version)
	}
	return err
}

func checkSum(rest io.Reader, want []byte) error {
	got, err := io.ReadAll(io.LimitReader(rest, sha256.Size+1))
	switch {
	case err != nil:
		return err
	case len(got) < sha256.Size:
		return errCut
	case !bytes.Equal(got, want):
		return errDamaged
	}
	return nil
}
