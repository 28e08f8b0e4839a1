package main

import (
	"fmt"
	"math/bits"
)

func label(name string) string {
	labels++
	return fmt.Sprint(name, labels)
}

func mark(label string) { fmt.Fprintf(&assembly, "\n%s:\n", label) }

// while repeats body as long as count is at least step, and counts it down.
// What is left of count is less than step, and negative if step is 1.
func while(count gp, step int, body func()) {
	top, end := label("loop"), label("done")
	emit("SUBS $%d, %v", step, count)
	emit("BLT %s", end)
	mark(top)
	scope(body)
	emit("SUBS $%d, %v", step, count)
	emit("BGE %s", top)
	mark(end)
	if step > 1 {
		emit("ADD $%d, %v", step, count)
	}
}

// across covers count elements with pieces of the widest size, a power of two,
// and then with at most one of each smaller power. NEON has no masks, so every
// width has code of its own.
func across(count gp, widest int, body func(width int)) {
	while(count, widest, func() { body(widest) })
	for width := widest / 2; width > 0; width /= 2 {
		end := label("skip")
		emit("TBZ $%d, %v, %s", bits.TrailingZeros(uint(width)), count, end)
		scope(func() { body(width) })
		mark(end)
	}
}

// when runs body if value stands to bound in the relation "==" or ">=".
func when(value gp, relation string, bound int, body func()) {
	end := label("skip")
	emit("CMP $%d, %v", bound, value)
	emit("%s %s", map[string]string{"==": "BNE", ">=": "BLT"}[relation], end)
	scope(body)
	mark(end)
}

// choose emits body(v) for each v in lo..hi, and finds the one that matches
// value by bisection. Larger values take hi.
func choose(value gp, lo, hi int, body func(v int)) {
	end := label("chosen")
	var bisect func(from, to int)
	bisect = func(from, to int) {
		for from < to {
			middle := (from + to + 1) / 2
			when(value, ">=", middle, func() { bisect(middle, to) })
			to = middle - 1
		}
		scope(func() { body(from) })
		if from > lo { // The code for lo comes last.
			emit("B %s", end)
		}
	}
	bisect(lo, hi)
	mark(end)
}
