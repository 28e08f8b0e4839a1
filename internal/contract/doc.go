// Package contract holds the tests of the module as a whole: that its public
// API stays compatible with api.txt, and that its packages are layered.
package contract
