// Package ordering chooses the order in which a sparse symmetric factorisation eliminates its
// unknowns, so that the factor stays sparse. The same graph always gets the same order.
package ordering

import "math"

// Choose returns a fill-reducing order of g. Among equally good nodes, those marked early go first.
func Choose(g Graph, early []bool) Tree {
	stages, crowded := setAsideCrowded(g)
	return newTree(g, orderCrowded(minimumDegree(g, early, stages), g, early, crowded))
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
