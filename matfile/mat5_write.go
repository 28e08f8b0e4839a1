package matfile

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"math"
	"unsafe"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/sparse"
)

// maxMATBytes bounds the data of one variable: MATLAB reads less than 2 GB, and
// the tags and the name need a little of that.
const maxMATBytes = 1<<31 - 1024

func writeMAT5(w *bufio.Writer, variables []Variable) error {
	return writeMAT5Within(w, variables, maxMATBytes)
}

// The writers leave errors to w, which keeps the first one until it is flushed.

func writeMAT5Within(w *bufio.Writer, variables []Variable, most int) error {
	fmt.Fprintf(w, "%-116s%s\x00\x01IM", "MATLAB 5.0 MAT-file, written by mateq", make([]byte, 8))
	for _, v := range variables {
		parts, err := splitParts(v, most)
		if err != nil {
			return err
		}
		for _, part := range parts {
			if err := writeMAT5Array(w, part); err != nil {
				return err
			}
		}
	}
	return nil
}

func writeMAT5Array(w *bufio.Writer, v Variable) error {
	rows, cols := v.Matrix.Dims()
	header := func(class, count, dataSize int) {
		writeWords(w, miMatrix, 16+16+8+padded(len(v.Name))+dataSize)
		writeWords(w, miUint32, 8, class, count, miInt32, 8, rows, cols, miInt8, len(v.Name))
		w.WriteString(v.Name)
		writePadding(w, len(v.Name))
	}
	if m, ok := v.Matrix.(*sparse.CSR); ok && rows > 0 && cols > 0 {
		start, index, value := transposed(m).Raw()
		count := len(value)
		header(mxSparse, max(count, 1), 24+padded(4*count)+padded(4*len(start))+8*count)
		writeWords(w, miInt32, 4*count)
		writeWords(w, index...)
		writePadding(w, 4*count)
		writeWords(w, miInt32, 4*len(start))
		writeWords(w, start...)
		writePadding(w, 4*len(start))
		writeWords(w, miDouble, 8*count)
		writeDoubles(w, value)
		return nil
	}
	header(mxDouble, 0, 8+8*rows*cols)
	writeWords(w, miDouble, 8*rows*cols)
	if m, ok := v.Matrix.(*mat.Dense); ok {
		return writeByColumns(w, m)
	}
	return nil
}

func writePadding(w *bufio.Writer, size int) { w.Write(make([]byte, padded(size)-size)) }

func writeWords[T int | int32](w *bufio.Writer, words ...T) {
	writeEach(w, words, func(b []byte, v T) []byte { return binary.LittleEndian.AppendUint32(b, uint32(v)) })
}

var littleEndian = binary.NativeEndian.Uint16([]byte{1, 0}) == 1

func writeDoubles(w *bufio.Writer, values []float64) {
	if littleEndian {
		w.Write(unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), 8*len(values)))
		return
	}
	writeEach(w, values, func(b []byte, v float64) []byte { return binary.LittleEndian.AppendUint64(b, math.Float64bits(v)) })
}

// writeEach encodes values of up to 8 bytes straight into the buffer of w.
func writeEach[T any](w *bufio.Writer, values []T, encode func([]byte, T) []byte) {
	for len(values) > 0 {
		buffer := w.AvailableBuffer()
		n := min(len(values), max(cap(buffer)/8, 1))
		for _, v := range values[:n] {
			buffer = encode(buffer, v)
		}
		if _, err := w.Write(buffer); err != nil {
			return
		}
		values = values[n:]
	}
}
