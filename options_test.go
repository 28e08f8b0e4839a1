package mateq_test

import (
	"reflect"
	"slices"
	"testing"

	"github.com/mateq/mateq"
	"github.com/mateq/mateq/adi"
	"github.com/mateq/mateq/internal/engine"
	"github.com/mateq/mateq/krylov"
)

// engine.As passes over a field that it cannot place, so a misspelt one would do nothing.
func TestEveryOptionReachesTheEngine(t *testing.T) {
	settings := reflect.TypeFor[engine.Settings]()
	frontDoorOnly := []string{"Method", "Strategy", "ShiftCount", "LinearSolver"}
	for _, options := range []reflect.Type{reflect.TypeFor[mateq.Options](), reflect.TypeFor[adi.Options](), reflect.TypeFor[krylov.Options]()} {
		for field := range options.Fields() {
			if same, _ := settings.FieldByName(field.Name); same.Type != field.Type && !slices.Contains(frontDoorOnly, field.Name) {
				t.Errorf("%v.%s is no setting", options, field.Name)
			}
		}
	}
}
