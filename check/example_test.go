package check_test

import (
	"context"
	"fmt"
	"log"

	"github.com/conelayer/conelayer/check"
	"github.com/conelayer/conelayer/cones"
	"github.com/conelayer/conelayer/qcp"
	"github.com/conelayer/conelayer/solverbridge"
	"github.com/conelayer/conelayer/solverbridge/embedded"
)

// Two weights must sum to 1, but each must lie between 0 and 0.4.
func ExampleProblem() {
	problem := &qcp.Problem{
		Structure: qcp.Dense(2, cones.Zero(1), cones.Nonnegative(4)),
		Data: qcp.Data{
			A: []float64{1, -1, 0, 1, 0, 1, 0, -1, 0, 1}, // column by column
			B: []float64{1, 0, 0, 0.4, 0.4},
		},
	}
	result, err := check.Problem(context.Background(), problem, embedded.New(), solverbridge.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result)
	// Output:
	// infeasible
	//   No x meets rows 0, 3 and 4. Without any one of them, the others can be met.
}
