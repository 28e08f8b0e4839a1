package main

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
)

// The two files, as far as they are written.
var assembly, declarations bytes.Buffer

// The state of the function being written.
var (
	parameters []string
	free       []gp
	labels     int
)

// gp is a general-purpose register.
type gp int

func (r gp) String() string { return fmt.Sprintf("R%d", int(r)) }

// The operating system may own R18. From R27 on, the registers belong to the
// assembler, the goroutine, the frame and the return address.
const platformRegister, firstReserved gp = 18, 27

func emit(format string, operands ...any) {
	fmt.Fprintf(&assembly, "\t"+format+"\n", operands...)
}

// function emits a leaf function without a frame. Each of its parameters, and
// its result if it has one, must take eight bytes.
func function(name, signature string, body func()) {
	list, result, _ := strings.Cut(strings.TrimPrefix(signature, "("), ")")
	parameters, free, labels = nil, nil, 0
	for parameter := range strings.SplitSeq(list, ",") {
		parameters = append(parameters, strings.Fields(parameter)[0])
	}
	if result != "" {
		parameters = append(parameters, "ret")
	}
	for r := range firstReserved {
		if r != platformRegister {
			free = append(free, r)
		}
	}
	fmt.Fprintf(&declarations, "\n//go:noescape\nfunc %s%s\n", name, signature)
	fmt.Fprintf(&assembly, "\n// func %s%s\nTEXT ·%[1]s(SB), NOSPLIT, $0-%[3]d\n", name, signature, 8*len(parameters))
	body()
	emit("RET")
}

// register returns an unused register. It stays taken until the enclosing scope
// ends, and the body of every loop and branch is a scope.
func register() gp {
	if len(free) == 0 {
		panic("out of general-purpose registers")
	}
	r := free[0]
	free = free[1:]
	return r
}

func scope(body func()) {
	before := free
	body()
	free = before
}

// slot returns the address of a parameter.
func slot(name string) string {
	i := slices.Index(parameters, name)
	if i < 0 {
		panic("no parameter " + name)
	}
	return fmt.Sprintf("%s+%d(FP)", name, 8*i)
}

// fetch returns a new register that holds the word at a source operand.
func fetch(format string, operands ...any) gp {
	r := register()
	emit("MOVD %s, %v", fmt.Sprintf(format, operands...), r)
	return r
}

func argument(name string) gp { return fetch("%s", slot(name)) }
func clone(from gp) gp        { return fetch("%v", from) }

// stride loads an argument that counts float64s, as bytes.
func stride(name string) gp {
	r := argument(name)
	emit("LSL $3, %v", r)
	return r
}

// rowPointers returns the addresses of count rows, of which first is the first.
func rowPointers(first, step gp, count int) []gp {
	rows := []gp{first}
	for i := 1; i < count; i++ {
		rows = append(rows, register())
		emit("ADD %v, %v, %v", step, rows[i-1], rows[i])
	}
	return rows
}
