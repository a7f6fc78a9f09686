package qcp

import "fmt"

// Pattern lists the stored entries of a matrix in compressed columns: column j holds the rows
// RowIndex[ColStart[j]:ColStart[j+1]], in increasing order. Values travel apart, in that order.
// A stored entry may be zero, and gets a gradient like any other.
type Pattern struct {
	Rows, Cols int
	ColStart   []int
	RowIndex   []int

	// Dense says that every entry is stored (of P, the whole upper triangle), and that a layer takes
	// this input as a matrix, not as a list of values.
	Dense bool
}

// Len returns the number of stored entries.
func (p Pattern) Len() int { return len(p.RowIndex) }

// DensePattern returns the pattern of a full rows × cols matrix.
func DensePattern(rows, cols int) Pattern {
	p := columnRanges(rows, cols, float64(rows)*float64(cols), func(int) (int, int) { return 0, rows })
	p.Dense = true
	return p
}

// SymmetricPattern returns the pattern of a full symmetric matrix of order n: its upper triangle.
func SymmetricPattern(n int) Pattern {
	p := columnRanges(n, n, float64(n)*float64(n+1)/2, func(j int) (int, int) { return 0, j + 1 })
	p.Dense = true
	return p
}

// DiagonalPattern returns the pattern of a diagonal matrix of order n.
func DiagonalPattern(n int) Pattern {
	return columnRanges(n, n, float64(n), func(j int) (int, int) { return j, j + 1 })
}

// EmptyPattern returns the pattern of a rows × cols matrix that is always zero.
func EmptyPattern(rows, cols int) Pattern {
	return columnRanges(rows, cols, 0, func(int) (int, int) { return 0, 0 })
}

// columnRanges builds a pattern whose column j holds one range of rows. Past the size limits it
// allocates nothing, and leaves the complaint to validate.
func columnRanges(rows, cols int, entries float64, span func(j int) (from, to int)) Pattern {
	p := Pattern{Rows: rows, Cols: cols}
	if min(rows, cols) < 0 || max(rows, cols) > MaxDim || entries > MaxEntries {
		return p
	}
	p.ColStart, p.RowIndex = make([]int, cols+1), make([]int, 0, int(entries))
	for j := range cols {
		for i, end := span(j); i < end; i++ {
			p.RowIndex = append(p.RowIndex, i)
		}
		p.ColStart[j+1] = len(p.RowIndex)
	}
	return p
}

// validate checks the pattern of A or, with upper, of P.
func (p Pattern) validate(upper bool) error {
	full := float64(p.Rows) * float64(p.Cols)
	if upper {
		full = float64(p.Cols) * float64(p.Cols+1) / 2
	}
	switch {
	case min(p.Rows, p.Cols) < 0 || max(p.Rows, p.Cols) > MaxDim:
		return fmt.Errorf("is %d × %d, want sizes from 0 to %d", p.Rows, p.Cols, MaxDim)
	case p.Len() > MaxEntries || p.Dense && full > MaxEntries:
		return fmt.Errorf("has more than %d entries", MaxEntries)
	case upper && p.Rows != p.Cols:
		return fmt.Errorf("is %d × %d, want a square matrix", p.Rows, p.Cols)
	case len(p.ColStart) != p.Cols+1:
		return fmt.Errorf("has %d column starts (colptr), want %d", len(p.ColStart), p.Cols+1)
	case p.ColStart[0] != 0 || p.ColStart[p.Cols] != p.Len():
		return fmt.Errorf("has column starts (colptr) from %d to %d, want 0 to %d, the number of row indices (rowval)",
			p.ColStart[0], p.ColStart[p.Cols], p.Len())
	case p.Dense && float64(p.Len()) != full:
		return fmt.Errorf("is marked dense but stores %d of %.0f entries", p.Len(), full)
	}
	for j := range p.Cols {
		if p.ColStart[j] > p.ColStart[j+1] || p.ColStart[j+1] > p.Len() {
			return fmt.Errorf("has column starts (colptr) out of order at column %d", j)
		}
		if err := p.validateColumn(j, upper); err != nil {
			return err
		}
	}
	return nil
}

func (p Pattern) validateColumn(j int, upper bool) error {
	previous := -1
	for k := p.ColStart[j]; k < p.ColStart[j+1]; k++ {
		var fault string
		switch i := p.RowIndex[k]; {
		case i < 0 || i >= p.Rows:
			fault = fmt.Sprintf("is outside its %d rows", p.Rows)
		case upper && i > j:
			fault = "is below the diagonal: give the upper triangle only"
		case i == previous:
			fault = "is repeated: sum its values"
		case i < previous:
			fault = "is out of order: sort each column's row indices"
		default:
			previous = i
			continue
		}
		return fmt.Errorf("has a bad row index (rowval): entry %d, at (%d, %d), %s", k, p.RowIndex[k], j, fault)
	}
	return nil
}
