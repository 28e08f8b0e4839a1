// Mateq solves Lyapunov, Sylvester and Riccati equations and reduces linear models.
// Run "mateq help" for its commands.
package main

import (
	"os"

	"github.com/mateq/mateq/cmd/mateq/internal/cli"
)

// version is set for a release with -ldflags "-X main.version=…".
var version string

func main() {
	os.Exit(cli.Main(version, os.Args[1:], os.Stdout, os.Stderr))
}
