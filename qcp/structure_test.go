package qcp_test

import (
	"fmt"
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/conelayer/conelayer/cones"
	"github.com/conelayer/conelayer/qcp"
)

func TestBadStructures(t *testing.T) {
	withA := func(starts []int, rows ...int) *qcp.Structure {
		return qcp.Sparse(qcp.EmptyPattern(2, 2), qcp.Pattern{Rows: 3, Cols: 2, ColStart: starts, RowIndex: rows}, cones.Zero(3))
	}
	claimsDense := qcp.DiagonalPattern(2)
	claimsDense.Dense = true
	for words, s := range map[string]*qcp.Structure{
		"no structure":                   nil,
		"make one with":                  new(qcp.Structure),
		"at least one variable":          qcp.Dense(0),
		"P is -1 × -1":                   qcp.Dense(-1),
		"P has more than":                qcp.Dense(1e6),
		"cone 1":                         qcp.Dense(2, cones.Zero(1), cones.Nonnegative(-1)),
		"want a square matrix":           qcp.Sparse(qcp.EmptyPattern(1, 2), qcp.EmptyPattern(0, 2)),
		"A has 3 columns, but P has 2":   qcp.Sparse(qcp.EmptyPattern(2, 2), qcp.EmptyPattern(0, 3)),
		"A has 1 rows, but the cones":    qcp.Sparse(qcp.EmptyPattern(2, 2), qcp.EmptyPattern(1, 2)),
		"below the diagonal":             qcp.Sparse(qcp.Pattern{Rows: 2, Cols: 2, ColStart: []int{0, 1, 1}, RowIndex: []int{1}}, qcp.EmptyPattern(0, 2)),
		"marked dense but stores 2 of 3": qcp.Sparse(claimsDense, qcp.EmptyPattern(0, 2)),
		"has 2 column starts":            withA([]int{0, 0}),
		"out of order at column 0":       withA([]int{0, 5, 1}, 0),
		"at (3, 1), is outside":          withA([]int{0, 0, 1}, 3),
		"at (1, 0), is repeated":         withA([]int{0, 2, 2}, 1, 1),
		"at (0, 0), is out of order":     withA([]int{0, 2, 2}, 1, 0),
	} {
		wantError(t, s.Err(), words)
	}
}

func TestSparseCopiesItsArguments(t *testing.T) {
	a, alpha := qcp.DensePattern(3, 1), []float64{0.5, 0.5}
	s := qcp.Sparse(qcp.DiagonalPattern(1), a, cones.GeneralizedPower{Alpha: alpha, NormDim: 1})
	a.RowIndex[0], a.ColStart[1], alpha[0] = 9, 9, 9
	if !reflect.DeepEqual(s.A(), qcp.DensePattern(3, 1)) || s.Cones()[0].(cones.GeneralizedPower).Alpha[0] != 0.5 {
		t.Errorf("the structure changed to %v, %v", s.A(), s.Cones())
	}
}

func TestItem(t *testing.T) {
	s := qcp.Dense(2, cones.Zero(1))
	data := qcp.Data{A: []float64{1, 2}, Q: []float64{3, 4, 5, 6}, B: []float64{7, 8}}.Item(s, 1)
	if want := (qcp.Data{A: []float64{1, 2}, Q: []float64{5, 6}, B: []float64{8}}); !reflect.DeepEqual(data, want) {
		t.Errorf("got %v, want %v", data, want)
	}
	solution := qcp.Solution{X: []float64{1, 2, 3, 4}, Y: []float64{5, 6}}.Item(s, 0)
	if want := (qcp.Solution{X: []float64{1, 2}, Y: []float64{5}}); !reflect.DeepEqual(solution, want) || cap(solution.X) != 2 {
		t.Errorf("got %v, want %v with no room to grow into its neighbour", solution, want)
	}
}

func TestNames(t *testing.T) {
	got := fmt.Sprint(qcp.IterationLimit, qcp.Status(99), qcp.LSMRFallback, qcp.Route(-1), qcp.Degeneracy(0), qcp.WeaklyActive|qcp.PrimalNotUnique)
	if want := "iteration_limit Status(99) lsmr_fallback Route(-1) none weakly active, x not unique"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestCompressMatchesADenseSum(t *testing.T) {
	const rows, cols = 4, 3
	entry := rapid.Custom(func(t *rapid.T) qcp.Entry {
		return qcp.Entry{Row: rapid.IntRange(0, rows-1).Draw(t, "row"), Col: rapid.IntRange(0, cols-1).Draw(t, "col"), Value: rapid.Float64Range(-1, 1).Draw(t, "value")}
	})
	for seed := range 100 {
		entries := rapid.SliceOf(entry).Example(seed)
		given, want := slices.Clone(entries), map[[2]int]float64{}
		for _, e := range entries {
			want[[2]int{e.Row, e.Col}] += e.Value
		}
		a, values, err := qcp.Compress(rows, cols, entries)
		if err != nil || qcp.Sparse(qcp.EmptyPattern(cols, cols), a, cones.Zero(rows)).Err() != nil {
			t.Fatalf("%v gave the pattern %v, %v", entries, a, err)
		}
		got := map[[2]int]float64{}
		for j := range cols {
			for k := a.ColStart[j]; k < a.ColStart[j+1]; k++ {
				got[[2]int{a.RowIndex[k], j}] = values[k]
			}
		}
		if !reflect.DeepEqual(got, want) || !slices.Equal(entries, given) {
			t.Errorf("%v gave %v, want %v", given, got, want)
		}
	}
	_, _, err := qcp.Compress(2, 2, []qcp.Entry{{}, {Row: 2}})
	wantError(t, err, "entry 1, at (2, 0), is outside")
	_, _, err = qcp.Compress(-1, 2, nil)
	wantError(t, err, "is -1 × 2")
}
