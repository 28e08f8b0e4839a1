// Package hdf5 reads the part of HDF5 that MAT files of version 7.3 use: groups,
// attributes, and arrays that are compact, contiguous or in compressed chunks.
//
// These are the first versions of each structure in the HDF5 File Format
// Specification, whose terms the comments use. They have no checksums, so no
// size or address in them is trusted. Every error is a fault.ErrInput.
package hdf5

import (
	"bytes"
	"fmt"
	"math"

	"github.com/mateq/mateq/fault"
)

// Signature starts the superblock.
const Signature = "\x89HDF\r\n\x1a\n"

const (
	// addressSize is the width in bytes of addresses and of lengths.
	addressSize = 8
	// undefined is the address of something that was never written.
	undefined = math.MaxUint64
	// maxPasses is how many times its own size may be read from a file. Structures
	// do not overlap, so only an array with several names is read more than once.
	// The bound stops structures that refer to each other in a circle.
	maxPasses = 4
)

// A file is shared by its objects, which are thus not safe for concurrent use.
type file struct {
	data      []byte // From the superblock on, where addresses count from.
	allowance uint64 // The bytes that may still be read.
	reserve   func(size float64) error
}

// Open returns the root group of the file whose superblock starts data. Before
// an array is allocated, reserve is asked for its size in bytes.
func Open(data []byte, reserve func(size float64) error) (*Object, error) {
	c := cursor{data: data}
	if !c.starts(Signature) {
		return nil, corrupt("the HDF5 signature")
	}
	version := c.uint(1)
	if version > 1 {
		return nil, unsupported("version %d of the superblock", version)
	}
	c.skip(4) // The versions of other structures.
	offsets, lengths := c.uint(1), c.uint(1)
	c.skip(9 + 4*version) // The widths of B-trees, and flags.
	base := c.uint(addressSize)
	c.skip(addressSize) // Free space.
	end := c.uint(addressSize)
	c.skip(2 * addressSize) // The driver, and the root's name.
	root := c.uint(addressSize)
	switch {
	case c.short:
		return nil, corrupt("the superblock")
	case offsets != addressSize || lengths != addressSize:
		return nil, unsupported("addresses of %d bytes and lengths of %d", offsets, lengths)
	case end < base || end-base > uint64(len(data)):
		return nil, fault.Errorf(fault.ErrInput, "the file is cut off: it should have %d bytes; copy or save it again", end)
	}
	f := &file{data: data, allowance: maxPasses * uint64(len(data)), reserve: reserve}
	return f.object(root)
}

// read returns a cursor on the size bytes at an address.
func (f *file) read(address, size uint64, what string) (*cursor, error) {
	if total := uint64(len(f.data)); address > total || size > total-address || size > f.allowance {
		return nil, corrupt(what)
	}
	f.allowance -= size
	return &cursor{data: f.data[address : address+size]}, nil
}

// A cursor takes fields off the front of a structure. Past the end it gives
// zeros, so one look at short covers a whole run of fields.
type cursor struct {
	data  []byte
	short bool
}

func (c *cursor) bytes(n uint64) []byte {
	if n > uint64(len(c.data)) {
		c.data, c.short = nil, true
		return nil
	}
	field := c.data[:n]
	c.data = c.data[n:]
	return field
}

func (c *cursor) skip(n uint64) { c.bytes(n) }

// padded takes a field that is filled up to a multiple of 8 bytes.
func (c *cursor) padded(n uint64) []byte {
	field := c.bytes(n)
	c.skip(-n % 8)
	return field
}

// uint takes a little-endian number of up to 8 bytes.
func (c *cursor) uint(width uint64) (v uint64) {
	for k, b := range c.bytes(width) {
		v |= uint64(b) << (8 * k)
	}
	return v
}

func (c *cursor) starts(signature string) bool {
	return string(c.bytes(uint64(len(signature)))) == signature
}

// text returns a string up to its terminator.
func text(field []byte) string {
	field, _, _ = bytes.Cut(field, []byte{0})
	return string(field)
}

func corrupt(what string) error {
	return fault.Errorf(fault.ErrInput, "%s is damaged: the file is corrupt; copy or save it again", what)
}

func unsupported(format string, args ...any) error {
	return fault.Errorf(fault.ErrInput, "the file is corrupt, or uses a part of HDF5 that is not supported (%s); save it again from MATLAB, or as MAT v7",
		fmt.Sprintf(format, args...))
}
