package matfile

import (
	"bytes"
	"compress/zlib"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/fixture"
	"github.com/mateq/mateq/matfile/internal/hdf5"
)

// h5py runs testdata/mat73.py in a folder.
func h5py(t *testing.T, dir string, args ...string) {
	t.Helper()
	script, _ := filepath.Abs(filepath.Join("testdata", "mat73.py"))
	peer := exec.Command(pythonWith(t, "h5py, scipy"), append([]string{script}, args...)...)
	peer.Dir = dir
	if output, err := peer.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
}

// checkLikeH5py compares every matrix in the files with what h5py finds.
func checkLikeH5py(t *testing.T, paths ...string) {
	dir := t.TempDir()
	h5py(t, dir, append([]string{"read"}, paths...)...)
	for _, path := range paths {
		got, err := Read(path)
		want, peerErr := Read(filepath.Join(dir, strings.TrimSuffix(filepath.Base(path), ".mat")+".npz"))
		if err != nil || peerErr != nil {
			t.Fatal(err, peerErr)
		}
		for _, name := range slices.Concat(got.Names(), want.Names()) {
			m, err := got.Matrix(name)
			expected, peerErr := want.Matrix(name)
			if err == nil && peerErr == nil {
				checkSame(t, m, expected)
			} else if message := fmt.Sprint(err); want.Has(name) || !strings.HasSuffix(message, isComplex) && !strings.HasSuffix(message, isNotMatrix) {
				t.Errorf("%s in %s: we say %v, and h5py %v", name, path, err, peerErr)
			}
		}
	}
}

func TestMAT73FromMATLAB(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join(fixture.Path(t, "formats/mat73"), "*.mat"))
	checkLikeH5py(t, append(paths, fixture.Path(t, "formats/mat/testhdf5_7.4_GLNX86.mat"), fixture.Path(t, "models/mor_4813_10.mat"))...)
}

func TestMAT73FromH5py(t *testing.T) {
	dir := t.TempDir()
	h5py(t, dir, "write")
	path := filepath.Join(dir, "made.mat")
	checkLikeH5py(t, path)
	_, err := Read(path + ":plant")
	checkRefused(t, err, "dssdata(plant)")
}

// A mat73Builder puts a small file together from the description of HDF5. Each
// method appends a structure and returns its address.
type mat73Builder struct{ data []byte }

const noAddress = uint64(math.MaxUint64)

func (b *mat73Builder) add(values ...any) uint64 {
	const superblockSize = 96
	address := superblockSize + len(b.data)
	b.data = append(b.data, pack(little, values...)...)
	return uint64(address)
}

func (b *mat73Builder) file(root uint64) string {
	end := mat73HeaderSize + b.add()
	return pack(little, fmt.Sprintf("%-124s\x00\x02IM%384s", "MATLAB 7.3", ""), hdf5.Signature, []byte{0, 0, 0, 0, 0, 8, 8, 0}, []uint16{4, 16, 0, 0},
		[]uint64{mat73HeaderSize, noAddress, end, noAddress, 0, root, 0, 0, 0}, b.data)
}

func filledUp(field string) string {
	return field + strings.Repeat("\x00", padded(len(field))-len(field))
}

func h5Message(kind uint16, values ...any) string {
	body := filledUp(pack(little, values...))
	return pack(little, kind, uint16(len(body)), uint32(0), body)
}

func h5Space(shape ...uint64) string {
	return pack(little, []byte{1, byte(len(shape)), 0, 0, 0, 0, 0, 0}, shape)
}

var (
	h5Double = pack(little, []byte{0x11, 0x20, 63, 0}, uint32(8), []uint16{0, 64}, []byte{52, 11, 0, 52}, uint32(1023))
	h5Byte   = pack(little, uint32(0x10), uint32(1), []uint16{0, 8})
)

func h5Attribute(name, datatype, value string) string {
	return h5Message(0x0c, []uint16{1, uint16(len(name) + 1), uint16(len(datatype)), 8}, filledUp(name+"\x00"), filledUp(datatype), h5Space(), value)
}

func h5Class(class string) string {
	return h5Attribute("MATLAB_class", pack(little, uint32(0x13), uint32(len(class))), class)
}

func (b *mat73Builder) object(messages ...string) uint64 {
	body := strings.Join(messages, "")
	return b.add([]uint16{1, uint16(len(messages))}, []uint32{1, uint32(len(body)), 0}, body)
}

// group takes the names of its members, between spaces, and their addresses.
func (b *mat73Builder) group(list string, members []uint64, attributes ...string) uint64 {
	var names, entries string
	for k, address := range members {
		entries += pack(little, []uint64{uint64(len(names)), address, 0, 0, 0})
		names += strings.Fields(list)[k] + "\x00"
	}
	heap := b.add("HEAP", uint32(0), uint64(len(names)), noAddress, b.add(names))
	node := b.add("SNOD", []uint16{1, uint16(len(members))}, entries)
	tree := b.add("TREE", []uint16{0, 1}, []uint64{noAddress, noAddress, 0, node, 0})
	return b.object(append(attributes, h5Message(0x11, tree, heap))...)
}

func (b *mat73Builder) bytes(values string, attributes ...string) uint64 {
	layout := h5Message(8, []byte{3, 0}, uint16(len(values)), values)
	return b.object(append(attributes, h5Message(1, h5Space(uint64(len(values)))), h5Message(3, h5Byte), layout)...)
}

// chunked stores doubles in chunks of 2×2, of which only those at the given
// corners are written. Each holds 1, 2, 3 and 4.
func (b *mat73Builder) chunked(shape []uint64, compress bool, corners ...[2]uint64) uint64 {
	stored := pack(little, []float64{1, 2, 3, 4})
	messages := []string{h5Class("double"), h5Message(1, h5Space(shape...)), h5Message(3, h5Double)}
	if compress {
		var block bytes.Buffer
		w := zlib.NewWriter(&block)
		w.Write([]byte(stored))
		w.Close()
		stored = block.String()
		messages = append(messages, h5Message(0x0b, []byte{1, 1, 0, 0, 0, 0, 0, 0}, []uint16{1, 0, 0, 0}))
	}
	var keys string
	for _, corner := range corners {
		keys += pack(little, uint64(len(stored)), corner, uint64(0), b.add(stored))
	}
	tree := b.add("TREE", []uint16{1, uint16(len(corners))}, noAddress, noAddress, keys)
	return b.object(append(messages, h5Message(8, []byte{3, 2, 3}, tree, []uint32{2, 2, 8}))...)
}

// mat73With returns a file whose one variable A is what build adds.
func mat73With(build func(b *mat73Builder) uint64) string {
	var b mat73Builder
	return b.file(b.group("A", []uint64{build(&b)}))
}

var mat73Samples = []sample{
	{mat73With(func(b *mat73Builder) uint64 {
		return b.object(h5Class("double"), h5Message(1, h5Space(2, 1)), h5Message(3, h5Double), h5Message(8, []byte{3, 1}, b.add(1.5, 2.5), uint64(16)))
	}), "A=[1.5 2.5]"},
	{mat73With(func(b *mat73Builder) uint64 { return b.chunked([]uint64{3, 3}, true, [2]uint64{0, 2}, [2]uint64{2, 0}) }), "A=[0 0 1; 0 0 2; 1 3 0]"},
	{mat73With(func(b *mat73Builder) uint64 {
		return b.chunked([]uint64{3, 2}, false, [2]uint64{0, 0}, [2]uint64{2, 0})
	}), "A=[1 3 1; 2 4 2]"},
	{mat73With(func(b *mat73Builder) uint64 {
		s := b.group("data ir jc", []uint64{b.bytes("\x07"), b.bytes("\x01"), b.bytes("\x00\x01\x01")}, h5Class("double"), h5Attribute("MATLAB_sparse", h5Byte, "\x02"))
		e := b.bytes("\x03\x00", h5Class("double"), h5Attribute("MATLAB_empty", h5Byte, "\x01"))
		return b.group("S e t u", []uint64{s, e, b.bytes("text", h5Class("char")), b.bytes("no class")}, h5Class("struct"))
	}), "A.S=[0 0; 7 0] A.e=3×0 A.u=!"},
}

func readEverything(data []byte, limit *budget) error {
	found, err := parse(data, limit)
	for _, e := range found.entries {
		_, failure := e.load()
		err = errors.Join(err, failure)
	}
	return err
}

func TestMAT73Refusals(t *testing.T) {
	chunks := func(side uint64, corners ...[2]uint64) string {
		return mat73With(func(b *mat73Builder) uint64 { return b.chunked([]uint64{side, side}, true, corners...) })
	}
	whole := mat73Samples[1].file
	damaged := []byte(whole)
	damaged[strings.Index(whole, "TREE")-1]++ // The checksum of the last chunk.
	for _, c := range []struct{ file, words string }{
		{whole[:len(whole)-1], "cut off"},
		{string(damaged), "a compressed chunk is damaged"},
		{strings.Replace(whole, hdf5.Signature+"\x00", hdf5.Signature+"\x03", 1), "version 3 of the superblock"},
		{chunks(1<<20, [2]uint64{}), "only 4 of an array's 1099511627776 entries"},
		{chunks(4, [2]uint64{}, [2]uint64{}), "index of an array's chunks"},
		{chunks(4, [2]uint64{4, 0}), "index of an array's chunks"},
		{chunks(4, [2]uint64{1, 0}), "index of an array's chunks"},
		{mat73With(func(b *mat73Builder) uint64 {
			s := b.group("", nil, h5Class("struct"))
			return b.group("a b", []uint64{s, s}, h5Class("struct"))
		}), "linked twice"},
		{mat73With(func(b *mat73Builder) uint64 { return b.object(h5Message(0x10, b.add()+16, uint64(24))) }), "object header"},
	} {
		checkRefused(t, readEverything([]byte(c.file), &budget{left: 1 << 20}), c.words)
	}
	checkTooLarge(t, readEverything([]byte(chunks(1000, [2]uint64{})), &budget{left: 1 << 20}))
}

// These files have no checksums, so damage may go unseen, but must do no more.
func TestMAT73SurvivesDamage(t *testing.T) {
	data, err := os.ReadFile(fixture.Path(t, "formats/mat73/sparse.mat"))
	if err != nil {
		t.Fatal(err)
	}
	for k := mat73HeaderSize; k < len(data); k += 3 {
		data[k] ^= 0x81
		if err := readEverything(data, &budget{left: 1 << 20}); err != nil && !errors.Is(err, fault.ErrInput) && !errors.Is(err, fault.ErrMemory) {
			t.Errorf("byte %d: %v blames neither the input nor the memory", k, err)
		}
		data[k] ^= 0x81
	}
}
