package hdf5

import (
	"slices"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/memory"
)

// maxUnwritten bounds the elements of an array that were never written, as
// MATLAB's matfile can leave them. They cost memory but no space in the file, so
// only this keeps a header of a few bytes from claiming gigabytes.
const maxUnwritten = 1 << 26

// A chunk is a box of elements that is stored, and filtered, on its own. At the
// edges of its array it keeps its full size.
type chunk struct {
	corner  []int
	stored  []byte
	skipped uint64 // A bit for each filter that was not applied.
}

func (d *Dataset) readChunks(l layout) ([]byte, error) {
	rank := len(d.Shape)
	if rank == 0 || len(l.chunk) != rank+1 || l.chunk[rank] != d.Type.Size || slices.Contains(l.chunk, 0) {
		return nil, corrupt("the shape of an array's chunks")
	}
	box, size := l.chunk[:rank], elements(l.chunk)
	p, err := readPipeline(d.object.find(filterMessage))
	if err != nil {
		return nil, err
	}
	chunks, err := d.listChunks(l.address, box)
	if err != nil {
		return nil, err
	}
	written := 0.0
	for _, c := range chunks {
		if size > p.expansion()*float64(len(c.stored)) {
			return nil, corrupt("the size of a chunk")
		}
		written += elements(d.extent(c, box))
	}
	array, err := d.blank(written)
	if err != nil || len(chunks) == 0 {
		return array, err
	}
	if err := p.prepare(int(size), d.Type.Size, d.object.file.reserve); err != nil {
		return nil, err
	}
	for _, c := range chunks {
		data, err := p.decode(c)
		if err != nil {
			return nil, err
		}
		place(array, data, d.Shape, box, c.corner)
	}
	return array, nil
}

// listChunks returns the chunks in the order of their corners, so none comes twice.
func (d *Dataset) listChunks(index uint64, box []int) (chunks []chunk, err error) {
	const what = "the index of an array's chunks"
	f := d.object.file
	add := func(key *cursor, address uint64) error {
		size := key.uint(4)
		c := chunk{skipped: key.uint(4), corner: make([]int, len(box))}
		for k := range c.corner {
			c.corner[k] = int(key.uint(8))
			if c.corner[k] < 0 || c.corner[k] >= d.Shape[k] || c.corner[k]%box[k] != 0 {
				return corrupt(what)
			}
		}
		if len(chunks) > 0 && slices.Compare(chunks[len(chunks)-1].corner, c.corner) >= 0 {
			return corrupt(what)
		}
		stored, err := f.read(address, size, what)
		if err == nil {
			c.stored = stored.data
			chunks = append(chunks, c)
		}
		return err
	}
	keySize := 8 + 8*uint64(len(box)+1)
	err = f.walk(tree{chunkTree, keySize, add}, index, anyLevel)
	return chunks, err
}

// extent returns the shape of the part of a chunk that lies inside the array.
func (d *Dataset) extent(c chunk, box []int) []int {
	extent := make([]int, len(box))
	for k := range extent {
		extent[k] = min(box[k], d.Shape[k]-c.corner[k])
	}
	return extent
}

// place copies a box to a corner of an array, as far as it lies inside.
func place(array, data []byte, shape, box, corner []int) {
	arrayStride, dataStride := len(array)/shape[0], len(data)/box[0]
	array = array[corner[0]*arrayStride:]
	if slices.Equal(shape[1:], box[1:]) {
		copy(array, data)
		return
	}
	for k := range min(box[0], shape[0]-corner[0]) {
		place(array[k*arrayStride:][:arrayStride], data[k*dataStride:][:dataStride], shape[1:], box[1:], corner[1:])
	}
}

// blank returns the array full of its fill value, given how many of its elements
// the file holds.
func (d *Dataset) blank(written float64) ([]byte, error) {
	count := elements(d.Shape)
	if count-written > maxUnwritten {
		return nil, fault.Errorf(fault.ErrInput, "the file holds only %.0f of an array's %.0f entries: it is corrupt, or the array was never filled in", written, count)
	}
	size := count * float64(d.Type.Size)
	if err := d.object.file.reserve(size); err != nil {
		return nil, err
	}
	array := memory.Make[byte](int(size))
	if written == count {
		return array, nil
	}
	fill, err := d.fillValue()
	for k := 0; len(fill) > 0 && k < len(array); k += len(fill) {
		copy(array[k:], fill)
	}
	return array, err
}

// fillValue returns the bytes of an element that was never written, or none for zero.
func (d *Dataset) fillValue() ([]byte, error) {
	const definedFlag = 32
	c := d.object.find(fillMessage)
	if c == nil {
		return nil, nil
	}
	var defined bool
	if version := c.uint(1); version < 3 {
		c.skip(2) // When space is allocated, and when it is filled.
		defined = c.uint(1) != 0
	} else {
		defined = c.uint(1)&definedFlag != 0
	}
	if !defined {
		return nil, nil
	}
	fill := c.bytes(c.uint(4))
	if c.short || len(fill) != 0 && len(fill) != d.Type.Size {
		return nil, corrupt("the fill value of an array")
	}
	return fill, nil
}
