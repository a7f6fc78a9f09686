package solverbridge_test

import (
	"context"
	"fmt"
	"log"

	"github.com/conelayer/conelayer/cones"
	"github.com/conelayer/conelayer/qcp"
	"github.com/conelayer/conelayer/solverbridge"
	"github.com/conelayer/conelayer/solverbridge/embedded"
)

// Project two points onto the half-plane x₀ + x₁ ≤ 2, and differentiate the sum of the results.
func ExampleSession() {
	ctx := context.Background()
	session, err := solverbridge.NewSession(qcp.Dense(2, cones.Nonnegative(1)), embedded.New(), solverbridge.Options{})
	if err != nil {
		log.Fatal(err)
	}
	data := qcp.Data{
		P: []float64{1, 0, 1}, A: []float64{1, 1}, B: []float64{2}, // shared
		Q: []float64{-1, -2, -0.5, 0.5}, // per item
	}
	if err := session.Solve(ctx, 2, data); err != nil {
		log.Fatal(err)
	}
	gradient := qcp.Data{B: make([]float64, 1)} // shared, so summed
	if err := session.VJP(ctx, qcp.Cotangent{X: []float64{1, 1, 1, 1}}, gradient); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("x = %.2f, gradient of b = %.2f\n", session.Solution().X, gradient.B)
	if err := session.Close(); err != nil {
		log.Fatal(err)
	}
	// Output: x = [0.50 1.50 0.50 -0.50], gradient of b = [1.00]
}
