package hdf5

import (
	"math"
)

// The classes of layout.
const (
	compactLayout    = 0
	contiguousLayout = 1
	chunkedLayout    = 2
)

// A Dataset is an array whose elements have not been read yet.
type Dataset struct {
	object *Object
	Type   Type
	Shape  []int // The last index runs fastest.
}

// Dataset returns the array of an object that is not a group.
func (o *Object) Dataset() (*Dataset, error) {
	datatype, dataspace := o.find(datatypeMessage), o.find(dataspaceMessage)
	if datatype == nil || dataspace == nil {
		return nil, corrupt("the header of an array")
	}
	shape, err := readShape(dataspace)
	return &Dataset{o, readType(datatype), shape}, err
}

// readShape reads a dataspace message. A scalar has no dimensions.
func readShape(c *cursor) ([]int, error) {
	const what, maxRank, hasMaximum, nullSpace = "the size of an array", 32, 1, 2
	version, rank, flags, class := c.uint(1), c.uint(1), c.uint(1), c.uint(1)
	switch {
	case version < 1 || version > 2 || rank > maxRank:
		return nil, corrupt(what)
	case version == 1:
		c.skip(4)
	case class == nullSpace:
		return []int{0}, nil
	}
	shape := make([]int, rank)
	for k := range shape {
		shape[k] = int(c.uint(addressSize))
	}
	for _, n := range shape {
		if n < 0 || flags&hasMaximum != 0 && uint64(n) > c.uint(addressSize) {
			return nil, corrupt(what)
		}
	}
	if c.short {
		return nil, corrupt(what)
	}
	return shape, nil
}

// elements returns the product of sizes as a float64, which cannot wrap around.
func elements(shape []int) float64 {
	count := 1.0
	for _, n := range shape {
		count = min(count*float64(n), math.MaxInt64)
	}
	return count
}

// A layout says where the elements of an array are.
type layout struct {
	class   uint64
	address uint64 // Of the elements, or of the index of their chunks.
	size    uint64 // Of the elements in bytes, or undefined where it is not stated.
	compact []byte
	chunk   []int // The shape of a chunk, and then the size of an element.
}

func readLayout(c *cursor) (layout, error) {
	l := layout{size: undefined}
	sizes := func(count uint64) {
		for range count {
			l.chunk = append(l.chunk, int(c.uint(4)))
		}
	}
	switch version := c.uint(1); version {
	case 1, 2:
		count := c.uint(1)
		l.class = c.uint(1)
		c.skip(5)
		if l.class != compactLayout {
			l.address = c.uint(addressSize)
		}
		sizes(count)
		if l.class == compactLayout {
			l.compact = c.bytes(c.uint(4))
		}
	case 3:
		switch l.class = c.uint(1); l.class {
		case compactLayout:
			l.compact = c.bytes(c.uint(2))
		case contiguousLayout:
			l.address, l.size = c.uint(addressSize), c.uint(addressSize)
		case chunkedLayout:
			count := c.uint(1)
			l.address = c.uint(addressSize)
			sizes(count)
		}
	default:
		return l, unsupported("version %d of an array's layout", version)
	}
	if c.short || l.class > chunkedLayout {
		return l, corrupt("the layout of an array")
	}
	return l, nil
}

// Read returns the bytes of all elements of an array of numbers. They may be a
// part of the file's own bytes.
func (d *Dataset) Read() ([]byte, error) {
	const what = "the layout of an array"
	message := d.object.find(layoutMessage)
	switch {
	case !d.Type.IsNumber():
		return nil, unsupported("numbers that are neither integers nor IEEE floats")
	case d.object.find(externalMessage) != nil:
		return nil, unsupported("an array that is kept in other files")
	case message == nil:
		return nil, corrupt(what)
	}
	l, err := readLayout(message)
	size := elements(d.Shape) * float64(d.Type.Size)
	switch {
	case err != nil:
		return nil, err
	case l.class == compactLayout && size == float64(len(l.compact)):
		return l.compact, nil
	case l.class == compactLayout, l.size != undefined && size != float64(l.size):
		return nil, corrupt(what)
	case size == 0:
		return nil, nil
	case l.address == undefined:
		return d.blank(0)
	case l.class == chunkedLayout:
		return d.readChunks(l)
	case size > float64(len(d.object.file.data)):
		return nil, corrupt(what)
	}
	c, err := d.object.file.read(l.address, uint64(size), what)
	if err != nil {
		return nil, err
	}
	return c.data, nil
}
