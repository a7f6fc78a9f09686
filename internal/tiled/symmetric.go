package tiled

import "slices"

// Symmetric is the layout of both triangles of a symmetric matrix that is given by its upper one.
type Symmetric struct {
	*Layout
	above, below []int32 // where each upper entry and its mirror image lie among the full values
	length       int
}

// NewSymmetric mirrors and splits the pattern of an upper triangle.
func NewSymmetric(colStart, rowIndex []int) *Symmetric {
	n := len(colStart) - 1
	start := make([]int, n+1)
	for j := range n {
		for _, i := range rowIndex[colStart[j]:colStart[j+1]] {
			start[j+1]++
			if i != j {
				start[i+1]++
			}
		}
	}
	for j := range n {
		start[j+1] += start[j]
	}
	s := &Symmetric{above: make([]int32, len(rowIndex)), below: make([]int32, len(rowIndex)), length: start[n]}
	rows, next := make([]int, s.length), slices.Clone(start)
	place := func(i, j int) int32 {
		rows[next[j]] = i
		next[j]++
		return int32(next[j] - 1)
	}
	for j := range n {
		for k := colStart[j]; k < colStart[j+1]; k++ {
			s.above[k] = place(rowIndex[k], j)
			s.below[k] = s.above[k]
			if rowIndex[k] != j {
				s.below[k] = place(j, rowIndex[k])
			}
		}
	}
	s.Layout = New(start, rows)
	return s
}

// Len returns the number of values in both triangles.
func (s *Symmetric) Len() int { return s.length }

// Place returns where entry k of the upper triangle lies among the full values.
func (s *Symmetric) Place(k int) int { return int(s.above[k]) }

// Mirror fills both triangles from the upper one.
func (s *Symmetric) Mirror(full, upper []float64) {
	for k, value := range upper {
		full[s.above[k]], full[s.below[k]] = value, value
	}
}

// Fold is the adjoint of Mirror: an entry off the diagonal gets the sum of its two images.
func (s *Symmetric) Fold(upper, full []float64) {
	for k, above := range s.above {
		sum := full[above]
		if below := s.below[k]; below != above {
			sum += full[below]
		}
		upper[k] = sum
	}
}
