package matfile

import (
	"bytes"
	"path/filepath"
	"strings"
	"sync"

	"gonum.org/v1/gonum/mat"
)

// When several variables go to a format that holds one matrix, the first goes
// to the file that was named and each other one to a companion beside it. The
// first file lists them in its manifest, so that a companion left over from an
// earlier write is never taken for a part of this one.
const manifestPrefix = "mateq variables:"

func formatManifest(variables []Variable) string {
	text := manifestPrefix
	for _, v := range variables {
		text += " " + v.Name
	}
	return text
}

// parseManifest returns the names in a comment, or nil if it is no manifest.
func parseManifest(comment []byte) []string {
	text, ok := bytes.CutPrefix(bytes.TrimLeft(comment, "%# "), []byte(manifestPrefix))
	if !ok {
		return nil
	}
	names := strings.Fields(string(bytes.TrimRight(text, ",;\t\r\n ")))
	for _, name := range names {
		if name != identifier(name) {
			return nil
		}
	}
	return names
}

// splitExtension separates a path from its extension, which includes a ".gz".
func splitExtension(path string) (stem, extension string, zipped bool) {
	stem = path
	if zipped = strings.EqualFold(filepath.Ext(stem), ".gz"); zipped {
		stem = stem[:len(stem)-len(".gz")]
	}
	stem = strings.TrimSuffix(stem, filepath.Ext(stem))
	return stem, path[len(stem):], zipped
}

// companionPath returns out.D.mtx for the variable D beside out.mtx.
func companionPath(path, name string) string {
	stem, extension, _ := splitExtension(path)
	return stem + "." + name + extension
}

// withCompanions returns the entries of a file and of those that it lists.
func withCompanions(path string, found contents, visited *visits) []entry {
	if len(found.manifest) == 0 {
		return found.entries
	}
	entries := []entry{{name: found.manifest[0], load: found.entries[0].load}}
	for _, name := range found.manifest[1:] {
		entries = append(entries, entry{name: name, load: sync.OnceValues(func() (mat.Matrix, error) {
			m, err := readMember(companionPath(path, name), name, false, visited)
			return m, at(name+" was written to a file beside it", err)
		})})
	}
	return entries
}
