package matfile

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
)

// A series is a set of file names that differ only in the symbol of a matrix,
// such as A25.mtx and B25.mtx, or grid_A_dc.mat and grid_B_dc.mat.
type series struct{ before, after string }

// In a series, a symbol is a word of its own, or the letters that start one.
var leadingLetters = pattern(`(?:^|[._\- ])(\pL+)`)

// readings returns the symbol that a file would stand for in each series.
func readings(file string) map[series]string {
	stem, _, _ := splitExtension(file)
	found := map[series]string{}
	for _, match := range leadingLetters().FindAllStringSubmatchIndex(stem, -1) {
		if symbol := stem[match[2]:match[3]]; isSymbol(symbol) || symbol == "Ts" {
			found[series{stem[:match[2]], stem[match[3]:]}] = symbol
		}
	}
	return found
}

// seriesWithA returns every series that has an A, as the symbols of its files.
// A small a alone is more likely the English word.
func seriesWithA(items []os.DirEntry) (found []map[string]string) {
	all := map[series]map[string]string{}
	for _, item := range items {
		for s, symbol := range readings(item.Name()) {
			if all[s] == nil {
				all[s] = map[string]string{}
			}
			all[s][item.Name()] = symbol
		}
	}
	for _, files := range all {
		symbols := slices.Collect(maps.Values(files))
		if slices.Contains(symbols, "A") || slices.Contains(symbols, "a") && len(symbols) > 1 {
			found = append(found, files)
		}
	}
	return found
}

// findSeries returns the symbols of the files in the folder's one series with an
// A. If there are several, it returns the files that could be A.
func findSeries(items []os.DirEntry) (symbols map[string]string, rivals []string) {
	found := seriesWithA(items)
	if len(found) == 1 {
		return found[0], nil
	}
	for _, files := range found {
		for file, symbol := range files {
			if strings.EqualFold(symbol, defaultName) {
				rivals = append(rivals, file)
			}
		}
	}
	slices.Sort(rivals)
	return nil, slices.Compact(rivals)
}

// outsideSeries warns of the files that may have been meant to belong to a series.
func outsideSeries(items []os.DirEntry, symbols map[string]string) (notices []string) {
	for _, item := range items {
		if file := item.Name(); symbols != nil && symbols[file] == "" && !isSymbol(memberName(file)) && len(readings(file)) > 0 {
			notices = append(notices, fmt.Sprintf("%s is not taken for a matrix of the model, as its name is unlike that of A's file", file))
		}
	}
	return notices
}
