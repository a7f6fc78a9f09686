package ldl

import "github.com/conelayer/conelayer/internal/parallel"

// scalars are the columns that are too short and too unlike their neighbours for dense kernels. Each
// is stored as the reciprocal of its pivot and then its entries of L, at the start of a factor's values.
//
// If there are many, they are cut into branches of whole subtrees, which threads can take in any order.
// The cut depends on the pattern alone, and so does the order of every sum.
type scalars struct {
	columns  int
	index    []int32 // the caller's index of the row of each value
	branches []branch
	trunk    branch // the columns above the branches, or all of them

	// Only one branch may write to any value or unknown. The others write to stand-ins, which are added to it afterwards.
	valueStandIns, rowStandIns standIns
}

// A branch is a range of scalar columns.
type branch struct {
	columns span
	runs    []run
	targets []int32 // for each column in turn, the addresses of the lower triangle that it updates
}

// all returns the branches and then the trunk.
func (s *scalars) all() (list []*branch) {
	for k := range s.branches {
		list = append(list, &s.branches[k])
	}
	return append(list, &s.trunk)
}

// standIns are the entries of a vector from first on. Each stands for an entry before those.
type standIns struct {
	first     int
	originals []int32
}

func (s *standIns) of(v []float64) []float64 { return v[s.first:][:len(s.originals)] }

func (s *standIns) end() int { return s.first + len(s.originals) }

// separate redirects to new stand-ins whatever one list shares with an earlier one.
func (s *standIns) separate(lists [][]int32) {
	owner := make([]uint8, s.first) // one more than the first list that holds each entry
	for k, list := range lists {
		own := map[int32]int32{}
		for at, i := range list {
			if owner[i] == 0 || int(owner[i]) == k+1 {
				owner[i] = uint8(k + 1)
				continue
			}
			if _, known := own[i]; !known {
				own[i], s.originals = int32(s.end()), append(s.originals, i)
			}
			list[at] = own[i]
		}
	}
}

// factorize eliminates the scalar columns from all the values. Their stand-ins must be zero.
func (s *scalars) factorize(values, signs []float64, rule *pivoting, threads int) {
	if threads > 1 && len(s.branches) > 0 {
		rules := make([]pivoting, len(s.branches))
		fresh := pivoting{floor: rule.floor, boost: rule.boost}
		parallel.For(len(s.branches), threads, func(_, k int) {
			own := fresh
			s.branches[k].factorize(values, signs, &own)
			rules[k] = own
		})
		for _, r := range rules {
			rule.boosted, rule.failed = rule.boosted+r.boosted, rule.failed || r.failed
		}
	} else {
		for k := range s.branches {
			s.branches[k].factorize(values, signs, rule)
		}
	}
	addAt(values, s.valueStandIns.originals, s.valueStandIns.of(values))
	s.trunk.factorize(values, signs, rule)
}

// forward applies the scalar columns' part of L⁻¹ to x.
func (s *scalars) forward(values, x []float64, threads int) {
	if len(s.branches) > 0 {
		clear(s.rowStandIns.of(x))
		s.eachBranch((*branch).forward, values, x, threads)
		addAt(x, s.rowStandIns.originals, s.rowStandIns.of(x))
	}
	s.trunk.forward(s.index, values, x)
}

// backward applies their part of L⁻ᵀ·D⁻¹.
func (s *scalars) backward(values, x []float64, threads int) {
	s.trunk.backward(s.index, values, x)
	if len(s.branches) > 0 {
		gather(s.rowStandIns.of(x), x, s.rowStandIns.originals)
		s.eachBranch((*branch).backward, values, x, threads)
	}
}

func (s *scalars) eachBranch(solve func(b *branch, index []int32, values, x []float64), values, x []float64, threads int) {
	if threads > 1 {
		parallel.For(len(s.branches), threads, func(_, k int) { solve(&s.branches[k], s.index, values, x) })
		return
	}
	for k := range s.branches {
		solve(&s.branches[k], s.index, values, x)
	}
}
