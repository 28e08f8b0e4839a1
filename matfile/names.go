package matfile

import (
	"fmt"
	"slices"
	"strings"
)

// maxName is the longest name that MATLAB and Octave accept.
const maxName = 63

// matlabKeywords are the words that its iskeyword lists.
var matlabKeywords = strings.Fields(`break case catch classdef continue else elseif end for function global if
	otherwise parfor persistent return spmd switch try while`)

// identifier returns the nearest name that Write accepts: one of ASCII letters,
// digits and underscores, with no digit first.
func identifier(name string) string {
	name = strings.Map(func(r rune) rune {
		if r < 128 && (isLetter(byte(r)) || isDigit(byte(r))) {
			return r
		}
		return '_'
	}, name)
	if name == "" || isDigit(name[0]) {
		name = "x" + name
	}
	return name[:min(len(name), maxName)]
}

// matlabName returns the nearest name that MATLAB accepts too.
func matlabName(name string) string {
	if name = identifier(name); name[0] == '_' || slices.Contains(matlabKeywords, name) {
		return identifier("x" + name)
	}
	return name
}

// rename gives a name that MATLAB accepts to each variable whose own is taken,
// or is one that accepted would change. It returns a notice for each.
func rename(variables []Variable, accepted func(string) string) (notices []string) {
	taken := map[string]bool{}
	var unfit []*Variable
	for k, v := range variables {
		if taken[v.Name] || v.Name != accepted(v.Name) {
			unfit = append(unfit, &variables[k])
		} else {
			taken[v.Name] = true
		}
	}
	nextSuffix := map[string]int{}
	for _, v := range unfit {
		name, why := matlabName(v.Name), "MATLAB does not accept that name"
		if name == v.Name {
			why = "another variable has that name"
		}
		for stem := fmt.Sprintf("%.50s", name); taken[name]; nextSuffix[stem]++ {
			name = fmt.Sprintf("%s_%d", stem, 2+nextSuffix[stem])
		}
		notices = append(notices, fmt.Sprintf("%s becomes %s, as %s", v.Name, name, why))
		v.Name, taken[name] = name, true
	}
	return notices
}
