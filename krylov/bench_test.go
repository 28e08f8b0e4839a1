package krylov_test

import (
	"testing"

	"github.com/mateq/mateq/krylov"
)

func BenchmarkLyapunov(b *testing.B) {
	for _, name := range []string{"anemometer", "rail_79841"} {
		for _, method := range []string{"adaptive", "extended"} {
			b.Run(name+"/"+method, func(b *testing.B) {
				s, opt := load(b, name), methods[method]
				for b.Loop() {
					if _, err := krylov.Lyapunov(b.Context(), s.pencil(b), s.b, nil, &opt); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}

func BenchmarkPseudoH2(b *testing.B) {
	s := load(b, "rail_79841").column(1)
	for b.Loop() {
		if _, err := krylov.PseudoH2(b.Context(), s.pencil(b), s.b, &krylov.H2Options{Count: 20}); err != nil {
			b.Fatal(err)
		}
	}
}
