//go:build cuda

package cuda

// #include "layout.h"
import "C"

import (
	"errors"
	"fmt"
	"math"
	"sort"

	"github.com/conelayer/conelayer/qcp"
)

// These fail to compile if layout.h and package qcp disagree.
var (
	_ = [1]int{}[qcp.Solved-C.SOLVED]
	_ = [1]int{}[qcp.Nonconvex-C.NONCONVEX]
	_ = [1]int{}[qcp.InvalidData-C.INVALID_DATA]
	_ = [1]int{}[qcp.IllConditioned-C.ILL_CONDITIONED]
	_ = [1]int{}[qcp.CurvatureNotUnique-C.CURVATURE_NOT_UNIQUE]
)

// convexity is the memory of the test of P, which only a device solver needs.
type convexity struct{ envelope, factors, convex address }

// Screen starts a report for each item. Those that are fit to be solved are left Unsolved.
func (b *Batch) Screen(reports []qcp.Report) error {
	c := &b.convexity
	if c.envelope == 0 {
		envelope, items := uploadEnvelope(b.scope, b.config.Structure.P()), b.problems.distinct(b.config.Size, FieldP)
		if envelope.size > math.MaxInt32 {
			b.check("testing that P is convex", errors.New("its band is too wide: reorder the variables, or use a host solver"))
		}
		*c = convexity{table(b.scope, envelope), allocate[float64](b.scope, items*int(envelope.size)), allocate[C.Int](b.scope, items)}
	}
	b.launchItems("checkConvexity", b.problems.distinct(b.count, FieldP), c.envelope, c.factors, c.convex)
	b.launchItems("screen", b.count, c.convex)
	for i, record := range b.readRecords() {
		reports[i] = qcp.Report{Status: qcp.Status(record.status)}
	}
	return b.err
}

// Verify polishes and judges what a device solver left in the solution. The reports come with that
// solver's statuses and iterations, and are completed.
func (b *Batch) Verify(reports []qcp.Report) error {
	for i, report := range reports {
		b.records[i].status, b.records[i].iterations = C.Int(report.Status), C.Int(report.Iterations)
	}
	upload(b.scope, b.deviceRecords, b.records[:b.count])
	b.equilibrateOnce()
	b.launchItems("verify", b.count)
	for i, r := range b.readRecords() {
		reports[i] = qcp.Report{
			Status: qcp.Status(r.status), Iterations: int(r.iterations), NewtonSteps: int(r.newtonSteps),
			Objective: float64(r.objective), Degeneracy: qcp.Degeneracy(r.degeneracy),
			Residuals: qcp.Residuals{Primal: float64(r.primal), Dual: float64(r.dual), Gap: float64(r.gap)},
		}
		reports[i].Err = b.causeOf(&reports[i], &r)
	}
	return b.err
}

func (b *Batch) causeOf(report *qcp.Report, record *C.Record) error {
	const advice = "rescale the data, or use a host solver"
	switch report.Status {
	case qcp.Solved:
		return nil
	case qcp.InvalidData:
		return fmt.Errorf("%s is %v", b.nameOf(int(record.badField), int(record.badEntry)), float64(record.badValue))
	case qcp.Nonconvex:
		return errors.New("the matrix P is not positive semidefinite: build it as L·Lᵀ, or add a multiple of the identity")
	case qcp.Infeasible:
		return errors.New("no x meets all the constraints")
	case qcp.Unbounded:
		return errors.New("the objective falls without end: bound the variables, or make P positive definite")
	case qcp.TimeLimit:
		return errors.New("the time ran out: raise the time limit")
	case qcp.IterationLimit:
		return fmt.Errorf("the residuals are still %.1e after %d iterations: raise the limit, %s", report.Residuals.Max(), report.Iterations, advice)
	case qcp.Inaccurate:
		return fmt.Errorf("the residuals are %.1e, against a tolerance of %.1e: %s", report.Residuals.Max(), b.problems.tolerance(), advice)
	}
	return errors.New("the solver's answer is neither a solution nor a certificate: " + advice)
}

// nameOf spells an entry of the data, such as "A[2, 0]".
func (b *Batch) nameOf(field, entry int) string {
	name := [...]string{"P", "A", "q", "b"}[field]
	if field > FieldA {
		return fmt.Sprintf("%s[%d]", name, entry)
	}
	pattern := [...]qcp.Pattern{b.config.Structure.P(), b.config.Structure.A()}[field]
	return fmt.Sprintf("%s[%d, %d]", name, pattern.RowIndex[entry], sort.SearchInts(pattern.ColStart, entry+1)-1)
}
