package check

import (
	"fmt"
	"slices"
	"strings"

	"github.com/conelayer/conelayer/cones"
	"github.com/conelayer/conelayer/qcp"
)

// group is the least that can be taken out of a problem: a linear row, or a whole curved cone.
type group struct {
	cone       cones.Cone // of the group alone
	index      int        // of the cone that it comes from
	start, end int
}

func groupRows(structure *qcp.Structure) []group {
	var groups []group
	start := 0
	for index, cone := range structure.Cones() {
		end := start + cone.Dim()
		switch cone.(type) {
		case cones.Zero:
			cone = cones.Zero(1)
		case cones.Nonnegative:
			cone = cones.Nonnegative(1)
		}
		for ; start < end; start += cone.Dim() {
			groups = append(groups, group{cone, index, start, start + cone.Dim()})
		}
	}
	return groups
}

func (g group) linear() bool { return g.cone == cones.Zero(1) || g.cone == cones.Nonnegative(1) }

// absent reports whether the group is a row with no bound.
func (g group) absent(b []float64) bool {
	return g.cone == cones.Nonnegative(1) && b[g.start] >= qcp.NoBound
}

// groupsWhere returns the groups that have a marked row.
func (c *checker) groupsWhere(marked func(row int) bool) []group {
	return slices.DeleteFunc(slices.Clone(c.groups), func(g group) bool {
		return g.absent(c.data.B) || !slices.ContainsFunc(rowsOf(g), marked)
	})
}

func rowsOf(groups ...group) []int {
	var rows []int
	for _, g := range groups {
		for row := g.start; row < g.end; row++ {
			rows = append(rows, row)
		}
	}
	return rows
}

// nameGroups returns such text as "rows 0 and 4 to 7, and cone 2 (PSD(3), rows 9 to 14)".
func nameGroups(groups []group) string {
	var rows []int
	var names []string
	for _, g := range groups {
		if g.linear() {
			rows = append(rows, g.start)
		} else {
			names = append(names, fmt.Sprintf("cone %d (%v, %s)", g.index, g.cone, nameIndices("row", rowsOf(g))))
		}
	}
	switch {
	case names == nil:
		return nameIndices("row", rows)
	case rows == nil:
		return list(names)
	}
	return nameIndices("row", rows) + " with " + list(names)
}

// nameIndices returns such text as "rows 0, 2 and 4 to 7".
func nameIndices(noun string, sorted []int) string {
	switch len(sorted) {
	case 0:
		return "some " + noun + "s"
	case 1:
		return fmt.Sprint(noun, " ", sorted[0])
	}
	var names []string
	for len(sorted) > 0 {
		run := 1
		for run < len(sorted) && sorted[run] == sorted[0]+run {
			run++
		}
		if run >= 3 {
			names, sorted = append(names, fmt.Sprint(sorted[0], " to ", sorted[run-1])), sorted[run:]
		} else {
			names, sorted = append(names, fmt.Sprint(sorted[0])), sorted[1:]
		}
	}
	return noun + "s " + list(names)
}

// list joins names as English does, and cuts a long list short.
func list(names []string) string {
	const most = 10
	if len(names) > most {
		return strings.Join(names[:most], ", ") + " and more"
	}
	last := len(names) - 1
	if last < 1 {
		return strings.Join(names, "")
	}
	return strings.Join(names[:last], ", ") + " and " + names[last]
}
