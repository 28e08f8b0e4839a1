package main

import "fmt"

// A vector register is named by its number, and holds two float64s. A run of
// float64s lies in consecutive registers; if its length is odd, the last has
// only its low lane in use.

// vectors returns the number of registers that a run takes.
func vectors(length int) int { return (length + 1) / 2 }

// element is one lane of a vector register.
type element struct{ register, lane int }

// entry returns element i of the run that starts in register first.
func entry(first, i int) element { return element{first + i/2, i % 2} }

// word emits an instruction that Go's assembler lacks. The comment gives it in
// Arm's syntax, where the destination comes first.
func word(code uint32, format string, operands ...any) {
	emit("WORD $0x%08x // %s", code, fmt.Sprintf(format, operands...))
}

// fields places the register numbers Rd, Rn and Rm in an instruction.
func fields(d, n, m int) uint32 { return uint32(m<<16 | n<<5 | d) }

// byElement is an instruction that multiplies a vector by one element.
type byElement struct {
	name   string
	opcode uint32
}

var (
	fmla = byElement{"fmla", 0b0001} // d += n·e
	fmls = byElement{"fmls", 0b0101} // d −= n·e
	fmul = byElement{"fmul", 0b1001} // d = n·e
)

// run applies the instruction to the runs of the given length at d and n. An
// odd end takes the scalar form, which clears the unused lane.
func (op byElement) run(length, d, n int, e element) {
	for i := range vectors(length) {
		code := op.opcode<<12 | uint32(e.lane)<<11 | fields(d+i, n+i, e.register)
		if 2*i+1 == length {
			word(0x5fc00000|code, "%s d%d, d%d, v%d.d[%d]", op.name, d+i, n+i, e.register, e.lane)
		} else {
			word(0x4fc00000|code, "%s v%d.2d, v%d.2d, v%d.d[%d]", op.name, d+i, n+i, e.register, e.lane)
		}
	}
}

// addLanes emits d = n + m, lane by lane.
func addLanes(d, n, m int) {
	word(0x4e60d400|fields(d, n, m), "fadd v%d.2d, v%d.2d, v%d.2d", d, n, m)
}

// multiplyLanes emits d = n·m, lane by lane.
func multiplyLanes(d, n, m int) {
	word(0x6e60dc00|fields(d, n, m), "fmul v%d.2d, v%d.2d, v%d.2d", d, n, m)
}

// sumLanes leaves the sum of a register's two lanes in the low one.
func sumLanes(v int) {
	word(0x7e70d800|fields(v, v, 0), "faddp d%d, v%d.2d", v, v)
}

// zip sets d to the given lane of low, followed by that of high.
func zip(d, low, high, lane int) {
	emit("VZIP%d V%d.D2, V%d.D2, V%d.D2", lane+1, high, low, d)
}

// swapLanes sets d to n with its lanes exchanged.
func swapLanes(d, n int) { emit("VEXT $8, V%d.B16, V%[1]d.B16, V%d.B16", n, d) }

// zero clears count registers from first on.
func zero(first, count int) {
	for i := range count {
		emit("VMOVI $0, V%d.B16", first+i)
	}
}
