package diff_test

import (
	"context"
	"fmt"
	"log"

	"github.com/conelayer/conelayer/cones"
	"github.com/conelayer/conelayer/diff"
	"github.com/conelayer/conelayer/qcp"
)

// Minimise ½‖x‖² − x₀ − 2x₁ subject to x₀ + x₁ ≤ 2, from some solver's rough answer.
func Example() {
	ctx, structure := context.Background(), qcp.Dense(2, cones.Nonnegative(1))
	data := qcp.Data{P: []float64{1, 0, 1}, A: []float64{1, 1}, Q: []float64{-1, -2}, B: []float64{2}}
	rough := qcp.Solution{X: []float64{0.49, 1.52}, Y: []float64{0.51}, S: []float64{0.001}}

	d, err := diff.New(structure, diff.Options{})
	if err != nil {
		log.Fatal(err)
	}
	if err := d.Polish(ctx, 1, data, rough); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: x = %.6f\n", d.Reports()[0].Status, d.Solution().X)

	gradient := structure.NewData()
	if err := d.VJP(ctx, qcp.Cotangent{X: []float64{1, 0}}, gradient); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("∂x₀/∂q = %.3f, ∂x₀/∂b = %.3f\n", gradient.Q, gradient.B)
	// Output:
	// solved: x = [0.500000 1.500000]
	// ∂x₀/∂q = [-0.500 0.500], ∂x₀/∂b = [0.500]
}
