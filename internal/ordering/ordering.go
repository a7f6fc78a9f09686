// Package ordering chooses the order in which a sparse symmetric factorisation eliminates its
// unknowns, so that the factor stays sparse. The same graph always gets the same order.
package ordering

import (
	"math"
	"slices"
)

// attempts are the ways to dissect, each with the flops per node and edge from which a factorisation
// is slow enough to repay the try.
var attempts = []struct {
	bisect  method
	worthAt float64
}{{(*bisector).sweep, 250}, {(*bisector).thorough, 2500}}

// Choose returns a fill-reducing order of g: by minimum degree, or by nested dissection if that is
// worth trying and needs fewer flops. Among equally good nodes, those marked early go first.
func Choose(g Graph, early []bool) Tree {
	stages, crowded := setAsideCrowded(g)
	complete := func(stages []int32) Tree {
		return newTree(g, orderCrowded(minimumDegree(g, early, stages), g, early, crowded))
	}
	best := complete(stages)
	for _, attempt := range attempts {
		if best.Flops() <= attempt.worthAt*float64(g.Len()+len(g.Adjacent)) {
			break
		}
		if dissected := dissect(g, stages, attempt.bisect); !slices.Equal(dissected, stages) {
			if t := complete(dissected); t.Flops() < best.Flops() {
				best = t
			}
		}
	}
	return best
}

// setAsideCrowded lists the nodes whose long adjacency lists would make minimum degree quadratic, and
// gives them the stage none. If a bit matrix of the whole graph is no larger than its lists, that is all of them.
func setAsideCrowded(g Graph) (stages, crowded []int32) {
	n := float64(g.Len())
	limit := int32(10 * math.Sqrt(n))
	if n*n <= 64*float64(len(g.Adjacent)) {
		limit = -1
	}
	stages = make([]int32, g.Len())
	for v := range int32(g.Len()) {
		if g.degree(v) > limit {
			stages[v], crowded = none, append(crowded, v)
		}
	}
	return stages, crowded
}
