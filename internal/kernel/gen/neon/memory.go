package main

import (
	"fmt"
	"strings"
)

// transfer moves runs between memory and registers, in one direction. It touches
// no byte outside the run, and a load clears the unused lane at an odd end.
type transfer bool

const load, store transfer = false, true

// instruction moves 1, 2 or 4 float64s. The suffix selects an addressing mode.
func (t transfer) instruction(length, v int, suffix, address string) {
	name, registers := "FMOVD", fmt.Sprintf("F%d", v)
	switch length {
	case 2:
		name = "FMOVQ"
	case 4:
		name, registers = "FLDPQ", fmt.Sprintf("(F%d, F%d)", v, v+1)
		if t == store {
			name = "FSTPQ"
		}
	}
	if t == store {
		emit("%s%s %s, %s", name, suffix, registers, address)
	} else {
		emit("%s%s %s, %s", name, suffix, address, registers)
	}
}

// at moves the run that lies offset bytes after base.
func (t transfer) at(length, v int, base gp, offset int) {
	for length > 0 {
		piece := min(length, 2)
		if length >= 4 && offset%16 == 0 { // A pair of registers has no other offsets.
			piece = 4
		}
		t.instruction(piece, v, "", fmt.Sprintf("%d(%v)", offset, base))
		length, v, offset = length-piece, v+piece/2, offset+8*piece
	}
}

// next moves the run at base, and advances base past it.
func (t transfer) next(length, v int, base gp) {
	if length == 1 || length == 2 || length == 4 {
		t.instruction(length, v, ".P", fmt.Sprintf("%d(%v)", 8*length, base))
		return
	}
	t.at(length, v, base, 0)
	emit("ADD $%d, %v", 8*length, base)
}

// row moves the run of at most eight float64s at base, and adds step to base.
func (t transfer) row(length, v int, base, step gp) {
	if t == store || length%2 == 1 {
		t.at(length, v, base, 0)
		emit("ADD %v, %v", step, base)
		return
	}
	var list []string
	for i := range vectors(length) {
		list = append(list, fmt.Sprintf("V%d.D2", v+i))
	}
	emit("VLD1.P (%v)(%v), [%s]", base, step, strings.Join(list, ", "))
}

// loadIndexed loads one or two float64s from base + offset.
func loadIndexed(length, v int, base, offset gp) {
	if length == 1 {
		emit("FMOVD (%v)(%v), F%d", base, offset, v)
		return
	}
	word(0x3ce06800|fields(v, int(base), int(offset)), "ldr q%d, [x%d, x%d]", v, base, offset)
}

// prefetch asks for the cache line at base + offset, which need not be mapped.
func prefetch(base, offset gp) {
	word(0xf8a06800|fields(0, int(base), int(offset)), "prfm pldl1keep, [x%d, x%d]", base, offset)
}

// scalarArgument loads a float64 parameter into the low lane of register v.
func scalarArgument(name string, v int) element {
	emit("FMOVD %s, F%d", slot(name), v)
	return element{v, 0}
}

// nextIndex loads the int32 at list, and advances list past it.
func nextIndex(list gp) gp {
	i := register()
	emit("MOVW.P 4(%v), %v", list, i)
	return i
}

// nextRow returns the address of the row of a matrix that nextIndex names.
func nextRow(list, base, step gp) gp {
	row := nextIndex(list)
	emit("MADD %v, %v, %v, %[3]v", step, base, row)
	return row
}
