package qcp

import (
	"cmp"
	"fmt"
	"slices"
)

// Entry is one stored value of a matrix. Rows and columns count from 0.
type Entry struct {
	Row, Col int
	Value    float64
}

// Compress returns the pattern and the values of a rows × cols matrix with the given entries, which
// may come in any order. Entries at one place are summed, and zeros stay in the pattern.
// For P, give the upper triangle only.
func Compress(rows, cols int, entries []Entry) (Pattern, []float64, error) {
	p := EmptyPattern(rows, cols)
	if err := p.validate(false); err != nil {
		return Pattern{}, nil, fmt.Errorf("qcp: the matrix %w", err)
	}
	for k, e := range entries {
		if e.Row < 0 || e.Row >= rows || e.Col < 0 || e.Col >= cols {
			return Pattern{}, nil, fmt.Errorf("qcp: entry %d, at (%d, %d), is outside the %d × %d matrix", k, e.Row, e.Col, rows, cols)
		}
	}
	byPlace := func(a, b Entry) int { return cmp.Or(cmp.Compare(a.Col, b.Col), cmp.Compare(a.Row, b.Row)) }
	sorted := slices.Clone(entries)
	slices.SortStableFunc(sorted, byPlace)

	values := make([]float64, 0, len(sorted))
	for k, e := range sorted {
		if k > 0 && byPlace(e, sorted[k-1]) == 0 {
			values[len(values)-1] += e.Value
			continue
		}
		p.ColStart[e.Col+1]++
		p.RowIndex, values = append(p.RowIndex, e.Row), append(values, e.Value)
	}
	for j := range cols {
		p.ColStart[j+1] += p.ColStart[j]
	}
	return p, values, nil
}
