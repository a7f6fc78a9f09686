package kkt

import (
	"math"

	"github.com/conelayer/conelayer/internal/dense"
	"github.com/conelayer/conelayer/internal/frame"
	"github.com/conelayer/conelayer/internal/parallel"
	"github.com/conelayer/conelayer/internal/simd"
)

// assembly is the writing of the values of the balanced matrix [P/γ + ε, (RA)ᵀ; RA, −γh − ε]. A dropped
// row keeps its place in the pattern, with zeros and a diagonal entry of −1.
type assembly struct {
	*sparseScratch
	*system
	pattern *sparsePattern
}

func (s *sparseScratch) assemble(k *system, threads int) {
	pattern := k.plan.sparse
	a := assembly{s, k, pattern}
	parallel.Split(len(k.h), threads, a, assembly.writeRows)
	parallel.Split(pattern.runEntries, threads, a, assembly.writeRuns)
	for c := range pattern.turned {
		switch cone := &pattern.turned[c]; {
		case cone.extraRow > 0:
			s.lift(k, cone)
		case cone.Kind == frame.General && cone.Dim == 3:
			s.turnThree(k, cone)
		default:
			s.turn(k, cone)
		}
	}
	parallel.Split(len(pattern.quadratic), threads, a, assembly.writeQuadratic)
	parallel.Split(len(pattern.diagonal), threads, a, assembly.writeDiagonal)
}

func (a assembly) writeRows(from, to int) {
	keep, values, balance, epsilon := a.keep[from:to], a.values[from:to], a.balance, a.epsilon
	for i, h := range a.h[from:to] {
		keep[i], values[i] = ifKept(h, 1, 0), ifKept(h, -balance*h-epsilon, -1)
	}
}

// writeRuns takes the same share of the runs as its range is of their entries.
func (a assembly) writeRuns(from, to int) {
	runs, values, entries, keep := a.pattern.runs, a.values, a.a, a.keep
	if total := int64(a.pattern.runEntries); int64(to-from) < total {
		runs = runs[int64(from)*int64(len(runs))/total : int64(to)*int64(len(runs))/total]
	}
	for _, r := range runs {
		if r.length == 1 {
			values[r.to] = entries[r.from] * keep[r.row]
		} else {
			simd.Mul(values[r.to:r.to+r.length], entries[r.from:r.from+r.length], keep[r.row:r.row+r.length])
		}
	}
}

func (a assembly) writeQuadratic(from, to int) {
	values, p, inverse := a.values, a.p, 1/a.balance
	for _, entry := range a.pattern.quadratic[from:to] {
		values[entry.to] = p[entry.from] * inverse
	}
}

func (a assembly) writeDiagonal(from, to int) {
	values, p, inverse, epsilon := a.values, a.p, 1/a.balance, a.epsilon
	for _, entry := range a.pattern.diagonal[from:to] {
		value := epsilon
		if entry.from >= 0 {
			value += p[entry.from] * inverse
		}
		values[entry.to] = value
	}
}

// turn writes a cone's rows of RA, a panel of columns at a time.
func (s *sparseScratch) turn(k *system, cone *turnedCone) {
	const panelWidth = 128
	rowIndex, keep := k.plan.a.RowIndex, s.keep[cone.Start:cone.Start+cone.Dim]
	for rest := cone.columns; len(rest) > 0; {
		columns := rest[:min(len(rest), panelWidth)]
		rest = rest[len(columns):]
		panel := dense.Of(cone.Dim, len(columns), resize(&s.panel, cone.Dim*len(columns)))
		clear(panel.Data)
		for j, column := range columns {
			to := panel.Col(j)
			for at := column.first; at < column.end; at++ {
				to[rowIndex[at]-cone.Start] = k.a[at]
			}
		}
		k.frame.ApplyColumns(cone.Block, panel)
		for j, column := range columns {
			simd.Mul(s.values[column.to:][:cone.Dim], panel.Col(j), keep)
		}
	}
}

// turnThree is turn for the exponential and power cones, which come by the hundred.
func (s *sparseScratch) turnThree(k *system, cone *turnedCone) {
	r, keep := k.frame.Data[cone.Offset:][:9], s.keep[cone.Start:][:3]
	for _, column := range cone.columns {
		var first, second, third float64
		for at := column.first; at < column.end; at++ {
			axis, value := r[3*(k.plan.a.RowIndex[at]-cone.Start):][:3], k.a[at]
			first, second, third = first+axis[0]*value, second+axis[1]*value, third+axis[2]*value
		}
		to := s.values[column.to:][:3]
		to[0], to[1], to[2] = first*keep[0], second*keep[1], third*keep[2]
	}
}

// lift writes a lifted second-order cone: the rows (1, ±û)ᵀA/√2, the tail of A as it is, and û.
func (s *sparseScratch) lift(k *system, cone *turnedCone) {
	values, u := s.values, k.frame.Of(cone.Block)
	keepPlus, keepMinus, keepTail := s.keep[cone.Start], s.keep[cone.Start+1], s.keep[cone.Start+2]
	values[cone.extraRow], values[cone.Start+1] = values[cone.Start+1], values[cone.Start+2]
	for _, column := range cone.columns {
		head, along, to := 0.0, 0.0, column.to+2
		for at := column.first; at < column.end; at++ {
			i := k.plan.a.RowIndex[at] - cone.Start
			if i == 0 {
				head = k.a[at]
				continue
			}
			along += u[i-1] * k.a[at]
			values[to] = k.a[at] * keepTail
			to++
		}
		values[column.to] = (head + along) * keepPlus / math.Sqrt2
		values[column.to+1] = (head - along) * keepMinus / math.Sqrt2
	}
	// The multiplier's pivot is 1/h of the tail. Scaling û keeps it well above ε.
	simd.Scale(values[cone.multiplier:][:len(u)], keepTail*math.Sqrt(max(1, -values[cone.Start+2])), u)
	values[cone.multiplier+len(u)] = k.epsilon
}
