//go:build mpi

package mumps

// Rough times in seconds, fitted to heat3d and convdiff2d on one rank.
const (
	secondsPerFlop        = 1 / 25e9
	secondsPerEntry       = 20e-9 // Assembly and the small fronts.
	secondsPerSweptEntry  = 2e-9
	secondsPerColumnEntry = 0.1e-9

	// The work for each row, which more ranks do little to shorten.
	secondsToFactorRow = 2e-6
	secondsToSolveRow  = 550e-9
	secondsToCopyRow   = 65e-9
)

// setCosts enters the time and the memory of a factorization. A planner weighs the
// times against its own work on rank 0, so the shared work is divided by the ranks.
// The memory is that of one node, as a limit on it is.
func (p *pencil) setCosts(e estimate) {
	t, ranks, rows := &p.traits, float64(p.solver.Ranks()), float64(p.Dim())
	swept := e.entries / ranks
	if t.Symmetric {
		swept *= 2 // L serves both sweeps.
	}
	t.SolveCost = swept*secondsPerSweptEntry + rows*secondsToSolveRow
	t.ColumnCost = swept*secondsPerColumnEntry + rows*secondsToCopyRow
	t.FactorCost = (e.flops*secondsPerFlop+e.entries*secondsPerEntry)/ranks + rows*secondsToFactorRow + t.SolveCost

	// MUMPS keeps the factors and the fronts in one array, and frees none of it.
	const (
		perRow   = 100 // The tree and the maps of an instance, on each rank.
		perEntry = 28  // The values of the matrix, and its copy in C's memory.
	)
	t.FactorBytes = e.keptBytes + perRow*int64(p.Dim()*p.solver.team.NodeSize)
	t.WorkBytes = max(0, e.peakBytes-t.FactorBytes) + perEntry*int64(len(p.entries.a))
}

// heldBytes returns the storage of matrices with that many nonzeros.
func (p *pencil) heldBytes(nonzeros int) int64 {
	const perNonzero, perEntry, perRow = 12, 24, 20
	if !p.traits.Symmetric {
		nonzeros *= 2 // Products with the transposes keep copies.
	}
	return int64(perNonzero*nonzeros + perEntry*len(p.entries.a) + perRow*p.Dim())
}
