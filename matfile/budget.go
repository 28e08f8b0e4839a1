package matfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"sync"
	"unsafe"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/memory"
	"github.com/mateq/mateq/internal/resources"
	"github.com/mateq/mateq/matfile/internal/hdf5"
)

const (
	// maxDimension is the most rows or columns of any matrix.
	maxDimension = math.MaxInt32
	// maxEmptyLines bounds the rows or columns of a sparse matrix in excess of its
	// entries. They cost memory but no space in a file, so only this keeps a header
	// of a few bytes from claiming gigabytes.
	maxEmptyLines = 1 << 26
	// maxNesting is the depth to which structs and cells are followed.
	maxNesting = 32
)

// A budget is the memory that reading one file may still allocate. Sizes are
// float64 so that products of dimensions cannot wrap around.
type budget struct{ left float64 }

var totalMemory = sync.OnceValue(resources.Memory)

func newBudget() *budget { return &budget{left: float64(totalMemory())} }

// take reserves memory before it is allocated.
func (b *budget) take(size float64, what string) error {
	if size > b.left {
		return fault.Errorf(fault.ErrMemory, "%s needs %s of memory, and only %s is available", what, byteSize(size), byteSize(b.left))
	}
	b.left -= size
	return nil
}

// allocate returns n zeros, in huge pages if they are many: with small pages,
// first touching the memory takes as long as parsing a file into it.
func allocate[T byte | int | float64](n int) []T {
	size := n * int(unsafe.Sizeof(T(0)))
	if size == 0 {
		return nil
	}
	return unsafe.Slice((*T)(unsafe.Pointer(&memory.Aligned(padded(size) / 8)[0])), n)
}

func checkDimensions(rows, cols int) error {
	if rows < 0 || cols < 0 || rows > maxDimension || cols > maxDimension {
		return badf("a matrix cannot be %d×%d: each size must be from 0 to %d", rows, cols, maxDimension)
	}
	return nil
}

// dense reserves a dense matrix.
func (b *budget) dense(rows, cols int) error {
	if rows == 0 || cols == 0 {
		return b.sparse(rows, cols, 0)
	}
	if err := checkDimensions(rows, cols); err != nil {
		return err
	}
	return b.take(8*float64(rows)*float64(cols), fmt.Sprintf("a dense %d×%d matrix", rows, cols))
}

// sparse reserves a sparse matrix and the triplets that it is assembled from.
func (b *budget) sparse(rows, cols, count int) error {
	if err := checkDimensions(rows, cols); err != nil {
		return err
	}
	if max(rows, cols)-count > maxEmptyLines {
		return badf("a %d×%d matrix with %d entries is beyond the limit of %d empty rows or columns; check its size", rows, cols, count, maxEmptyLines)
	}
	return b.take(16*float64(rows)+36*float64(count), fmt.Sprintf("a sparse %d×%d matrix with %d entries", rows, cols, count))
}

// readAll reads a stream of unknown length. It counts each piece twice, since
// the pieces are joined at the end.
func (b *budget) readAll(r io.Reader) ([]byte, error) {
	var pieces [][]byte
	for size := 1 << 12; ; size = min(2*size, 1<<24) {
		if err := b.take(2*float64(size), "the rest of the data"); err != nil {
			return nil, err
		}
		piece := make([]byte, size)
		for filled := 0; filled < size; {
			n, err := r.Read(piece[filled:])
			filled += n
			if err == io.EOF {
				return bytes.Join(append(pieces, piece[:filled]), nil), nil
			} else if err != nil {
				return nil, err
			}
		}
		pieces = append(pieces, piece)
	}
}

// inflate reads a compressed stream that claims to hold size bytes, and checks
// that it ends there with the right checksum.
func (b *budget) inflate(r io.Reader, compressed, size uint64) ([]byte, error) {
	if size/hdf5.MaxInflation > compressed {
		return nil, badf("a compressed block of %s claims to hold %s: the file is corrupt", byteSize(float64(compressed)), byteSize(float64(size)))
	}
	if err := b.take(float64(size), "a compressed block"); err != nil {
		return nil, err
	}
	data := allocate[byte](int(size))
	if _, err := io.ReadFull(r, data); err != nil {
		return nil, corrupt("a compressed block", err)
	}
	const padding = 8
	if n, err := io.CopyN(io.Discard, r, padding); n == padding {
		return nil, badf("a compressed block holds more than it claims: the file is corrupt")
	} else if err != io.EOF {
		return nil, corrupt("a compressed block", err)
	}
	return data, nil
}

// corrupt turns the error of a decompressor into an input error, unless memory
// has run out.
func corrupt(what string, err error) error {
	switch {
	case errors.Is(err, fault.ErrInput), errors.Is(err, fault.ErrMemory):
		return err
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return cutOff(what)
	}
	return badf("%s is corrupt (%v); copy or save the file again", what, err)
}

func cutOff(what string) error {
	return badf("%s ends too early: the file is cut off or corrupt; copy or save it again", what)
}

func byteSize(size float64) string {
	for _, unit := range []string{"bytes", "kB", "MB", "GB", "TB"} {
		if size < 1024 {
			return fmt.Sprintf("%.4g %s", size, unit)
		}
		size /= 1024
	}
	return fmt.Sprintf("%.4g PB", size)
}
