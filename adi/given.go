package adi

import "slices"

// schedule deals out the caller's shifts.
type schedule struct {
	lists [2][]complex128
	next  [2]int
}

func isComplex(σ complex128) bool { return imag(σ) != 0 }

// newSchedule returns a schedule that has already dealt the given number of steps.
func newSchedule(left, right []complex128, taken int) *schedule {
	if len(right) == 0 {
		right = left
	}
	s := &schedule{lists: [2][]complex128{left, right}}
	if !slices.EqualFunc(left, right, func(σ, τ complex128) bool { return isComplex(σ) == isComplex(τ) }) {
		for i, list := range s.lists {
			pairs := slices.DeleteFunc(slices.Clone(list), func(σ complex128) bool { return !isComplex(σ) })
			s.lists[i] = append(pairs, slices.DeleteFunc(slices.Clone(list), isComplex)...)
		}
	}
	for taken > 0 {
		taken -= s.deal().count
	}
	return s
}

func (s *schedule) peek(side int) complex128 { return s.lists[side][s.next[side]%len(s.lists[side])] }

// deal returns the next step. A lone real shift that faces a pair is used twice.
func (s *schedule) deal() step {
	st := step{count: 1}
	if isComplex(s.peek(0)) || isComplex(s.peek(1)) {
		st.count = 2
	}
	for side := range 2 {
		σ := s.peek(side)
		st.shifts[side][0] = σ
		s.next[side]++
		if st.count == 2 {
			if isComplex(σ) || !isComplex(s.peek(side)) {
				σ = s.peek(side)
				s.next[side]++
			}
			st.shifts[side][1] = σ
		}
	}
	return st
}

// cycle returns enough steps to show the cache every shift.
func (s *schedule) cycle() []step {
	const minSteps = 16 // So that the surveys between cycles cost little.
	var steps []step
	for count := 0; count < max(minSteps, len(s.lists[0]), len(s.lists[1])); {
		steps = append(steps, s.deal())
		count += steps[len(steps)-1].count
	}
	return steps
}
