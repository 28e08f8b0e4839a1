package matfile

import (
	"archive/zip"
	"bufio"
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math"
	"strings"
	"testing"
	"unicode/utf16"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/sparse"
)

// A sample is a small file, put together from the description of its format,
// and what it holds, as summary puts it. The samples also seed the fuzz targets.
type sample struct{ file, want string }

func summary(entries []entry) string {
	var parts []string
	for _, e := range entries {
		m, err := e.load()
		if err != nil {
			parts = append(parts, e.label()+"=!")
			continue
		}
		rows, cols := m.Dims()
		text := fmt.Sprintf("%d×%d", rows, cols)
		if rows > 0 && cols > 0 {
			lines := make([]string, rows)
			for i := range lines {
				lines[i] = strings.Trim(fmt.Sprint(mat.Row(nil, i, m)), "[]")
			}
			text = "[" + strings.Join(lines, "; ") + "]"
		}
		parts = append(parts, e.label()+"="+text)
	}
	return strings.Join(parts, " ")
}

// checkSame compares bits. Zeros that are not stored count as +0.
func checkSame(t testing.TB, got, want mat.Matrix) {
	t.Helper()
	rows, cols := want.Dims()
	if r, c := got.Dims(); r != rows || c != cols {
		t.Fatalf("got %d×%d, want %d×%d", r, c, rows, cols)
	}
	check := func(i, j int, _ float64) {
		if g, w := got.At(i, j), want.At(i, j); math.Float64bits(g) != math.Float64bits(w) && !(math.IsNaN(g) && math.IsNaN(w)) {
			t.Fatalf("(%d, %d) is %v, want %v", i, j, g, w)
		}
	}
	for _, m := range []mat.Matrix{got, want} {
		if s, ok := m.(*sparse.CSR); ok {
			eachStored(s, check)
			continue
		}
		for k := range rows * cols {
			check(k/cols, k%cols, 0)
		}
	}
}

func TestSamples(t *testing.T) {
	for format, samples := range map[string][]sample{
		"Matrix Market": marketSamples, "Octave": octaveSamples, "table": tableSamples, "MAT v4": mat4Samples(t),
		"MAT v": mat5Samples(t), "NumPy array": npySamples, "Py": npzSamples(t), "": wrappedSamples,
		"MAT v7.3": mat73Samples, "Octave binary": octaveBinarySamples(),
	} {
		for _, s := range samples {
			found, err := parse([]byte(s.file), newBudget())
			if err != nil {
				t.Errorf("%q: %v", s.file, err)
			} else if got := summary(found.entries); got != s.want || !strings.Contains(found.format, format) {
				t.Errorf("%q: got %s in %s, want %s", s.file, got, found.format, s.want)
			}
		}
	}
}

const banner = "%%MatrixMarket matrix "

var marketSamples = []sample{
	{banner + "coordinate real general\n% note\n\n2 3 3\n1 1 1D+3\n2 3 -2.5d-1\n1 1 1\n", "A=[1001 0 0; 0 0 -0.25]"},
	{"%%matrixmarket MATRIX Coordinate Integer SYMMETRIC\r\n2 2 2\r\n\r\n2 1 7\r\n2 2 +3\r\n", "A=[0 7; 7 3]"},
	{banner + "coordinate pattern symmetric\n3 3 2\n1 2\n3 1\n", "A=[0 1 1; 1 0 0; 1 0 0]"},
	{banner + "coordinate real skew-symmetric\n2 2 1\n2.0e0\t1 0.15-100", "A=[0 -1.5e-101; 1.5e-101 0]"},
	{banner + "array real general\n% mateq variables: Z D\n2 2\n1\n2\n3\n4\n", "A=[1 3; 2 4]"},
	{"% A note first.\n%%MatrixMarkt matrix coordinate real general\n1 2 1\n1 2 5\n", "A=[0 5]"},
	{banner + "array real symmetric\n2 2\n1\n2\n3\n", "A=[1 2; 2 3]"},
	{banner + "array real skew-symmetric\n2 2\n5\n", "A=[0 -5; 5 0]"},
	{banner + "array real general\n4 0\n", "A=4×0"},
	{banner + "coordinate complex general\n1 1 1\n1 1 1 2\n", "A=!"},
}

func octave(name, kind, rest string) string {
	return "# name: " + name + "\n# type: " + kind + "\n" + rest + "\n\n"
}

var octaveSamples = []sample{
	{"# Created by Octave\n" + octave("A", "matrix", "# rows: 2\n# columns: 2\n 1 2\n 3 -Inf") + octave("g", "global scalar", "2"), "A=[1 2; 3 -Inf] g=[2]"},
	{octave("S", "sparse matrix", "# nnz: 2\n# rows: 2\n# columns: 2\n2 1 5\n1 2 6") + octave("e", "matrix", "# rows: 3\n# columns: 0"), "S=[0 6; 5 0] e=3×0"},
	{octave("k", "int8 matrix", "# ndims: 2\n 2 2\n 1\n 3\n 2\n 4") + octave("n", "matrix", "# ndims: 3\n 1 1 2\n 1\n 2"), "k=[1 2; 3 4] n=!"},
	{octave("I", "diagonal matrix", "# rows: 2\n# columns: 3\n4\n5") + octave("P", "permutation matrix", "# size: 3\n# orient: c\n3\n1\n2"), "I=[4 0 0; 0 5 0] P=[0 1 0; 0 0 1; 1 0 0]"},
	{octave("r", "double_range", "# base, limit, increment\n0 0.3 0.1") + octave("z", "complex scalar", "(1,2)"), "r=[0 0.1 0.2 0.3] z=!"},
	{octave("s", "string", "# elements: 1\n# length: 26\n# name: B\n# type: scalar\n1") + octave("t", "bool", "1"), "t=[1]"},
	{octave("sys", "scalar struct", "# ndims: 2\n 1 1\n# length: 2") + octave("c", "cell", "# rows: 1\n# columns: 1") +
		octave("<cell-element>", "scalar", "9") + octave("A", "scalar", "-1") + octave("B", "scalar", "3"), "sys.A=[-1] B=[3]"},
	{octave("f", "function handle", "@<anonymous>\n@(x) x + E\n# length: 1") + octave("E", "scalar", "9") +
		octave("i", "lazy_index", "") + octave("index_value", "scalar", "4"), "i=[4]"},
}

var tableSamples = []sample{
	{"1 2\n  3\t 4e0  \n", "A=[1 2; 3 4]"},
	{"1,2\r\n\r\n,\r\n3,4\r\n", "A=[1 2; 3 4]"},
	{"Matrix A, run 7\n\nx1, x2\n1.5, -2\n3, 4,\n", "A=[1.5 -2; 3 4]"},
	{"Gr\xf6\xdfe;Ma\xdf\n1,5;-2,25E+01\n;\n3;4,125\n", "A=[1.5 -22.5; 3 4.125]"},
	{"1,5\t2\n3\t4,25\n", "A=[1.5 2; 3 4.25]"},
	{"\"a\",\"b\"\n\"1,5\",\"2\"\n", "A=[1.5 2]"},
	{"a;b\n-;m\n1.200,5;-1,5\n", "A=[1200.5 -1.5]"},
	{"\"1,200.5\",-1.5\n", "A=[1200.5 -1.5]"},
	{"1 200,5\t3\n", "A=[1200.5 3]"},
	{"－１．５\n2\n", "A=[-1.5; 2]"},
	{"sep=;\n0,05\n2\n", "A=[0.05; 2]"},
	{"% note\n# more\n1 2; # first\n\u22123\u00a04;\n", "A=[1 2; -3 4]"},
	{",0,1\n0,1.5,2.5\n1,3.5,4.5\n", "A=[1.5 2.5; 3.5 4.5]"},
	{"\"\",\"V1\"\n\"1\",7\n\"2\",8\n", "A=[7; 8]"},
	{"0,1\n-2.5,-0.5\n", "A=[0 1; -2.5 -0.5]"},
	{";1;5\n;3;4\n", "A=[1 5; 3 4]"},
	{"Table 1\n\n1 NaN\n", "A=[1 NaN]"},
	{"# an empty matrix of size 5 by 0\n", "A=5×0"},
}

func wide(order binary.ByteOrder, text string) string { return pack(order, utf16.Encode([]rune(text))) }

var (
	little = binary.LittleEndian
	big    = binary.BigEndian
)

var wrappedSamples = []sample{
	{"\ufeff1;2,5\n", "A=[1 2.5]"},
	{wide(little, "\ufeffGröße\r\n1\t2\r\n"), "A=[1 2]"},
	{wide(big, "\ufeff"+marketSamples[6].file), marketSamples[6].want},
	{wide(little, "1 2\n"), "A=[1 2]"},
	{wide(big, "1 2\n"), "A=[1 2]"},
	{pack(little, []rune("\ufeff7\n")), "A=[7]"},
	{"1 2\r3 4\r", "A=[1 2; 3 4]"},
	{string(zipped([]byte(octaveSamples[0].file))), octaveSamples[0].want},
	{string(zipped([]byte(npySamples[0].file))), npySamples[0].want},
}

func pack(order binary.ByteOrder, values ...any) string {
	var out bytes.Buffer
	for _, v := range values {
		if text, ok := v.(string); ok {
			out.WriteString(text)
		} else if err := binary.Write(&out, order, v); err != nil {
			panic(err)
		}
	}
	return out.String()
}

func smallVariables() []Variable {
	return []Variable{{"S", sparse.FromMatrix(mat.NewDense(2, 2, []float64{0, 1, 2, 3}))}, {"B", mat.NewDense(2, 1, []float64{4, 5})}}
}

const smallSummary = "S=[0 1; 2 3] B=[4; 5]"

func mat4Samples(t testing.TB) []sample {
	return []sample{
		{string(encode(t, writeMAT4, smallVariables()...)), smallSummary},
		{pack(big, []int32{1030, 2, 2, 0, 2}, "k\x00", []int16{1, -2, 3, 4}, []int32{1051, 1, 2, 0, 2}, "t\x00hi"), "k=[1 3; -2 4]"},
		{pack(little, []int32{10, 1, 1, 1, 2}, "z\x00", []float32{1, 2}), "z=!"},
	}
}

// A matBuilder puts MAT v5 files together in one byte order.
type matBuilder struct{ binary.ByteOrder }

func (b matBuilder) file(elements ...string) string {
	return pack(b, fmt.Sprintf("%-124s", "MATLAB 5.0"), []uint16{0x100, 'M'<<8 | 'I'}, strings.Join(elements, ""))
}

func (b matBuilder) element(kind uint32, values ...any) string {
	body := pack(b, values...)
	if n := len(body); n > 0 && n <= 4 {
		return pack(b, uint32(n)<<16|kind, body, make([]byte, 4-n))
	}
	return pack(b, kind, uint32(len(body)), body, make([]byte, padded(len(body))-len(body)))
}

func (b matBuilder) array(name string, flags uint32, dims []int32, rest ...string) string {
	return b.element(miMatrix, b.element(miUint32, flags, uint32(0)), b.element(miInt32, dims), b.element(miInt8, name), strings.Join(rest, ""))
}

func (b matBuilder) compressed(element string) string {
	var block bytes.Buffer
	w := zlib.NewWriter(&block)
	w.Write([]byte(element))
	w.Close()
	return pack(b, uint32(miCompressed), uint32(block.Len()), block.String())
}

func mat5Samples(t testing.TB) []sample {
	inParts := func(w *bufio.Writer, v []Variable) error { return writeMAT5Within(w, v, 32) }
	samples := []sample{
		{string(encode(t, writeMAT5, smallVariables()...)), smallSummary},
		{string(encode(t, inParts, smallVariables()[0], Variable{"Z", mat.NewDense(3, 2, []float64{1, 2, 3, 4, 5, 6})})), "S=[0 1; 2 3] Z=[1 2; 3 4; 5 6]"},
	}
	for _, b := range []matBuilder{{little}, {big}} {
		one := []int32{1, 1}
		shorts := b.array("k", mxDouble, []int32{2, 2}, b.element(3, []int16{1, -2, 3, 4}))
		text := b.array("t", 4, one, b.element(4, uint16('x')))
		cell := b.array("c", 1, one, shorts)
		samples = append(samples,
			sample{b.file(text, shorts, cell), "k=[1 3; -2 4]"},
			sample{b.file(b.compressed(cell), b.compressed(shorts)), "k=[1 3; -2 4]"},
			sample{b.file(b.array("sys", mxStruct, one, b.element(miInt32, int32(2)), b.element(miInt8, "a\x00t\x00"),
				b.array("", 7, one, b.element(7, float32(0.5))), text)), "sys.a=[0.5]"},
			sample{b.file(b.array("L", mxSparse|flagLogical, []int32{2, 1},
				b.element(miInt32, int32(1)), b.element(miInt32, []int32{0, 1}), b.element(miDouble, uint8(1)))), "L=[0; 1]"},
			sample{b.file(b.array("z", mxDouble|flagComplex, one), b.array("n", mxDouble, []int32{1, 1, 2}),
				b.array("e", mxDouble, []int32{0, 3}, b.element(miDouble))), "z=! n=! e=0×3"})
	}
	return samples
}

func npy(descr, order, shape string, values any) string {
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': %s, 'shape': (%s), }\n", descr, order, shape)
	if descr[0] == '>' {
		values = pack(big, values)
	}
	return pack(little, npyMagic+"\x01\x00", uint16(len(header)), header, values)
}

var npySamples = []sample{
	{npy("<f8", "False", "2, 2", []float64{1, 2, 3, 4}), "A=[1 2; 3 4]"},
	{npy(">i2", "True", "2L, 2L", []int16{1, -2, 3, 4}), "A=[1 3; -2 4]"},
	{npy("|b1", "False", "2,", []bool{true, false}) + "mateq variables: Z D", "A=[1; 0]"},
	{npy("<f2", "False", "1, 3", []uint16{0xc100, 1, 0x7c00}), "A=[-2.5 5.960464477539063e-08 +Inf]"},
	{npy(">f4", "False", "", float32(0.5)), "A=[0.5]"},
	{npy("<c16", "False", "1,", []float64{1, 2}), "A=!"},
	{npy("<u1", "False", "1, 1, 2", []byte{1, 2}), "A=!"},
	{pack(little, npyMagic+"\x03\x00", uint32(54), `{"shape":(0,2),"fortran_order":False,"descr":"<f8"}  `+"\n"), "A=0×2"},
}

// npz archives pairs of a name and an array. Without checksums, the changes that
// a fuzzer makes reach the arrays.
func npz(checksums bool, members ...string) string {
	var file bytes.Buffer
	w := zip.NewWriter(&file)
	for k := 0; k < len(members); k += 2 {
		data := []byte(members[k+1])
		header := zip.FileHeader{Name: members[k] + ".npy", CompressedSize64: uint64(len(data)), UncompressedSize64: uint64(len(data))}
		if checksums {
			header.CRC32 = crc32.ChecksumIEEE(data)
		}
		member, _ := w.CreateRaw(&header)
		member.Write(data)
	}
	w.Close()
	return file.String()
}

func npzSamples(t testing.TB) []sample {
	ints := func(shape string, values ...int8) string { return npy("|i1", "False", shape, values) }
	scipy := func(format string, members ...string) string {
		return npz(false, append(members, "format", npy("|S3", "False", "", format), "shape", ints("2,", 2, 2))...)
	}
	return []sample{
		{string(encode(t, writeNPZ, smallVariables()...)), smallSummary},
		{string(encode(t, writeNPZ, smallVariables()[0])), "S=[0 1; 2 3]"},
		{npz(true, "arr_0", ints("2,", 1, 2), "note", npy("<U1", "False", "", 'x')), "A=[1; 2]"},
		{scipy("csc", "indptr", ints("3,", 0, 1, 3), "indices", ints("3,", 1, 0, 0), "data", ints("3,", 1, 2, 3)), "A=[0 5; 1 0]"},
		{scipy("coo", "row", ints("1,", 1), "col", ints("1,", 0), "data", ints("1,", 7)), "A=[0 0; 7 0]"},
		{scipy("coo", "coords", ints("2, 1", 0, 1), "data", ints("1,", 7)), "A=[0 7; 0 0]"},
		{scipy("dia", "offsets", ints("2,", -1, 0), "data", ints("2, 2", 1, 2, 3, 4)), "A=[3 0; 1 4]"},
		{scipy("bsr", "indptr", ints("2,", 0, 1), "indices", ints("1,", 1), "data", ints("1, 2, 1", 8, 9)), "A=[0 8; 0 9]"},
	}
}

func octaveBinarySamples() (samples []sample) {
	for order, header := range map[binary.ByteOrder]string{little: "L\x00", big: "B\x01"} {
		text := func(s string) string { return pack(order, int32(len(s)), s) }
		variable := func(name, kind string, data ...any) string {
			return text(name) + text("") + "\x00\xff" + text(kind) + pack(order, data...)
		}
		five := variable("k", "scalar", "\x07", 5.0)
		for _, s := range []sample{
			{variable("A", "matrix", []int32{-2, 2, 2}, "\x04", []int16{1, -2, 3, 4}) + variable("z", "complex scalar", "\x07", 1.0, 2.0), "A=[1 3; -2 4] z=!"},
			{variable("S", "sparse matrix", []int32{-2, 2, 1, 1, 0, 1, 1}, "\x06", float32(0.5)) + variable("r", "range", "\x07", 1.0, 2.0, 1.0), "S=[0; 0.5] r=[1 2]"},
			{variable("P", "permutation matrix", int32(3), true, []int64{2, 0, 1}) + variable("I", "diagonal matrix", []int32{1, 2}, "\x00\x09"), "P=[0 1 0; 0 0 1; 1 0 0] I=[9 0]"},
			{variable("s", "scalar struct", int32(2), variable("c", "cell", []int32{-2, 1, 1}, five), five), "s.k=[5]"},
			{variable("f", "function handle", text("@<anonymous> 1"), text("@() k"), five) + variable("t", "string", []int32{-2, 1, 2}, "hi") + variable("b", "bool", true), "b=[1]"},
		} {
			samples = append(samples, sample{octaveBinaryMagic + header + s.file, s.want})
		}
	}
	return samples
}
