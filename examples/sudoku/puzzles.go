package main

import (
	"math/rand/v2"
	"slices"
)

const (
	side    = 4
	cells   = side * side
	entries = cells * side // of a board as the network sees it: one for each cell and digit
)

// board holds the digits 1 to 4, row by row, with 0 for a blank.
type board [cells]int

type puzzle struct{ clues, solution board }

// allGrids returns the 288 solved boards. Only the data come from the rules: the network never sees them.
func allGrids() (grids []board) {
	var fill func(b board, cell int)
	fill = func(b board, cell int) {
		if cell == cells {
			grids = append(grids, b)
			return
		}
		for digit := 1; digit <= side; digit++ {
			if b.allows(cell, digit) {
				next := b
				next[cell] = digit
				fill(next, cell+1)
			}
		}
	}
	fill(board{}, 0)
	return grids
}

// allows reports whether the digit is not yet in the cell's row, column or box.
func (b board) allows(cell, digit int) bool {
	row, column := cell/side, cell%side
	for other, d := range b {
		r, c := other/side, other%side
		if d == digit && (r == row || c == column || r/2 == row/2 && c/2 == column/2) {
			return false
		}
	}
	return true
}

// fits reports whether a solved grid agrees with the clues.
func (b board) fits(grid board) bool {
	for cell, digit := range b {
		if digit != 0 && digit != grid[cell] {
			return false
		}
	}
	return true
}

// makePuzzles returns puzzles to train on, and puzzles to test on whose solutions are none of theirs.
func makePuzzles(trainingSize, testSize int, random *rand.Rand) (training, test []puzzle) {
	grids := allGrids()
	random.Shuffle(len(grids), func(i, j int) { grids[i], grids[j] = grids[j], grids[i] })
	draw := func(size int, solutions []board) (puzzles []puzzle) {
		for range size {
			puzzles = append(puzzles, newPuzzle(solutions[random.IntN(len(solutions))], grids, random))
		}
		return puzzles
	}
	heldOut := len(grids) / 5
	return draw(trainingSize, grids[heldOut:]), draw(testSize, grids[:heldOut])
}

// newPuzzle blanks cells in a random order, for as long as the solution stays the only one, down to 4 to 8 clues.
func newPuzzle(solution board, grids []board, random *rand.Rand) puzzle {
	clues, blanks := solution, 8+random.IntN(5)
	for _, cell := range random.Perm(cells) {
		fewer := clues
		fewer[cell] = 0
		if blanks > 0 && !slices.ContainsFunc(grids, func(g board) bool { return fewer.fits(g) && g != solution }) {
			clues, blanks = fewer, blanks-1
		}
	}
	return puzzle{clues, solution}
}

// encode writes a 1 for each cell's digit, and 0 elsewhere.
func (b board) encode(x []float64) {
	clear(x[:entries])
	for cell, digit := range b {
		if digit != 0 {
			x[cell*side+digit-1] = 1
		}
	}
}

// decode gives each cell the digit with the largest entry.
func decode(x []float64) (b board) {
	for cell := range b {
		digits := x[cell*side:][:side]
		b[cell] = 1 + slices.Index(digits, slices.Max(digits))
	}
	return b
}
