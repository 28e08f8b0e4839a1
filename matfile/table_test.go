package matfile

import (
	"path/filepath"
	"strings"
	"testing"
)

// A reading is a table, what it holds, and words of its notices, or "" for none.
// Where it holds nothing, the words are those of its error.
type reading struct{ file, want, words string }

var displays = []reading{
	{">> A\n\nA =\n\n   1.0e+03 *\n\n    1.0005    0.0020\n         0   -0.0041\n\n>> ", "[1000.5 2; 0 -4.1]", "factor 1.0e+03 on line 5"},
	{"A = 1.0e-004 *\n 1.1 Inf\n", "[0.00011 +Inf]", "factor"},
	{"1,0E+02;*;\n1,5;2;3\n", "[150 200 300]", "factor"},
	{"A =\n  2×3 single matrix\n  1 2 3\n  4 5 6\n", "[1 2 3; 4 5 6]", ""},
	{"A = 2×3\n  1 2 3\n  4 5 6\n", "[1 2 3; 4 5 6]", ""},
	{"x =\n 1.0e+01 *\n  Columns 1 through 2\n\n 1 2\n 4 5\n\n  Column 3\n\n 3\n 6\n", "[10 20 30; 40 50 60]", "factor"},
	{" Columns 1 and 2:\r\n 1 2\r\n Columns 3 and 4:\r\n 3 4\r\noctave:2> ", "[1 2 3 4]", ""},
	{"1.0e+01 *\n   a b\nx 1 2\n", "[10 20]", "factor"},
	{"Column 1\n5\nColumn 2\n6\n", "[5 6]", ""},
	{"Column 7\n\n5\n6\n", "[5; 6]", ""},
	{"1 2 3 ⋯\n4 5 6\n", "[4 5 6]", "taken for a title"},

	{"103 ×\n1 2\n", "", "looks like a factor"},
	{"2.5 *\n1 2 3\n", "", "looks like a factor"},
	{"1.0e+03 *\n1.0e+03 *\n1\n", "", "line 2"},
	{"1 2\n1.0e+03 *\n3 4\n", "", `line 2: "*" is not a number`},
	{"Columns 1 through 2\n1 2\n", "", "no block follows"},
	{"Columns 3 through 4\n1 2\nColumn 5\n3\n", "", "starts at column 3, not 1"},
	{"Columns 1 through 2\n1 2\nColumn 4\n3\n", "", "line 3: this block starts at column 4, not 3"},
	{"Columns 1 through 2\n1 2\n4 5\nColumn 3\n3\n", "", "has 1 rows, and the first has 2"},
	{"Columns 1 through 2\n1 2\nColumn 3\n3 4\n", "", "line 4"},
	{"A =\n1 2\nB =\n3 4\n", "", "line 3"},
}

var frames = []reading{
	{"0,1,2\n1,2,3\n4,5,6\n7,8,9\n", "[0 1 2; 1 2 3; 4 5 6; 7 8 9]", "may be a header"},
	{"0\t1\t2\n1.5\t2.5\t3.5\n4.5\t5.5\t6.5\n", "[0 1 2; 1.5 2.5 3.5; 4.5 5.5 6.5]", "may be a header"},
	{"0\n1.5\n2.5\n", "[0; 1.5; 2.5]", "may be a header"},
	{"0.0,1,2\n1,2,3\n", "[0 1 2; 1 2 3]", ""},
	{"a,b,c\n0,1,2\n4,2,3\n", "[0 1 2; 4 2 3]", ""},
	{"0 1\n-2 -3\n", "[0 1; -2 -3]", ""},
	{"0\n0\n1\n", "[0; 0; 1]", ""},
	{"\"1\",\"2\"\n1.5,2\n", "[1.5 2]", "taken for a title"},

	{",a,b\nx,1,2\ny z,3,4\n", "[1 2; 3 4]", ""},
	{"Results\n\n,0,1\n\"x, m\",0,1\n2020-01-01,3,4\n", "[0 1; 3 4]", ""},
	{",2020,2021\nx,1,2\n", "[1 2]", ""},
	{",a,b\n5,1,2\n7,3,4\n", "[1 2; 3 4]", `starts with "5" on line 2`},
	{"state,a,b\nx,1,2\ny,3,4\n", "[1 2; 3 4]", "labels"},
	{"state,0,1\nx,1.5,2.5\n", "[1.5 2.5]", "labels"},
	{"state,0,1\n0,7,8\n1,9,6\n", "[7 8; 9 6]", "labels"},
	{"       0  1\nstate      \n0     -1 -4\n1      5 -6\n", "[-1 -4; 5 -6]", "labels"},
	{"       a\nstate\nx    1.5\n", "[1.5]", "labels"},
	{"   0  1\n2 -9  7\n5 -6  4\n", "[-9 7; -6 4]", "labels"},
	{"state,a\n0,7\n1,8\n", "[0 7; 1 8]", "counts the rows"},
	{"x,0,1\ny,-2,-3\n", "[0 1; -2 -3]", "may be a header"},
	{" a b\n0 1.5 2\n1 3 4\n", "[1.5 2; 3 4]", "labels"},
	{",a\nx,1\nTotal,1\n", "[1; 1]", "sums up"},
	{"x\t1\t2\ny\t3\t4\n", "[1 2; 3 4]", "labels"},
	{"     0    1\n0  1.5  2.5\n1  3.5  4.5\n", "[1.5 2.5; 3.5 4.5]", ""},
	{"   a  b\n0  1  2\n1  3  4\n", "[1 2; 3 4]", ""},
	{"\"\";\"V1\";\"V2\"\n\"x.1\";1,5;2\n\"y\";3;4\n", "[1.5 2; 3 4]", ""},
	{"\"V1\" \"V2\"\n\"1\" 1 2\n\"2\" 3 4\n", "[1 2; 3 4]", ""},
	{"\"V1\"\n\"1\" 1,5\n\"2\" 2,5\n", "[1.5; 2.5]", ""},
	{"V1 V2\n1 7 2\n2 3 4\n", "[7 2; 3 4]", ""},
	{"     [,1] [,2]\n[1,]    1    2\n[2,]    3    4\n", "[1 2; 3 4]", ""},
	{",a\n#1,5\nx,6\n", "[6]", "line 2 is taken for a comment"},

	{"Matrix C\n1 0 0\n", "[1 0 0]", ""},
	{"Matrix A\n1 0 0\n2 1 0\n3 0 1\n", "[1 0 0; 2 1 0; 3 0 1]", "first column counts"},
	{"0,1.5,2.5\n1,3.5,4.5\n2,5.5,6.5\n", "[0 1.5 2.5; 1 3.5 4.5; 2 5.5 6.5]", "first column counts"},
	{"Title\nRun 7\n\n1 2\n", "[1 2]", "taken for a title"},

	{",2,3\n4,5,6\n", "", "line 1: cell 1 is empty"},
	{",a,b\nx,,2\n", "", "the header names 2"},
	{",a,b\nx,1,2\ny,,4\n", "", "line 3: cell 2 is empty"},
	{",a,b\nx,1,oops\ny,3,4\n", "", `line 2: "oops"`},
	{",a,b\nx,,\ny,3,4\n", "", "line 2"},
	{",a\nx,1\nEnd\n", "", "line 3: this row has a label but no numbers"},
	{"x,1,oops\ny,3,4\n", "", "line 1"},
	{"x 1\ny 1 2\nz 3 4\n", "", "line 2"},
	{"a,b\n$5,3\n$6,4\n", "", `"$6" is not a number`},
	{"1\n1 2\n", "", "line 2: this row has 2 cells"},
	{"a b\n5 1.5 2\n9 3 4\n", "[5 1.5 2; 9 3 4]", "line 1 has no name for the first column"},
	{"a,b\n1,7,8\n", "[1 7 8]", "no name for the first column"},
	{"state,a\n0,7\n1,8\n2,9\n", "[0 7; 1 8; 2 9]", "counts the rows"},
	{"state,a\n0,7.5\n", "[0 7.5]", "counts the rows"},
	{"Table 1\n", "", "no row of numbers"},
}

func TestDisplaysAndDataFrames(t *testing.T) {
	for _, c := range append(displays, frames...) {
		f, err := Read(filepath.Join(folderOf(t, "t", c.file), "t"))
		switch {
		case err != nil && c.want == "":
			checkRefused(t, err, c.words)
		case err != nil:
			t.Errorf("%q: %v", c.file, err)
		default:
			got, notices := summary(f.entries), strings.Join(f.Notices(), "\n")
			if got != "A="+c.want || !strings.Contains(notices, c.words) || c.words == "" && notices != "" {
				t.Errorf("%q: got %s with %q, want %s with %q", c.file, got, notices, c.want, c.words)
			}
		}
	}
}

// tableSeeds returns every table of the tests that can be read.
func tableSeeds() [][]byte {
	seeds := texts(tableSamples)
	for _, c := range append(displays, frames...) {
		if c.want != "" {
			seeds = append(seeds, []byte(c.file))
		}
	}
	return seeds
}
