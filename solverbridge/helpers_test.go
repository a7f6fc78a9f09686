package solverbridge_test

import (
	"math/rand/v2"
	"testing"

	"github.com/conelayer/conelayer/diff"
	"github.com/conelayer/conelayer/qcp"
	"github.com/conelayer/conelayer/solverbridge"
	"github.com/conelayer/conelayer/solverbridge/embedded"
)

func normals(rng *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = rng.NormFloat64()
	}
	return v
}

func open(t *testing.T, structure *qcp.Structure, solver solverbridge.Solver, options solverbridge.Options) *solverbridge.Session {
	t.Helper()
	session, err := solverbridge.NewSession(structure, solver, options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := session.Close(); err != nil {
			t.Error(err)
		}
	})
	return session
}

func solve(t *testing.T, structure *qcp.Structure, size int, data qcp.Data, options diff.Options) *solverbridge.Session {
	t.Helper()
	session := open(t, structure, embedded.New(), solverbridge.Options{Options: options})
	if err := session.Solve(t.Context(), size, data); err != nil {
		t.Fatal(err)
	}
	return session
}

// gradientOf returns the gradient of one item's data, or the sum over a batch.
func gradientOf(t *testing.T, session *solverbridge.Session, structure *qcp.Structure, cotangent qcp.Cotangent) qcp.Data {
	t.Helper()
	gradient := structure.NewData()
	if err := session.VJP(t.Context(), cotangent, gradient); err != nil {
		t.Fatal(err)
	}
	return gradient
}

func fields(d qcp.Data) [4][]float64 { return [...][]float64{d.P, d.A, d.Q, d.B} }

// differences returns the central differences of a loss that reads data.
func differences(structure *qcp.Structure, data qcp.Data, step float64, loss func() float64) qcp.Data {
	gradient := structure.NewData()
	for f, values := range fields(data) {
		for i, value := range values {
			values[i] = value + step
			above := loss()
			values[i] = value - step
			fields(gradient)[f][i] = (above - loss()) / (2 * step)
			values[i] = value
		}
	}
	return gradient
}
