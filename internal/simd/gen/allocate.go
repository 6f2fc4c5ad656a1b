package main

import (
	"log"
	"slices"
)

// life is the range of instructions over which a virtual register must keep its value.
type life struct{ first, last int }

// allocator gives the virtual registers of one kind their real ones, by a linear scan.
type allocator struct {
	lives []life // by number, from 1
}

// add returns the number of a new register.
func (a *allocator) add() int {
	a.lives = append(a.lives, life{-1, -1})
	return len(a.lives)
}

// use notes that an instruction reads or writes a register.
func (a *allocator) use(number, instruction int) {
	l := &a.lives[number-1]
	l.last = instruction
	if l.first < 0 {
		l.first = instruction
	}
}

// loop keeps to the end of a loop whatever is carried into it.
func (a *allocator) loop(first, last int) {
	for i, l := range a.lives {
		if l.first < first && l.last >= first {
			a.lives[i].last = last
		}
	}
}

// assign returns the real register, from 0 and below count, of each virtual one.
func (a *allocator) assign(count int) []int {
	order, assigned := make([]int, len(a.lives)), make([]int, len(a.lives))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return a.lives[i].first - a.lives[j].first })
	busyUntil := slices.Repeat([]int{-1}, count)
	for _, i := range order {
		// An instruction may write a register that it is the last to read.
		if assigned[i] = slices.IndexFunc(busyUntil, func(last int) bool { return last <= a.lives[i].first }); assigned[i] < 0 {
			log.Fatalf("a routine needs more than %d registers", count)
		}
		busyUntil[assigned[i]] = a.lives[i].last
	}
	return assigned
}
