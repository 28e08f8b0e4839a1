package model_test

import (
	"fmt"
	"log"

	"github.com/mateq/mateq/model"
)

func ExampleGenerate() {
	m, err := model.Generate("fem2d", 30, map[string]float64{"inputs": 50})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(m.B.Dims())
	// Output: 900 50
}
