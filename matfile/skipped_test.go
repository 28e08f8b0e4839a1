package matfile

import (
	"path/filepath"
	"testing"

	"github.com/mateq/mateq/internal/fixture"
)

func TestMessagesSayWhatAVariableIs(t *testing.T) {
	b, one := matBuilder{little}, []int32{1, 1}
	opaque := b.element(miMatrix, b.element(miUint32, uint32(mxOpaque), uint32(0)), b.element(miInt8, "C"), b.element(miInt8, "MCOS"), b.element(miInt8, "sparss"))
	for _, c := range []struct{ file, name, words string }{
		{b.file(b.compressed(opaque)), "C", "C is a MATLAB or Octave object of class sparss"},
		{b.file(opaque), "A", "= sparssdata(C)"},
		{b.file(b.array("T", mxObject, one, b.element(miInt8, "table"))), "T", "class table"},
		{b.file(b.compressed(b.array("c", mxCell, one))), "C", "c is a cell array"},
		{b.file(b.array("s", mxStruct, []int32{1, 2})), "s", "s is an array of structs"},
		{octave("G", "class", "# classname: tf\n# length: 0") + octave("x", "scalar", "1"), "A", "it holds x; G is a MATLAB or Octave object"},
		{mat73Samples[3].file, "A.t", "A.t is text"},
	} {
		f, err := Read(filepath.Join(folderOf(t, "f", c.file), "f"))
		if err != nil {
			t.Fatal(err)
		}
		if f.Has(c.name) {
			t.Errorf("%s should count as absent", c.name)
		}
		_, err = f.Matrix(c.name)
		checkRefused(t, err, c.words)
	}
}

func TestObjectFromMATLAB(t *testing.T) {
	_, err := Read(fixture.Path(t, "models/mcs.mat") + ":mcs_sys")
	checkRefused(t, err, "dssdata(mcs_sys)")
}
