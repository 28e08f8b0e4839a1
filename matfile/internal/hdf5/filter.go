package hdf5

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"io"
	"slices"
)

// The filters that are known. MATLAB itself uses only the first.
const (
	deflateFilter  = 1
	shuffleFilter  = 2
	fletcherFilter = 3
)

const (
	// MaxInflation is the most that deflate can expand its input.
	MaxInflation = 1032
	checksumSize = 4
)

// A pipeline undoes the filters of one array's chunks.
type pipeline struct {
	filters            []uint64 // In the order of writing.
	size, width        int      // Of a chunk and of an element, in bytes.
	inflated, gathered []byte
	inflater           io.ReadCloser
}

// readPipeline reads a filter message, which may be nil.
func readPipeline(c *cursor) (*pipeline, error) {
	p := &pipeline{}
	if c == nil {
		return p, nil
	}
	version, count := c.uint(1), c.uint(1)
	if version == 1 {
		c.skip(6)
	}
	for range count {
		filter := c.uint(2)
		if filter < deflateFilter || filter > fletcherFilter || slices.Contains(p.filters, filter) {
			return nil, unsupported("compression by filter %d", filter)
		}
		p.filters = append(p.filters, filter)
		// The flags, the name and the parameters say nothing that reading needs.
		if version == 1 {
			nameSize, _, parameters := c.uint(2), c.uint(2), c.uint(2)
			c.padded(nameSize)
			c.padded(4 * parameters)
		} else {
			c.skip(2)
			c.skip(4 * c.uint(2))
		}
	}
	if c.short || version < 1 || version > 2 {
		return nil, corrupt("the list of an array's filters")
	}
	return p, nil
}

// expansion returns the most bytes that one stored byte can stand for.
func (p *pipeline) expansion() float64 {
	if slices.Contains(p.filters, deflateFilter) {
		return MaxInflation
	}
	return 1
}

// prepare allocates room for chunks of the given size.
func (p *pipeline) prepare(size, width int, reserve func(float64) error) error {
	p.size, p.width = size, width
	// One spare byte shows a stream that holds too much.
	room := size + checksumSize + 1
	for filter, buffer := range map[uint64]*[]byte{deflateFilter: &p.inflated, shuffleFilter: &p.gathered} {
		if slices.Contains(p.filters, filter) {
			if err := reserve(float64(room)); err != nil {
				return err
			}
			*buffer = make([]byte, room)
		}
	}
	return nil
}

// decode returns the elements of a chunk, which are valid until the next call.
func (p *pipeline) decode(c chunk) ([]byte, error) {
	data, ok := c.stored, true
	for k, filter := range slices.Backward(p.filters) {
		switch {
		case c.skipped>>k&1 != 0:
		case filter == deflateFilter:
			data, ok = p.inflate(data)
		case filter == shuffleFilter:
			data, ok = p.unshuffle(data)
		default:
			data, ok = cutChecksum(data)
		}
		if !ok {
			return nil, corrupt("a compressed chunk")
		}
	}
	if len(data) != p.size {
		return nil, corrupt("the size of a chunk")
	}
	return data, nil
}

// inflate reads a zlib stream to its end, where its checksum is.
func (p *pipeline) inflate(data []byte) (_ []byte, ok bool) {
	var err error
	if p.inflater == nil {
		p.inflater, err = zlib.NewReader(bytes.NewReader(data))
	} else {
		err = p.inflater.(zlib.Resetter).Reset(bytes.NewReader(data), nil)
	}
	filled := 0
	for err == nil && filled < len(p.inflated) {
		var n int
		n, err = p.inflater.Read(p.inflated[filled:])
		filled += n
	}
	return p.inflated[:filled], err == io.EOF
}

// unshuffle gathers elements from their first bytes, their second bytes, and so on.
func (p *pipeline) unshuffle(data []byte) (_ []byte, ok bool) {
	if len(data) > len(p.gathered) {
		return nil, false
	}
	count := len(data) / p.width
	for b := range p.width {
		for k, v := range data[b*count:][:count] {
			p.gathered[k*p.width+b] = v
		}
	}
	copy(p.gathered[count*p.width:], data[count*p.width:])
	return p.gathered[:len(data)], true
}

// cutChecksum checks and removes Fletcher's sums of the big-endian pairs of bytes.
func cutChecksum(data []byte) (_ []byte, ok bool) {
	const modulus = 1<<16 - 1
	end := len(data) - checksumSize
	if end < 0 {
		return nil, false
	}
	var sum, sumOfSums uint32
	for k := 0; k < end; k += 2 {
		sum += uint32(data[k]) << 8
		if k+1 < end {
			sum += uint32(data[k+1])
		}
		sum %= modulus
		sumOfSums = (sumOfSums + sum) % modulus
	}
	stated := binary.LittleEndian.Uint32(data[end:])
	return data[:end], (stated&modulus)%modulus == sum && (stated>>16)%modulus == sumOfSums
}
