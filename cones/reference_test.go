package cones_test

import (
	"bytes"
	"encoding/json"
	"flag"
	"os"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/conelayer/conelayer/cones"
)

var extremes = flag.String("extremes", "testdata/extremes.jsonl", "a file written by testdata/extremes.py")

// reference is a projection and its Jacobian, computed in high precision.
type reference struct {
	Cone struct {
		Power       *float64          `json:"PowerConeT"`
		Generalized []json.RawMessage `json:"GenPowerConeT"`
	}
	Point, Projection []float64
	Jacobian          [][]float64
}

// cones returns every type that describes the reference's cone.
func (r reference) cones(t *testing.T) []cones.Cone {
	switch alpha := r.Cone.Power; {
	case alpha != nil:
		return []cones.Cone{cones.Power(*alpha), cones.GeneralizedPower{Alpha: []float64{*alpha, 1 - *alpha}, NormDim: 1}}
	case r.Cone.Generalized != nil:
		var cone cones.GeneralizedPower
		decode(t, r.Cone.Generalized[0], &cone.Alpha)
		decode(t, r.Cone.Generalized[1], &cone.NormDim)
		return []cones.Cone{cone}
	default:
		return []cones.Cone{cones.Exponential{}}
	}
}

func decode(t *testing.T, text []byte, into any) {
	t.Helper()
	if err := json.Unmarshal(text, into); err != nil {
		t.Fatal(err)
	}
}

func TestAgainstHighPrecision(t *testing.T) {
	for _, path := range []string{"../testdata/projections.jsonl", *extremes} {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		var count int
		var worstValue, worstJacobian float64
		for line := range bytes.Lines(text) {
			var r reference
			decode(t, line, &r)
			count++
			for _, cone := range r.cones(t) {
				value, jacobian := r.errors(newSubject(t, cone))
				if !(value <= 1e-13 && jacobian <= 1e-7) {
					t.Errorf("%s:%d: %v at %v: projection off by %.1e, Jacobian by %.1e", path, count, cone, r.Point, value, jacobian)
				}
				worstValue, worstJacobian = max(worstValue, value), max(worstJacobian, jacobian)
			}
		}
		t.Logf("%s: %d points, projections within %.1e, Jacobians within %.1e", path, count, worstValue, worstJacobian)
	}
}

// errors compares both projections: that of −v onto the dual cone is Π(v) − v, with Jacobian I − DΠ(v).
func (r reference) errors(s subject) (value, jacobian float64) {
	opposite := scaled(-1, r.Point)
	value = max(
		largest(minus(s.value(s.Project, r.Point), r.Projection)),
		largest(minus(s.value(s.ProjectDual, opposite), minus(r.Projection, r.Point))))

	want := mat.NewDense(s.dim, s.dim, slices.Concat(r.Jacobian...))
	jacobian = distance(s.jacobian(s.Project, r.Point), want)
	want.Scale(-1, want)
	for i := range s.dim {
		want.Set(i, i, 1+want.At(i, i))
	}
	return value / largest(r.Point), max(jacobian, distance(s.jacobian(s.ProjectDual, opposite), want))
}
