// Command gen writes the assembly of package kernel. It is a module of its own
// so that mateq's users do not inherit avo.
package main

import asm "github.com/mmcloughlin/avo/build"

func main() {
	asm.ConstraintExpr("!noasm")
	masks, expansions := maskTable(), expandTable()
	for _, s := range []isa{
		{name: "AVX512", lanes: 8, tileRows: 8, tileVectors: 3},
		{name: "AVX2", lanes: 4, tileRows: 6, tileVectors: 2, masks: masks},
	} {
		s.multiply()
		s.dot()
		s.axpy()
		s.addProducts()
		s.axpyPrecise()
		s.rot()
		s.gather()
		s.sparseMul()
		s.substitute()
		s.transpose()
		s.extendAdd(expansions)
		s.sliced()
		s.dot32()
		s.combine32()
		s.times32()
		s.addGathered32()
		if s.wide() {
			s.factorBlock()
		} else {
			s.clearSmall()
			s.addSmall(expansions)
			s.eliminateSmall()
		}
	}
	sparseMulVector()
	signs := signTable()
	columnSweeper{sweeper{lanes: 1, stride: 1}}.generate()
	for _, lanes := range []int{2, 4, 8} {
		sweeper{lanes: lanes, stride: lanes}.generate()
		sweeper{lanes, lanes, true, signs}.generate()
	}
	pairedSweeper{sweeper{lanes: 4, stride: 8}}.generate()
	asm.Generate()
}
