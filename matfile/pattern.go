package matfile

import (
	"regexp"
	"sync"
)

// pattern compiles a regular expression on its first use. Compiling all of them at the
// start would take a tenth of the time of a command on a small model.
func pattern(expression string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
}
