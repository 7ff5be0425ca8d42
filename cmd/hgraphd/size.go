package main

import (
	"errors"
	"math"
	"strconv"

	"github.com/dustin/go-humanize"
)

// byteSize is the value of a flag such as 1048576, 64MiB or 2GB.
type byteSize int64

func (b *byteSize) Type() string { return "BYTES" }

func (b *byteSize) Set(text string) error {
	n, err := humanize.ParseBytes(text)
	if err != nil || n > math.MaxInt64>>8 {
		return errors.New("give a number of bytes, such as 1048576, 64MiB or 2GB")
	}
	*b = byteSize(n)
	return nil
}

func (b *byteSize) String() string {
	n, units := int64(*b), []string{"", "KiB", "MiB", "GiB"}
	for n != 0 && n%1024 == 0 && len(units) > 1 {
		n, units = n/1024, units[1:]
	}
	return strconv.FormatInt(n, 10) + units[0]
}
