package textfile

import (
	"errors"
	"slices"
	"testing"
)

func TestLines(t *testing.T) {
	want := []string{"a b", "", "α"}
	for _, data := range []string{
		"a b\n\nα", "a b\r\n\r\nα\r\n", "a b\r\rα\r", "a b\n\rα\n", "a b\r\r\n\r\r\nα", "\ufeffa b\n\nα\n\x1a",
		"\xff\xfea\x00 \x00b\x00\r\x00\r\x00\xb1\x03",
		"\xfe\xff\x00a\x00 \x00b\x00\n\x00\n\x03\xb1",
		"a\x00 \x00b\x00\n\x00\n\x00\xb1\x03",
		"\x00a\x00 \x00b\x00\n\x00\n\x03\xb1",
		"\xff\xfe\x00\x00a\x00\x00\x00 \x00\x00\x00b\x00\x00\x00\n\x00\x00\x00\n\x00\x00\x00\xb1\x03\x00\x00",
	} {
		if got := Lines([]byte(data)); !slices.Equal(got, want) {
			t.Errorf("%q: got %q", data, got)
		}
	}
}

func TestDecodeAsksBeforeItCopies(t *testing.T) {
	refused := errors.New("no memory")
	for data, want := range map[string]error{"1\r\n2\n": nil, "\ufeff1": nil, "1\r2": refused, "\xff\xfe1\x00": refused} {
		if _, err := Decode([]byte(data), func(int) error { return refused }); err != want {
			t.Errorf("%q: got %v, want %v", data, err, want)
		}
	}
}
