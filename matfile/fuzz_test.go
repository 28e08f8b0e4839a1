package matfile

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
)

// fuzz feeds a parser whatever it would accept. Every error must be an input
// error, and every matrix must come back from a MAT file unchanged.
func fuzz(f *testing.F, accepts func([]byte) bool, parser func([]byte, *budget) (contents, error), seeds ...[]byte) {
	for _, seed := range seeds {
		if _, err := parser(seed, newBudget()); err != nil {
			f.Fatalf("the seed %q is refused: %v", seed, err)
		}
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if accepts != nil && !accepts(data) {
			return
		}
		before := bytes.Clone(data)
		found, err := parser(data, &budget{left: 1 << 20})
		if !bytes.Equal(data, before) {
			t.Fatal("the input was modified")
		}
		for _, e := range found.entries {
			var m mat.Matrix
			if err == nil {
				m, err = e.load()
			}
			if err != nil {
				break
			}
			// The budget does not cover columns, which cost memory only on writing.
			if _, cols := m.Dims(); cols < 1<<16 {
				again, err := parseMAT5(encode(t, writeMAT5, Variable{"A", m}), newBudget())
				if err != nil {
					t.Fatal(err)
				}
				copied, _ := again.entries[0].load()
				checkSame(t, copied, m)
			}
		}
		if err != nil && !errors.Is(err, fault.ErrInput) && !errors.Is(err, fault.ErrMemory) {
			t.Fatalf("%v blames neither the input nor the memory", err)
		}
	})
}

func encode(t testing.TB, write func(*bufio.Writer, []Variable) error, variables ...Variable) []byte {
	t.Helper()
	var file bytes.Buffer
	w := bufio.NewWriter(&file)
	if err := errors.Join(write(w, variables), w.Flush()); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func zipped(data []byte) []byte {
	var file bytes.Buffer
	w := gzip.NewWriter(&file)
	w.Write(data)
	w.Close()
	return file.Bytes()
}

func texts(samples []sample) (seeds [][]byte) {
	for _, s := range samples {
		seeds = append(seeds, []byte(s.file))
	}
	return seeds
}

func FuzzMarket(f *testing.F) { fuzz(f, isMarket, parseMarket, texts(marketSamples)...) }
func FuzzOctave(f *testing.F) { fuzz(f, isOctave, parseOctave, texts(octaveSamples)...) }
func FuzzTable(f *testing.F)  { fuzz(f, nil, parseTable, tableSeeds()...) }
func FuzzMAT4(f *testing.F)   { fuzz(f, nil, parseMAT4, texts(mat4Samples(f))...) }
func FuzzMAT5(f *testing.F)   { fuzz(f, isMAT5, parseMAT5, texts(mat5Samples(f))...) }
func FuzzMAT73(f *testing.F)  { fuzz(f, nil, parseMAT73, texts(mat73Samples)...) }
func FuzzNPY(f *testing.F)    { fuzz(f, nil, parseNPY, texts(npySamples)...) }
func FuzzNPZ(f *testing.F)    { fuzz(f, nil, parseNPZ, texts(npzSamples(f))...) }

func FuzzBinaryOctave(f *testing.F) { fuzz(f, nil, parseOctaveBinary, texts(octaveBinarySamples())...) }

// FuzzDetect covers the recognition of formats, gzip and the text encodings.
func FuzzDetect(f *testing.F) { fuzz(f, nil, parse, texts(wrappedSamples)...) }
