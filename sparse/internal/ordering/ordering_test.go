package ordering_test

import (
	"context"
	"errors"
	"math/big"
	"math/bits"
	"math/rand/v2"
	"reflect"
	"slices"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/internal/fixture"
	"github.com/mateq/mateq/internal/parallel"
	"github.com/mateq/mateq/matfile"
	"github.com/mateq/mateq/sparse/internal/ordering"
)

var methods = []ordering.Method{ordering.Auto, ordering.MinimumDegree, ordering.NestedDissection}

func compute(t testing.TB, g ordering.Graph, m ordering.Method) *ordering.Order {
	t.Helper()
	o, err := ordering.Compute(context.Background(), parallel.New(2), g, m)
	if err != nil {
		t.Fatal(err)
	}
	return o
}

// verify carries out the elimination on bit sets, and compares.
func verify(t *testing.T, g ordering.Graph, o *ordering.Order) {
	t.Helper()
	n := len(g.Start) - 1
	if len(o.Perm) != n || len(o.Parent) != n || len(o.Count) != n {
		t.Fatalf("lengths %d, %d, %d for %d vertices", len(o.Perm), len(o.Parent), len(o.Count), n)
	}
	place := slices.Repeat([]int32{-1}, n)
	for k, v := range o.Perm {
		if place[v] >= 0 {
			t.Fatalf("vertex %d is ordered twice", v)
		}
		place[v] = int32(k)
	}
	below, descendants := make([]big.Int, n), make([]int, n)
	var entries int64
	var flops float64
	for j, v := range o.Perm {
		column := &below[j]
		for _, u := range g.Adjacent[g.Start[v]:g.Start[v+1]] {
			if int(place[u]) > j {
				column.SetBit(column, int(place[u]), 1)
			}
		}
		column.SetBit(column, j, 0)
		count, parent := 1, -1
		for _, word := range column.Bits() {
			count += bits.OnesCount(uint(word))
		}
		if count > 1 {
			parent = int(column.TrailingZeroBits())
			below[parent].Or(&below[parent], column)
			descendants[parent] += descendants[j] + 1
		}
		if int(o.Count[j]) != count || int(o.Parent[j]) != parent {
			t.Fatalf("column %d has count %d and parent %d, want %d and %d", j, o.Count[j], o.Parent[j], count, parent)
		}
		entries += int64(count)
		flops += float64(count * count)
		*column = big.Int{}
	}
	for j, p := range o.Parent {
		if p >= 0 && j-descendants[j] < int(p)-descendants[p] {
			t.Fatalf("not a postorder: the subtree of %d is outside that of its parent", j)
		}
	}
	if o.Entries != entries || o.Flops != flops {
		t.Fatalf("%d entries and %g flops, want %d and %g", o.Entries, o.Flops, entries, flops)
	}
}

func TestRandomGraphs(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 150 {
		n := 1 + rng.IntN(1<<rng.IntN(11))
		s := scattered(rng, n, rng.IntN(4*n))
		switch rng.IntN(6) {
		case 0:
			s = s.bordered(1+rng.IntN(5), 1+rng.IntN(3))
		case 1:
			s = s.blocked(2)
		case 2:
			s = beside(s, grid(1+rng.IntN(30), 1+rng.IntN(30), 1+rng.IntN(4)), band(rng.IntN(200), rng.IntN(50))).shuffled(rng)
		}
		g := s.graph()
		for _, m := range methods {
			verify(t, g, compute(t, g, m))
		}
	}
}

func TestAwkwardGraphs(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	star, binary := make(sketch, 3000), make(sketch, 5000)
	for v := range star {
		star.join(0, v)
	}
	for v := range binary {
		binary.join(v/2, v)
	}
	for _, c := range []struct {
		name string
		s    sketch
		fill float64 // A bound on the entries of L over those in the matrix's lower triangle.
	}{
		{"empty", nil, 1},
		{"one vertex", make(sketch, 1), 1},
		{"isolated", make(sketch, 10000), 1},
		{"pairs", beside(slices.Repeat([]sketch{band(2, 1)}, 5000)...), 1},
		{"complete", band(300, 300), 1},
		{"star", star, 1},
		{"binary tree", binary.shuffled(rng), 1.2},
		{"chain", band(10000, 1), 1.5},
		{"band", band(6000, 20), 2},
		{"arrow", band(5000, 1).bordered(7, 1), 1.15},
		{"grid with hubs", grid(70, 70, 1).bordered(10, 10), 6},
		{"blocks with hubs", grid(30, 30, 1).blocked(3).bordered(4, 2).shuffled(rng), 5},
		{"mixed components", beside(grid(40, 40, 1), make(sketch, 50), grid(11, 11, 11), band(900, 2), band(40, 40)).shuffled(rng), 7},
		{"expander", scattered(rng, 1500, 4500), 35},
	} {
		t.Run(c.name, func(t *testing.T) {
			g := c.s.graph()
			for _, m := range methods {
				o := compute(t, g, m)
				verify(t, g, o)
				if lower := len(c.s) + len(g.Adjacent)/2; float64(o.Entries) > c.fill*float64(lower) {
					t.Errorf("method %d: %d entries from %d", m, o.Entries, lower)
				}
				if o.Method == ordering.Auto || m != ordering.Auto && o.Method != m {
					t.Errorf("asked for method %d, got %d", m, o.Method)
				}
			}
		})
	}
	if o := compute(t, ordering.Graph{}, ordering.Auto); len(o.Perm) != 0 {
		t.Errorf("the zero graph has the order %v", o.Perm)
	}
}

// pattern returns the graph of a public model's A and E.
func pattern(t testing.TB, name string) ordering.Graph {
	f, err := matfile.Read(fixture.Path(t, "models/"+name+".mat"))
	if err != nil {
		t.Fatal(err)
	}
	var s sketch
	for _, variable := range []string{"A", "E"} {
		m, err := f.Matrix(variable)
		if err != nil {
			t.Fatal(err)
		}
		if n, _ := m.Dims(); s == nil {
			s = make(sketch, n)
		}
		m.(mat.NonZeroDoer).DoNonZero(func(i, j int, _ float64) { s.join(i, j) })
	}
	return s.graph()
}

// references gives the entries of L with SuiteSparse's AMD and with METIS 5.1.
var references = []struct {
	name       string
	graph      func(testing.TB) ordering.Graph
	amd, metis float64
}{
	{"rail_79841", func(t testing.TB) ordering.Graph { return pattern(t, "rail_79841") }, 1.73e6, 1.62e6},
	{"anemometer", func(t testing.TB) ordering.Graph { return pattern(t, "anemometer") }, 0.93e6, 0.85e6},
	{"square400", func(testing.TB) ordering.Graph { return grid(400, 400, 1).graph() }, 5.66e6, 4.57e6},
	{"cube40", func(testing.TB) ordering.Graph { return grid(40, 40, 40).graph() }, 20.6e6, 14.4e6},
}

func TestFill(t *testing.T) {
	if testing.Short() {
		t.Skip("large graphs")
	}
	for _, r := range references {
		t.Run(r.name, func(t *testing.T) {
			g := r.graph(t)
			for m, peer := range map[ordering.Method]float64{ordering.MinimumDegree: r.amd, ordering.NestedDissection: r.metis, ordering.Auto: min(r.amd, r.metis)} {
				if o := compute(t, g, m); float64(o.Entries) > 1.1*peer {
					t.Errorf("method %d: %d entries against %.0f", m, o.Entries, peer)
				}
			}
		})
	}
}

func TestAutoOnBands(t *testing.T) {
	height := func(o *ordering.Order) int {
		depth := make([]int, len(o.Parent))
		for j, p := range slices.Backward(o.Parent) {
			if p >= 0 {
				depth[j] = depth[p] + 1
			}
		}
		return slices.Max(depth)
	}
	if h := height(compute(t, band(80000, 1).graph(), ordering.Auto)); h > 80000/16 {
		t.Errorf("a chain's tree has height %d", h)
	}
	const n, width = 10000, 30
	if o := compute(t, band(n, width).graph(), ordering.Auto); o.Entries > n*(width+2) || height(o) > n*6/10 {
		t.Errorf("a wide band has %d entries and height %d", o.Entries, height(o))
	}
}

func TestThreadsDoNotMatter(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	rough := grid(26, 26, 26)
	for range 300 {
		v := rng.IntN(len(rough) - 100)
		rough.join(v, v+rng.IntN(100))
	}
	g := beside(rough, grid(90, 70, 1), scattered(rng, 2000, 2000)).graph()
	before := ordering.Graph{slices.Clone(g.Start), slices.Clone(g.Adjacent)}
	for _, m := range methods {
		want, _ := ordering.Compute(context.Background(), nil, g, m)
		for _, threads := range []int{2, 7} {
			if got, err := ordering.Compute(context.Background(), parallel.New(threads), g, m); err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("method %d differs on %d threads (error %v)", m, threads, err)
			}
		}
	}
	if !reflect.DeepEqual(g, before) {
		t.Error("the graph was modified")
	}
}

// On a large grid, many threads share the passes of a cut, and search ahead from the corners.
func TestManyThreadsOrderALargeGridAlike(t *testing.T) {
	g := grid(400, 340, 1).graph()
	want, _ := ordering.Compute(context.Background(), nil, g, ordering.Auto)
	if got, err := ordering.Compute(context.Background(), parallel.New(16), g, ordering.Auto); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("the orders differ (error %v)", err)
	}
	if sorted := slices.Sorted(slices.Values(want.Perm)); len(slices.Compact(sorted)) != 400*340 {
		t.Error("the order is no permutation")
	}
}

// fuse is a context that is cancelled after it has been asked so many times.
type fuse struct {
	context.Context
	left atomic.Int64
}

func (f *fuse) Err() error {
	if f.left.Add(-1) < 0 {
		return context.Canceled
	}
	return nil
}

func TestCancelAtAnyPoint(t *testing.T) {
	g := beside(grid(13, 13, 13), band(3000, 3)).bordered(2, 1).graph()
	for _, m := range methods {
		for checks := int64(0); ; checks += 1 + checks/4 {
			ctx := &fuse{Context: context.Background()}
			ctx.left.Store(checks)
			o, err := ordering.Compute(ctx, parallel.New(2), g, m)
			if err == nil && checks > 2 {
				verify(t, g, o)
				break
			}
			if o != nil || !errors.Is(err, context.Canceled) {
				t.Fatalf("method %d, cancelled after %d checks: error %v", m, checks, err)
			}
		}
	}
}

func BenchmarkCompute(b *testing.B) {
	for _, r := range references {
		for m, name := range []string{ordering.Auto: "auto", ordering.MinimumDegree: "degree", ordering.NestedDissection: "dissection"} {
			b.Run(r.name+"/"+name, func(b *testing.B) {
				g := r.graph(b)
				var o *ordering.Order
				for b.Loop() {
					o, _ = ordering.Compute(context.Background(), parallel.New(0), g, ordering.Method(m))
				}
				b.ReportMetric(float64(o.Entries), "entries")
			})
		}
	}
}

// The 13-point stencil of a plate has ties that mislead scoring by fill.
func TestMinimumDegreeOnAPlate(t *testing.T) {
	const amd = 0.61e6
	near := grid(100, 100, 1)
	s := beside(near)
	for _, list := range near {
		for _, u := range list {
			for _, v := range list {
				s.join(int(u), int(v))
			}
		}
	}
	if o := compute(t, s.graph(), ordering.MinimumDegree); o.Entries > 1.1*amd {
		t.Errorf("%d entries against %.0f", o.Entries, amd)
	}
}
