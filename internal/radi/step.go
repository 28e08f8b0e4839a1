package radi

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/fault"
	"github.com/mateq/mateq/internal/arnoldi"
	"github.com/mateq/mateq/internal/dense"
	"github.com/mateq/mateq/internal/kernel"
	"github.com/mateq/mateq/internal/operand"
	"github.com/mateq/mateq/internal/precise"
	"github.com/mateq/mateq/internal/riccati"
	"github.com/mateq/mateq/internal/shiftplan"
)

// This file is the iteration. With the residual W Σ Wᵀ, a step with a real shift σ is
//
//	V = (F − L Bᵀ + σG)⁻¹ W
//	T = −2σ (Σ + Vᵀ B R Bᵀ V)⁻¹
//	X ← X + V T Vᵀ
//	W ← W + G V T Σ
//	L ← L + G V T Vᵀ B R,
//
// where Σ and R hold signs. More generally, let (F − L Bᵀ) V = G V Λ + W H. Then the same holds
// with T Hᵀ in W, if the inverse Y of T solves
//
//	Y Λ + Λᵀ Y = Hᵀ Σ H + Vᵀ B R Bᵀ V.
//
// For a conjugate pair, V is the real part beside the imaginary part, and H = [I 0].

var infinity = cmplx.Inf()

// Step takes the next step.
func (it *iteration) Step(ctx context.Context) error {
	if it.needsSearch() {
		return it.search(ctx)
	}
	st, err := it.next(ctx)
	if err != nil {
		return err
	}
	own, gv := arnoldi.Steps(st.σ)*it.width(), it.timesG(st.v)
	sketches, err := it.sketchStep(st, it.sketcher.Apply(it.Pool, gv))
	if err != nil {
		return err
	}
	it.carry(st)
	it.book(st, sketches.g)
	z := dense.Columns(st.v, 0, own)
	if !it.gainOnly { // The storage of v serves the next step too.
		z = it.kept(z)
	}
	it.add(term{z, st.signs, sketches.columns(0, own)})
	it.advance(gv, sketches.g, st.update)
	if it.probes > 0 {
		it.probeGain += st.probeSize / float64(it.probes)
	}
	return it.record(ctx, st.σ)
}

// step holds v = V·scaling, for which V T Vᵀ = v diag(signs) vᵀ. The columns for W come first,
// and then those for the probe, which takes a step of plain ADI.
type step struct {
	σ complex128
	weights
	solved
	v, bv *mat.Dense // bv is Bᵀ V.

	size, probeSize float64 // The squared lengths of the two parts of v, in the caller's units.
	cancellation    float64 // Its part for W is this many times smaller than its terms.
}

// compute returns the step with a shift that has been prepared.
func (it *iteration) compute(σ complex128) (st step, err error) {
	s, err := it.solve(σ)
	if err != nil {
		return st, err
	}
	p, q, parts := it.width(), it.width()+it.probes, arnoldi.Steps(σ)
	mix := join(pick(s.mix, parts, 0, p), pick(s.mix, parts, p, q))
	st = step{σ: σ, solved: s, bv: mul(s.bu, mix)}
	if st.weights, err = weigh(σ, it.signs, dense.Columns(st.bv, 0, parts*p), it.weight); err != nil {
		return st, err
	}
	st.update = it.spread(st.update, parts*q)
	if q > p {
		probe, _ := weigh(σ, slices.Repeat([]float64{1}, q-p), nil, nil)
		st.scaling = dense.BlockDiagonal(st.scaling, probe.scaling)
		dense.Columns(rows(st.update, parts*p, parts*q), p, q).Copy(probe.update)
	}
	st.v = work(&it.carried.v, parts*q, it.side.Dim())
	kernel.Mul(it.Pool, st.v, 1, s.u, false, mul(mix, st.scaling), false, 0)

	lengths := it.lengths(st.v)
	raw := dense.ColumnNorms(dense.ScaledRows(mix, it.lengths(s.u), 1))
	terms := length(dense.ScaledRows(dense.Columns(st.scaling, 0, parts*p), raw, 1))
	if st.cancellation = 1; terms > 0 {
		st.cancellation = max(1, terms/dense.Length(lengths[:parts*p]))
	}
	if it.task.Rescaled() {
		lengths = it.lengths(it.side.InCallerUnits(st.v))
	}
	st.size, st.probeSize = math.Pow(dense.Length(lengths[:parts*p]), 2), math.Pow(dense.Length(lengths[parts*p:]), 2)
	return st, nil
}

// kept returns a copy of a tall matrix. All threads share the cost of touching its pages.
func (it *iteration) kept(m *mat.Dense) *mat.Dense {
	return kernel.Product(it.Pool, m, false, identity(dense.Width(m)), false)
}

// spread returns an update of [W L] as one of the state, with the given number of rows.
func (it *iteration) spread(update *mat.Dense, height int) *mat.Dense {
	count, width := update.Dims()
	out := mat.NewDense(height, dense.Width(it.state), nil)
	toW, _, toL := it.parts(rows(out, 0, count))
	toW.Copy(dense.Columns(update, 0, it.width()))
	toL.Copy(dense.Columns(update, it.width(), width))
	return out
}

// lengths returns those of the columns of a tall matrix. A product is the fastest way to them.
func (it *iteration) lengths(m *mat.Dense) []float64 {
	gram, lengths := kernel.Product(it.Pool, m, true, m, false), make([]float64, dense.Width(m))
	for j := range lengths {
		lengths[j] = math.Sqrt(gram.At(j, j))
	}
	return lengths
}

// pick returns the columns from..to−1 of each of the equal parts of m, or nil if those are none.
func pick(m *mat.Dense, parts, from, to int) *mat.Dense {
	if from == to {
		return nil
	}
	var pieces []*mat.Dense
	for i, width := 0, dense.Width(m)/parts; i < parts; i++ {
		pieces = append(pieces, dense.Columns(m, i*width+from, i*width+to))
	}
	return dense.Join(pieces...)
}

// advance adds gv times update to the state, given the sketch of gv.
func (it *iteration) advance(gv, sketch, update *mat.Dense) {
	kernel.Mul(it.Pool, it.state, 1, gv, false, update, false, 1)
	kernel.Mul(nil, it.sketch, 1, sketch, false, update, false, 1)
}

func (it *iteration) timesG(v *mat.Dense) *mat.Dense {
	switch {
	case it.Cache.Traits[it.side.Source].IdentityE:
		return v
	case it.careful:
		_, image := precise.Images(it.Cache.Pencils[it.side.Source], v, it.side.Trans)
		return image
	}
	image := work(&it.carried.image, dense.Width(v), it.side.Dim())
	it.side.MulE(image, v, false)
	return image
}

// weights holds T = scaling · diag(signs) · scalingᵀ, and what G V · scaling is multiplied by on
// its way into [W L].
type weights struct {
	scaling, update *mat.Dense
	signs           []float64
}

// weigh returns the weights of a step, given the signs of Σ and of R, and Bᵀ V, which may be nil.
func weigh(σ complex128, sigma []float64, bv *mat.Dense, r []float64) (weights, error) {
	p, width := len(sigma), arnoldi.Steps(σ)*len(sigma)
	signs := slices.Concat(sigma, r)
	right := mat.NewDense(len(signs), width, nil) // [H; Bᵀ V]
	dense.Columns(rows(right, 0, p), 0, p).Copy(identity(p))
	if bv != nil {
		rows(right, p, len(signs)).Copy(bv)
	}
	// Y is the integral of the squares of right · exp(−Λt). That exponential is a combination of
	// the identity and a quarter turn, and Cholesky's factor of their integrals leaves two terms.
	decay, ω := -real(σ), imag(σ)
	root := mat.DenseCopyOf(right)
	if width == p {
		root.Scale(1/math.Sqrt(2*decay), root)
		return inverse(squares{root, signs}, right, signs)
	}
	size, sum := cmplx.Abs(σ), math.Hypot(math.Sqrt2*decay, ω)
	turned := dense.Join(operand.Times(-1, dense.Columns(right, p, width)), dense.Columns(right, 0, p))
	root.Scale(sum/size/(2*math.Sqrt(decay)), root)
	dense.AddScaled(nil, root, ω/size*math.Sqrt(decay)/(2*sum), turned)
	turned.Scale(ω/sum/(2*math.Sqrt(decay)), turned)
	var both mat.Dense
	both.Stack(root, turned)
	return inverse(squares{&both, slices.Concat(signs, signs)}, right, signs)
}

var errBreakdown = fault.Errorf(fault.ErrNotConverged, "the iteration has broken down, as it may if the equation is indefinite or has no stabilizing solution")

// inverse returns the weights for a Y that is given by its squares. Y itself is not formed,
// since with a strong feedback its rounding would swamp Σ.
func inverse(y squares, right *mat.Dense, signs []float64) (w weights, err error) {
	q, r := dense.QR(nil, y.rows)
	width := dense.Width(r)
	if w.signs = slices.Repeat([]float64{1}, width); !positive(y.signs) {
		var z *mat.Dense
		if z, w.signs, err = riccati.SignedFactor(dense.Of(tmul(q, dense.ScaledRows(q, y.signs, 1))), dense.Eps); err != nil {
			return w, errBreakdown
		}
		r = tmul(z, r)
	}
	if w.scaling, err = dense.Solve(nil, r, identity(width)); err != nil {
		return w, errBreakdown
	}
	w.update = dense.ScaledRows(transposed(dense.ScaledRows(mul(right, w.scaling), signs, 1)), w.signs, 1)
	return w, nil
}

// sketchStep returns the sketches of a step's v, given that of G v. That of F v follows from
// the equation that V satisfies. It also notes those of V itself, for the surveys.
func (it *iteration) sketchStep(st step, gv *mat.Dense) (block, error) {
	σ, scaling, bv := st.σ, st.scaling, st.bv
	back, err := dense.Solve(nil, scaling, identity(dense.Width(scaling)))
	if err != nil {
		return block{}, errBreakdown
	}
	w, probe, l := it.parts(it.sketch)
	parts, at := arnoldi.Steps(σ), 0
	raw := block{f: mul(l, bv), g: mul(gv, back), b: bv}
	dense.AddScaled(nil, raw.f, -real(σ), raw.g)
	pieces := make([][]block, parts)
	for _, rhs := range []*mat.Dense{w, probe} {
		if rhs == nil {
			continue
		}
		k := dense.Width(rhs)
		re := raw.columns(at, at+k)
		dense.AddScaled(nil, re.f, 1, rhs)
		if pieces[0] = append(pieces[0], re); parts == 2 {
			im := raw.columns(at+k, at+2*k)
			dense.AddScaled(nil, re.f, imag(σ), im.g)
			dense.AddScaled(nil, im.f, -imag(σ), re.g)
			pieces[1] = append(pieces[1], im)
		}
		at += parts * k
	}
	for _, part := range pieces {
		joined := part[0]
		if len(part) == 2 {
			joined = block{dense.Join(joined.f, part[1].f), dense.Join(joined.g, part[1].g), dense.Join(joined.b, part[1].b)}
		}
		it.recent = append(it.recent, joined)
	}
	it.recent = it.recent[max(0, len(it.recent)-shiftplan.MaxWindow):]
	return block{mul(raw.f, scaling), gv, mul(bv, scaling)}, nil
}

func (b block) columns(from, to int) block {
	return block{dense.Columns(b.f, from, to), dense.Columns(b.g, from, to), dense.Columns(b.b, from, to)}
}

func (b block) times(m *mat.Dense) block { return block{mul(b.f, m), mul(b.g, m), mul(b.b, m)} }
