package clarabel_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/conelayer/conelayer/cones"
	"github.com/conelayer/conelayer/qcp"
	"github.com/conelayer/conelayer/solverbridge"
	"github.com/conelayer/conelayer/solverbridge/clarabel"
)

// Minimise x² − 4x subject to x ≤ 1, first building the library if it is missing.
func Example() {
	ctx := context.Background()
	if _, err := clarabel.Install(ctx, os.Stderr); err != nil {
		log.Fatal(err)
	}
	session, err := solverbridge.NewSession(qcp.Dense(1, cones.Nonnegative(1)), clarabel.New(), solverbridge.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer session.Close()
	data := qcp.Data{P: []float64{2}, Q: []float64{-4}, A: []float64{1}, B: []float64{1}}
	if err := session.Solve(ctx, 1, data); err != nil {
		log.Fatal(err)
	}
	fmt.Println(session.Reports()[0].Status, session.Solution().X)
}
