package cli

import (
	"context"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mateq/mateq/cmd/mateq/internal/resultfile"
)

func random(rng *rand.Rand, rows, cols int, diagonal, spread float64) *mat.Dense {
	m := mat.NewDense(rows, cols, nil)
	m.Apply(func(i, j int, _ float64) float64 {
		if i == j {
			return diagonal + spread*rng.NormFloat64()
		}
		return spread * rng.NormFloat64()
	}, m)
	return m
}

// evaluate computes the left side of a printed equation, such as "A X + X Aᵀ + Y = 0".
func evaluate(formula string, named matrices) *mat.Dense {
	var sum, term *mat.Dense
	sign := 1.0
	for _, word := range strings.Fields(formula) {
		if strings.ContainsAny(word, "+−=") {
			if term.Scale(sign, term); sum != nil {
				term.Add(term, sum)
			}
			if sum, term, sign = term, nil, 1; word == "−" {
				sign = -1
			}
			continue
		} else if word == "0" {
			break
		}
		name, transposed := strings.CutSuffix(strings.Replace(word, "Σ", "Sigma", 1), "ᵀ")
		factor := named[name]
		if transposed {
			factor = factor.T()
		}
		product := mat.DenseCopyOf(factor)
		if term != nil {
			product.Reset()
			product.Mul(term, factor)
		}
		term = product
	}
	return sum
}

// Each command must state the right equation, and its file must solve that one.
func TestEquations(t *testing.T) {
	t.Chdir(t.TempDir())
	rng := rand.New(rand.NewPCG(1, 2))
	const n, m = 12, 7
	// The eigenvalues lie near −0.5, which is stable in both kinds of time.
	a, e := random(rng, n, n, -0.5, 0.03), random(rng, n, n, 1, 0.03)
	system := matrices{"A": a, "E": e, "B": random(rng, n, 2, 0, 1), "C": random(rng, 2, n, 0, 1)}
	models := map[string]matrices{
		"system":     system,
		"indefinite": {"A": a, "B": system["B"], "C": system["C"], "Sigma": mat.NewDense(2, 2, []float64{1, 2, 2, -1})},
		"full":       {"A": a, "Y": random(rng, n, n, 0, 1)},
		"pair":       {"A": a, "E": e, "B": random(rng, m, m, -0.5, 0.03), "F": random(rng, m, m, 1, 0.03), "U": system["B"], "V": random(rng, m, 2, 0, 1)},
		"fullpair":   {"A": a, "B": random(rng, m, m, 2, 0.1), "Y": random(rng, n, m, 0, 1)},
	}
	for name, named := range models {
		save(t, name+".mat", named)
	}
	for _, c := range []struct{ command, model, flags, formula, product string }{
		{"lyapunov", "system", "", "A X Eᵀ + E X Aᵀ + B Bᵀ = 0", "Z Zᵀ"},
		{"lyapunov", "system", "--transpose --method adi", "Aᵀ X E + Eᵀ X A + Cᵀ C = 0", "Z Zᵀ"},
		{"lyapunov", "system", "--discrete", "A X Aᵀ − E X Eᵀ + B Bᵀ = 0", "Z Zᵀ"},
		{"lyapunov", "system", "--discrete --transpose", "Aᵀ X A − Eᵀ X E + Cᵀ C = 0", "Z Zᵀ"},
		{"lyapunov", "system", "--method rational-krylov", "A X Eᵀ + E X Aᵀ + B Bᵀ = 0", "Z Zᵀ"},
		{"lyapunov", "system", "--method extended-krylov", "A X Eᵀ + E X Aᵀ + B Bᵀ = 0", "Z Zᵀ"},
		{"lyapunov", "indefinite", "", "A X + X Aᵀ + B Σ Bᵀ = 0", "Z D Zᵀ"},
		{"lyapunov", "indefinite", "--transpose", "Aᵀ X + X A + Cᵀ C = 0", "Z Zᵀ"},
		{"lyapunov", "full", "", "A X + X Aᵀ + Y = 0", "X"},
		{"sylvester", "pair", "--method adi", "A X F + E X B + U Vᵀ = 0", "L Rᵀ"},
		{"sylvester", "pair", "--discrete", "A X B − E X F + U Vᵀ = 0", "L Rᵀ"},
		{"sylvester", "fullpair", "", "A X + X B + Y = 0", "X"},
		{"cross-gramian", "system", "", "A X E + E X A + B C = 0", "L Rᵀ"},
	} {
		t.Run(c.command+" "+c.model+" "+c.flags, func(t *testing.T) {
			got := invokeJSON(t, 0, fmt.Sprintf("%s %s.mat %s -o x.mat", c.command, c.model, c.flags))
			for _, key := range []string{"residual", "rank", "method", "steps", "factorizations", "backend", "kernels", "seconds"} {
				if got[key] == nil {
					t.Errorf("no %s in %v", key, got)
				}
			}
			if got["equation"] != c.formula || got["status"] != "converged" {
				t.Errorf("the report is %v", got)
			}
			named, factors := load(t, c.model+".mat"), load(t, "x.mat")
			named["X"] = evaluate(c.product+" = 0", factors)
			if norm := mat.Norm(evaluate(c.formula, named), 2); !(norm < 1e-7) {
				t.Errorf("the left side has the norm %g", norm)
			}
			if again := invokeJSON(t, 0, "check "+c.model+".mat x.mat"); again["equation"] != c.formula {
				t.Errorf("check takes it for %v", again["equation"])
			}

			// Without its description, the equation follows from variables and flags.
			for name := range factors {
				if strings.HasPrefix(name, resultfile.Prefix) {
					delete(factors, name)
				}
			}
			save(t, "bare.mat", factors)
			flags, _, _ := strings.Cut(c.flags, "--method")
			invoke(t, 0, "check "+c.model+".mat bare.mat "+flags)
		})
	}
}

func TestFlagsOverrideTheModel(t *testing.T) {
	t.Chdir(t.TempDir())
	save(t, "model.mat", matrices{"A": mat.NewDense(1, 1, []float64{-1}), "B": mat.NewDense(1, 2, []float64{1, 2}), "other": mat.NewDense(1, 1, []float64{-8})})
	writeText(t, "b.txt", "6\n")
	for flags, want := range map[string]float64{"": 5.0 / 2, "--column 2": 2, "-B b.txt": 18, "-A model.mat:other --column 2": 0.25} {
		invoke(t, 0, "lyapunov model.mat -o z.csv "+flags)
		if got := evaluate("A Aᵀ = 0", load(t, "z.csv")).At(0, 0); math.Abs(got-want) > 1e-12 {
			t.Errorf("%q: X = %g, want %g", flags, got, want)
		}
	}
}

func TestNothingIsWrittenOrShownUnasked(t *testing.T) {
	inNewFolder(t)
	loud, quiet := invoke(t, 0, "lyapunov model.mat --method adi"), invoke(t, 0, "lyapunov model.mat --method adi --quiet")
	mustContain(t, loud.stderr, "step ")
	if strings.ContainsAny(loud.stderr, "\r\x1b") || quiet.stderr != "" {
		t.Errorf("the logs are %q and, with --quiet, %q", loud.stderr, quiet.stderr)
	}
	mustContain(t, quiet.stdout, "A X + X Aᵀ + B Bᵀ = 0", "converged")
	if entries, _ := os.ReadDir("."); len(entries) != 1 {
		t.Errorf("the folder holds %v", entries)
	}
}

func TestResume(t *testing.T) {
	inNewFolder(t)
	for _, method := range []string{"adi", "rational-krylov", "extended-krylov"} {
		solve := "lyapunov model.mat --method " + method
		whole := invokeJSON(t, 0, solve)
		if part := invokeJSON(t, 3, solve+" --max-steps 4 -o z.npz"); part["status"] != "not-converged" {
			t.Errorf("%s: four steps give %v", method, part)
		}
		invoke(t, 3, "check model.mat z.npz")
		loose := invokeJSON(t, 0, solve+" --resume z.npz -o z.npz --tol 1e-3")
		tight := invokeJSON(t, 0, solve+" --resume z.npz -o z.mat")
		if tight["resumed_steps"] != loose["steps"] || tight.number("steps") > 1.5*whole.number("steps") {
			t.Errorf("%s: %v steps in one go, but %v after resuming from %v", method, whole["steps"], tight["steps"], tight["resumed_steps"])
		}
		invoke(t, 0, "check model.mat z.mat --tol 1e-10")
	}
	invoke(t, 0, "lyapunov model.mat --method dense --tol 1e-3 -o z.mat")
	invoke(t, 0, "lyapunov model.mat --resume z.mat -o z.mat")
	invoke(t, 0, "check model.mat z.mat --tol 1e-10")
}

func TestSignalBeforeTheFirstStep(t *testing.T) {
	inNewFolder(t)
	ctx, cancel := context.WithCancelCause(t.Context())
	cancel(signalError(syscall.SIGTERM))
	for _, solve := range []string{"lyapunov model.mat --method adi -o z.mat", "cross-gramian model.mat -o z.mat"} {
		interrupt := func() {
			if exit := run(ctx, "", words(t, solve), io.Discard, io.Discard); exit != 143 {
				t.Fatalf("%s: exit %d", solve, exit)
			}
		}
		os.Remove("z.mat")
		interrupt()
		if got := invokeJSON(t, 3, "check model.mat z.mat"); math.Abs(got.number("residual")-1) > 1e-12 {
			t.Errorf("%s: X = 0 gives %v", solve, got)
		}
		invoke(t, 0, solve+" --resume z.mat")
		interrupt()
		invoke(t, 0, "check model.mat z.mat")
	}
}

// testdata/result-v1.mat is never to be regenerated: every release must go on from it.
// It came from "lyapunov --method adi --max-steps 6" on "generate convdiff2d --size 7".
func TestFormatVersions(t *testing.T) {
	old, err := filepath.Abs(filepath.Join("testdata", "result-v1.mat"))
	if err != nil {
		t.Fatal(err)
	}
	inNewFolder(t)
	invoke(t, 0, "convert '"+old+"' old.mat")
	if got := invokeJSON(t, 0, "lyapunov model.mat --resume old.mat -o z.mat"); got["resumed_steps"] != 6.0 || got["method"] != "adi" || len(got["notices"].([]any)) > 0 {
		t.Errorf("version 1 gives %v", got)
	}
	invoke(t, 0, "check model.mat z.mat")

	named := load(t, "old.mat")
	named["mateq_format"] = mat.NewDense(1, 1, []float64{resultfile.Version + 1})
	save(t, "new.mat", named)
	mustContain(t, invoke(t, 2, "lyapunov model.mat --resume new.mat").stderr, "newer mateq")
}

func TestShiftsAreReadBack(t *testing.T) {
	inNewFolder(t)
	const choose = "shifts model.mat --shifts penzl --count 8"
	writeText(t, "printed", invoke(t, 0, choose).stdout)
	listed := invokeJSON(t, 0, choose+" -o list.txt")["shifts"].([]any)
	invoke(t, 0, choose+" -o list.mat")
	invoke(t, 0, choose+" -o list.mtx")
	for _, file := range []string{"printed", "list.txt", "list.mat", "list.mtx"} {
		invoke(t, 0, "lyapunov model.mat --method adi -o z.mat --shifts "+file)
		used := load(t, "z.mat")["mateq_shifts"]
		for k, σ := range listed {
			if parts := σ.([]any); used.At(k, 0) != parts[0] || math.Abs(used.At(k, 1)) != math.Abs(parts[1].(float64)) {
				t.Fatalf("%s: shift %d is %v%+vi, want %v", file, k+1, used.At(k, 0), used.At(k, 1), σ)
			}
		}
	}
	mustContain(t, invoke(t, 3, "lyapunov model.mat --method adi --max-steps 3 --shifts 200+2000i,-300").stdout, "mirrored", "conjugate")
}
