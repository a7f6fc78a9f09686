package check

import (
	"context"
	"slices"

	"github.com/conelayer/conelayer/cones"
	"github.com/conelayer/conelayer/qcp"
	"github.com/conelayer/conelayer/solverbridge"
)

// feasibility seeks the point of least norm that meets the given constraints. It exists if any point does.
func (c *checker) feasibility(ctx context.Context, groups []group) qcp.Status {
	n := len(c.data.Q)
	part := c.part(groups, c.variables())
	part.p, part.data.P, part.data.Q = qcp.DiagonalPattern(n), slices.Repeat([]float64{1}, n), nil
	status, _ := c.solvePart(ctx, part)
	return status
}

// recession seeks a direction of endless descent in the given variables, and writes it into their
// entries of ray. With b = 0 the directions are the same, and the other variables can stay at 0.
func (c *checker) recession(ctx context.Context, variables []int, ray []float64) qcp.Status {
	part := c.part(c.constraints(), variables)
	part.data.B = nil
	status, x := c.solvePart(ctx, part)
	if status == qcp.Unbounded {
		for k, j := range variables {
			ray[j] = x[k]
		}
	}
	return status
}

func (c *checker) constraints() []group { return c.groupsWhere(func(int) bool { return true }) }

func (c *checker) variables() []int {
	all := make([]int, len(c.data.Q))
	for j := range all {
		all[j] = j
	}
	return all
}

// subproblem is a problem whose structure can still be changed.
type subproblem struct {
	p, a  qcp.Pattern
	cones []cones.Cone
	data  qcp.Data
}

// part returns the problem with only the given constraints and variables, in the given order.
func (c *checker) part(groups []group, variables []int) subproblem {
	var part subproblem
	rows := rowsOf(groups...)
	for _, g := range groups {
		part.cones = append(part.cones, g.cone)
	}
	for _, i := range rows {
		part.data.B = append(part.data.B, c.data.B[i])
	}
	for _, j := range variables {
		part.data.Q = append(part.data.Q, c.data.Q[j])
	}
	part.p, part.data.P = submatrix(c.structure.P(), c.data.P, variables, variables, true)
	part.a, part.data.A = submatrix(c.structure.A(), c.data.A, rows, variables, false)
	return part
}

func submatrix(pattern qcp.Pattern, values []float64, rows, cols []int, symmetric bool) (qcp.Pattern, []float64) {
	place := slices.Repeat([]int{-1}, pattern.Rows)
	for i, row := range rows {
		place[row] = i
	}
	var entries []qcp.Entry
	for j, col := range cols {
		for k := pattern.ColStart[col]; k < pattern.ColStart[col+1]; k++ {
			if i := place[pattern.RowIndex[k]]; symmetric && i > j {
				entries = append(entries, qcp.Entry{Row: j, Col: i, Value: values[k]})
			} else if i >= 0 {
				entries = append(entries, qcp.Entry{Row: i, Col: j, Value: values[k]})
			}
		}
	}
	pattern, values, _ = qcp.Compress(len(rows), len(cols), entries) // every entry is inside
	return pattern, values
}

// solvePart returns the status and x. A part that cannot be solved proves nothing, and is no error.
func (c *checker) solvePart(ctx context.Context, part subproblem) (qcp.Status, []float64) {
	session, err := solverbridge.NewSession(qcp.Sparse(part.p, part.a, part.cones...), c.solver, c.options)
	if err != nil {
		return qcp.Unsolved, nil
	}
	defer session.Close()
	if err := session.Solve(ctx, 1, part.data); err != nil {
		return qcp.Unsolved, nil
	}
	return session.Reports()[0].Status, slices.Clone(session.Solution().X)
}
