package layer_test

import (
	"fmt"
	"log"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/conelayer/conelayer/layer"
	"github.com/conelayer/conelayer/model"
)

func ExampleCompile() {
	g := gorgonia.NewGraph()
	input := func(name string, rows int, values ...float64) *gorgonia.Node {
		return gorgonia.NodeFromAny(g, tensor.New(tensor.WithShape(rows, 2), tensor.WithBacking(values)), gorgonia.WithName(name))
	}
	returns := input("returns", 3, 0.1, 0.1, 0.5, 0.1, 0.1, 0.7) // a batch of three
	covariance := input("covariance", 2, 1, 0, 0, 1)             // shared by the batch

	m := model.New()
	w, mu, sigma := m.Variable("w", 2), m.Parameter("mu", 2), m.Parameter("sigma", 2, 2)
	m.Maximize(model.Sub(model.Dot(mu, w), model.QuadForm(w, sigma)))
	m.SubjectTo(model.Equal(model.Sum(w), model.Scalar(1)), model.Nonnegative(w))
	markowitz, err := layer.Compile(m)
	if err != nil {
		log.Fatal(err)
	}
	result, err := markowitz.Apply(layer.Parameters{mu: returns, sigma: covariance})
	if err != nil {
		log.Fatal(err)
	}
	weights := gorgonia.Must(result.Variable(w))

	machine := gorgonia.NewTapeMachine(g)
	defer machine.Close()
	if err := machine.RunAll(); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f\n", weights.Value().Data())
	// Output: [0.50 0.50 0.60 0.40 0.35 0.65]
}
