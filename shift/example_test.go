package shift_test

import (
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/mateq/mateq/shift"
)

func Example() {
	list, err := shift.Read(strings.NewReader("-0.5, -1 + 2j  # as typed"))
	if err != nil {
		log.Fatal(err)
	}
	shifts, notices, err := shift.Normalize(list)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(notices[0])
	if err := shift.Write(os.Stdout, shifts); err != nil {
		log.Fatal(err)
	}
	// Output:
	// added the missing conjugate of the shift -1+2i, to keep the result real
	// -0.5
	// -1+2i
	// -1-2i
}
