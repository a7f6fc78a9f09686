package kkt

import (
	"math"

	"github.com/conelayer/conelayer/internal/dense"
	"github.com/conelayer/conelayer/internal/frame"
	"github.com/conelayer/conelayer/internal/simd"
)

// assemble writes the values of the balanced matrix [P/γ + ε, (RA)ᵀ; RA, −γh − ε]. A dropped row keeps
// its place in the pattern, with zeros and a diagonal entry of −1.
func (s *sparseScratch) assemble(k *system) {
	pattern, values := k.plan.sparse, s.values
	for i, h := range k.h {
		if dropped(h) {
			s.keep[i], values[i] = 0, -1
		} else {
			s.keep[i], values[i] = 1, -k.balance*h-k.epsilon
		}
	}
	for _, r := range pattern.runs {
		if r.length == 1 {
			values[r.to] = k.a[r.from] * s.keep[r.row]
		} else {
			simd.Mul(values[r.to:r.to+r.length], k.a[r.from:r.from+r.length], s.keep[r.row:r.row+r.length])
		}
	}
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
	inverse := 1 / k.balance
	for _, entry := range pattern.quadratic {
		values[entry.to] = k.p[entry.from] * inverse
	}
	for _, entry := range pattern.diagonal {
		values[entry.to] = k.epsilon
		if entry.from >= 0 {
			values[entry.to] += k.p[entry.from] * inverse
		}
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
