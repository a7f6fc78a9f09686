package qcp_test

import (
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/conelayer/conelayer/cones"
	"github.com/conelayer/conelayer/qcp"
)

// The constraints of the simplex: x₀ + x₁ = 1 and x ≥ 0.
func ExampleCompress() {
	a, values, err := qcp.Compress(3, 2, []qcp.Entry{
		{Row: 0, Col: 0, Value: 1}, {Row: 0, Col: 1, Value: 1},
		{Row: 1, Col: 0, Value: -1},
		{Row: 2, Col: 1, Value: -1},
	})
	if err != nil {
		log.Fatal(err)
	}
	structure := qcp.Sparse(qcp.DiagonalPattern(2), a, cones.Zero(1), cones.Nonnegative(2))
	fmt.Println(a.ColStart, a.RowIndex, values, structure.Err())
	// Output: [0 2 4] [0 1 0 2] [1 -1 1 -1] <nil>
}

// Minimise x² − 4x subject to x ≤ 1.
func ExampleProblem_Write() {
	one := qcp.DiagonalPattern(1)
	problem := qcp.Problem{
		Structure: qcp.Sparse(one, one, cones.Nonnegative(1)),
		Data:      qcp.Data{P: []float64{2}, Q: []float64{-4}, A: []float64{1}, B: []float64{1}},
	}
	if err := problem.Write(os.Stdout); err != nil {
		log.Fatal(err)
	}
	// Output:
	// {"format_version":1,"P":{"m":1,"n":1,"colptr":[0,1],"rowval":[0],"nzval":[2]},"q":[-4],"A":{"m":1,"n":1,"colptr":[0,1],"rowval":[0],"nzval":[1]},"b":[1],"cones":[{"NonnegativeConeT":1}]}
}

func ExampleRead() {
	_, err := qcp.Read(strings.NewReader(`{
		"P": {"m": 1, "n": 1, "colptr": [0, 1], "rowval": [0], "nzval": [2]}, "q": [-4, 0],
		"A": {"m": 1, "n": 1, "colptr": [0, 1], "rowval": [0], "nzval": [1]}, "b": [1],
		"cones": [{"NonnegativeConeT": 1}]
	}`))
	fmt.Println(err)
	// Output: qcp: q has 2 entries, want 1
}
