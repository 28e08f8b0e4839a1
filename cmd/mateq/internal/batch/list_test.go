package batch

import (
	"encoding/binary"
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/mateq/mateq/fault"
)

const sampleList = "\ufeff# a comment\r\n\r\n" +
	"lyapunov \"my model.mat\"\t--tol 1e-8 # it's loose\r\n" +
	"hsv C:\\models\\run#2.mat -o='a \"b\"'.mat ''\n" +
	"info 'open\n" +
	"info $HOME/*.mat;ls"

func TestParse(t *testing.T) {
	lines, err := Parse([]byte(sampleList))
	if err != nil || len(lines) != 4 {
		t.Fatal(lines, err)
	}
	if bad := lines[2].Err; !errors.Is(bad, fault.ErrInput) || lines[2].Number != 5 {
		t.Errorf("an open quote gives %v", bad)
	}
	want := []Line{
		{Number: 3, Words: []string{"lyapunov", "my model.mat", "--tol", "1e-8"}},
		{Number: 4, Words: []string{"hsv", `C:\models\run#2.mat`, `-o=a "b".mat`, ""}},
		{Number: 6, Words: []string{"info", "$HOME/*.mat;ls"}},
	}
	if got := slices.Delete(lines, 2, 3); !reflect.DeepEqual(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	if _, err := Parse([]byte("MATLAB 5.0\x00\x01")); !errors.Is(err, fault.ErrInput) {
		t.Errorf("a binary file gives %v", err)
	}
}

func TestEncodingsAndLineEnds(t *testing.T) {
	want := []Line{{Number: 2, Words: []string{"info", "é.mat"}}, {Number: 3, Words: []string{"info"}}}
	for _, end := range []string{"\n", "\r\n", "\r"} {
		text := strings.Join([]string{"\ufeff# jobs", "info é.mat", "info", ""}, end)
		forms := [][]byte{[]byte(text), nil, nil}
		for _, unit := range utf16.Encode([]rune(text)) {
			forms[1], forms[2] = binary.LittleEndian.AppendUint16(forms[1], unit), binary.BigEndian.AppendUint16(forms[2], unit)
		}
		for _, data := range forms {
			if got, err := Parse(data); err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("%q gives %q, %v", data, got, err)
			}
		}
	}
}

// FuzzParse checks that every command, once printed, is read back as it was.
func FuzzParse(f *testing.F) {
	f.Add(sampleList)
	f.Add("a\"\"b '#' \xe9\xa0 \"'\"")
	f.Fuzz(func(t *testing.T, text string) {
		lines, _ := Parse([]byte(text))
		last := 0
		for _, line := range lines {
			if line.Number <= last || len(line.Words) == 0 {
				t.Fatalf("line %q follows line %d", line, last)
			}
			last = line.Number
			if line.Err != nil {
				continue
			}
			again, err := Parse([]byte(line.String()))
			if err != nil || len(again) != 1 || !slices.Equal(again[0].Words, line.Words) {
				t.Fatalf("%q is read back as %q: %v", line.Words, again, err)
			}
		}
	})
}
