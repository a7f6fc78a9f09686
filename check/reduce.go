package check

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/conelayer/conelayer/qcp"
)

// maxTrials bounds the solves that are spent on making a faulty set smaller.
const maxTrials = 400

// reduce shrinks a set that has a fault, by dropping runs of ever fewer members, from the front, for
// as long as the fault is proved to remain. It returns the rest, and whether dropping any one more was
// seen to cure the fault.
func reduce[T any](ctx context.Context, set []T, fault qcp.Status, try func([]T) qcp.Status) (rest []T, minimal bool) {
	trials := 0
	for run := (len(set) + 1) / 2; run > 0; run = min(run, len(set)) / 2 {
		minimal = run == 1
		for at := 0; at < len(set) && len(set) > 1; {
			if trials++; trials > maxTrials || ctx.Err() != nil {
				return set, false
			}
			smaller := slices.Concat(set[:at], set[min(at+run, len(set)):])
			if len(smaller) == 0 {
				break
			}
			status := try(smaller)
			if status == fault {
				set = smaller
				continue
			}
			minimal = minimal && status == qcp.Solved
			at += run
		}
	}
	return set, minimal || len(set) == 1
}

// findConflict looks for a small set of constraints that cannot be met together. The certificate
// tends to use every row that could take part, so it only decides which rows to drop first.
func (c *checker) findConflict(ctx context.Context) {
	y := c.session.Solution().Y
	size := make([]float64, len(y))
	for k, row := range c.structure.A().RowIndex {
		size[row] = max(size[row], math.Abs(c.data.A[k]))
	}
	weight := func(g group) (largest float64) {
		for row := g.start; row < g.end; row++ {
			largest = max(largest, math.Abs(y[row])*max(size[row], math.Abs(c.data.B[row])))
		}
		return largest
	}
	groups := c.constraints()
	slices.SortStableFunc(groups, func(g, h group) int { return cmp.Compare(weight(g), weight(h)) })

	groups, minimal := reduce(ctx, groups, qcp.Infeasible, func(groups []group) qcp.Status { return c.feasibility(ctx, groups) })
	slices.SortFunc(groups, func(g, h group) int { return g.start - h.start })
	advice := "Some of them may be innocent."
	if len(groups) == 1 {
		advice = "Check its signs, and its entries of b."
	} else if minimal {
		advice = "Without any one of them, the others can be met."
	}
	c.add(Finding{Kind: Infeasible, Rows: rowsOf(groups...)}, "No x meets %s. %s", nameGroups(groups), advice)
}

// findRunaway looks for a direction of endless descent that moves few variables.
func (c *checker) findRunaway(ctx context.Context) {
	ray, variables := slices.Clone(c.session.Solution().X), c.variables()
	if c.Report.Status != qcp.Unbounded {
		c.recession(ctx, variables, ray)
	}
	slices.SortStableFunc(variables, func(i, j int) int { return cmp.Compare(math.Abs(ray[i]), math.Abs(ray[j])) })
	variables, _ = reduce(ctx, variables, qcp.Unbounded, func(variables []int) qcp.Status { return c.recession(ctx, variables, ray) })
	slices.Sort(variables)
	moves := make([]string, len(variables))
	for k, j := range variables {
		moves[k] = fmt.Sprintf("x[%d] → %+g", j, math.Copysign(math.Inf(1), ray[j]))
	}
	c.add(Finding{Kind: Unbounded, Variables: variables},
		"The objective falls without end as %s. Add a bound, or a quadratic cost, that stops this.", list(moves))
}

// findNonconvexity looks for a small principal submatrix of P that is indefinite.
func (c *checker) findNonconvexity(ctx context.Context) {
	variables, _ := reduce(ctx, c.variables(), qcp.Nonconvex, func(variables []int) qcp.Status {
		part := c.part(nil, variables)
		part.data.Q = nil
		status, _ := c.solvePart(ctx, part)
		return status
	})
	cause := "its entries off the diagonal are too large for those on it"
	if entries := c.part(nil, variables).data.P; len(variables) == 1 && len(entries) == 1 {
		cause = fmt.Sprintf("P[%d, %[1]d] is %g", variables[0], entries[0])
	}
	c.add(Finding{Kind: Nonconvex, Variables: variables},
		"P is not convex in %s: %s. Build P as L·Lᵀ, or add to its diagonal.", nameIndices("variable", variables), cause)
}
