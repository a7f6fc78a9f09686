package ready_test

import (
	"fmt"
	"log"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/conelayer/conelayer/layer/ready"
)

func ExampleSparsemax() {
	g := gorgonia.NewGraph()
	scores := gorgonia.NodeFromAny(g, tensor.New(tensor.WithBacking([]float64{1, 0.6, -1})), gorgonia.WithName("scores"))
	out, err := ready.Sparsemax(scores)
	if err != nil {
		log.Fatal(err)
	}
	machine := gorgonia.NewTapeMachine(g)
	defer machine.Close()
	if err := machine.RunAll(); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3g\n", out.X.Value().Data())
	// Output: [0.7 0.3 0]
}
