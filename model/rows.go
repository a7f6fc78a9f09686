package model

import (
	"errors"
	"math"
	"slices"

	"github.com/conelayer/conelayer/cones"
	"github.com/conelayer/conelayer/internal/canon"
)

// constrain gives a constraint's rows to the builder. The probes, if any, let its dual be read.
func (l *lowering) constrain(c *Constraint, probes canon.Form) {
	u, s := use{expr: c.body}, c.body.shape
	defer l.blame(u)()
	if l.fail(l.blamed, c.Err()); l.err != nil {
		return
	}
	summands := l.expand(nil, u, placement{0, 1})
	probed := func(form canon.Form) canon.Form {
		return canon.Combine(canon.Part{Form: form, Scale: 1}, canon.Part{Form: probes, Scale: 1})
	}
	if i := l.boundable(summands, s); c.relation == isNonnegative && i >= 0 {
		bounded := summands[i]
		l.boundDirectly(bounded, probed(l.sum(slices.Delete(summands, i, i+1))))
		return
	}
	form := l.sum(summands)
	switch c.relation {
	case inCones:
		l.builder.InCones(probed(form), slices.Repeat(c.cones, s.rows)...)
	case isSemidefinite:
		if !form.SymmetricInVariables(s.rows) {
			l.fail(l.blamed, errors.New("the matrix is not symmetric: "+
				"make it from a SymmetricVariable, or write its symmetric part, Scale(0.5, Add(x, x.T()))"))
		}
		l.builder.InCones(probed(form).Triangle(s.rows, math.Sqrt2), cones.PSD(s.rows))
	default:
		rows := probed(form)
		if s.isSquare() && form.Symmetric(s.rows) { // the lower triangle would repeat the upper
			rows = rows.Triangle(s.rows, 1)
		}
		if c.relation == isZero {
			l.builder.Zero(rows)
		} else {
			l.builder.Nonnegative(rows)
		}
	}
}

// boundable finds, in an inequality c·f(x) + rest ≥ 0, an atom f whose graph can take −rest/c for its t.
// That saves a variable and a row for each entry, and a t that could float when the inequality is slack.
func (l *lowering) boundable(summands []summand, s shape) int {
	mayBePositive := 0
	for _, term := range summands {
		if !term.expr.sign.times(signOf(term.scale)).is(nonpositive) {
			mayBePositive++
		}
	}
	return slices.IndexFunc(summands, func(term summand) bool {
		a, ok := term.expr.operation.(*atom)
		return ok && a.graph != nil && l.uses[term.use] <= 1 && term.scale != 0 && term.expr.shape.size() == s.size() &&
			(!a.twoSided || mayBePositive == 1) // that one is f itself, so t ≥ 0
	})
}

// longBound is the most terms that a bound may have and still be repeated on many rows.
const longBound = 4

func (l *lowering) boundDirectly(term summand, rest canon.Form) {
	a := term.expr.operation.(*atom)
	t := canon.Combine(canon.Part{Form: rest, Scale: -1 / term.scale})
	if a.spreadsT && len(t) > longBound {
		t = l.builder.Lift(t)
	}
	l.bound(term.use, a, standIn(t, term.expr.shape))
}
