package embedded_test

import (
	"context"
	"fmt"
	"log"

	"github.com/conelayer/conelayer/cones"
	"github.com/conelayer/conelayer/qcp"
	"github.com/conelayer/conelayer/solverbridge"
	"github.com/conelayer/conelayer/solverbridge/embedded"
)

// The least x with (1, 1, x) in the exponential cone is e.
func Example() {
	solver := embedded.New(embedded.WithIterationLimit(50))
	session, err := solverbridge.NewSession(qcp.Dense(1, cones.Exponential{}), solver, solverbridge.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer session.Close()

	data := qcp.Data{Q: []float64{1}, A: []float64{0, 0, -1}, B: []float64{1, 1, 0}}
	if err := session.Solve(context.Background(), 1, data); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: x = %.10f\n", session.Reports()[0].Status, session.Solution().X[0])
	// Output: solved: x = 2.7182818285
}
