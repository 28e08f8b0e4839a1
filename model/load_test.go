package model

import (
	"path/filepath"
	"testing"

	"github.com/mateq/mateq/internal/fixture"
	"github.com/mateq/mateq/matfile"
)

func TestPublicModels(t *testing.T) {
	for name, n := range map[string]int{"iss": 270, "beam": 348, "heat-cont": 200, "rail_1357": 1357, "anemometer": 29008} {
		m, err := Load(fixture.Path(t, "models/"+name+".mat"))
		if err != nil {
			t.Fatal(err)
		}
		path := filepath.Join(t.TempDir(), "copy.mat")
		if err := matfile.Write(path, m.Variables()); err != nil {
			t.Fatal(err)
		}
		if m, err = Load(path); err != nil || m.B.RawMatrix().Rows != n {
			t.Fatal(name, err)
		}
	}
}
