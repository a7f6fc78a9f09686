package layer_test

import (
	"testing"

	"gonum.org/v1/gonum/floats"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/conelayer/conelayer/layer"
	"github.com/conelayer/conelayer/model"
)

// With smoothing, every output but the optimal value has the gradient of the barrier problem,
// which a model can state outright.
func TestCompiledSmoothingDifferentiatesTheBarrierProblem(t *testing.T) {
	const mu = 0.1
	gradients := func(barrier bool) (all []float64) {
		m := model.New()
		x, gain, upper, price := m.NonnegativeVariable("x", 4), m.Parameter("gain", 4), m.Parameter("upper", 4), m.Parameter("price", 4)
		budget := model.Equal(model.Dot(price, x), model.Scalar(1))
		m.SubjectTo(budget)
		objective, smoothing := model.Dot(gain, x), mu
		if barrier {
			objective, smoothing = model.Add(objective, model.Scale(mu, model.Sum(model.Log(model.Concat(x, model.Sub(upper, x)))))), 0
		} else {
			m.SubjectTo(model.LessEqual(x, upper))
		}
		m.Maximize(objective)

		g := gorgonia.NewGraph()
		input := func(name string, values []float64, shape ...int) *gorgonia.Node {
			return gorgonia.NodeFromAny(g, tensor.New(tensor.WithShape(shape...), tensor.WithBacking(values)), gorgonia.WithName(name))
		}
		nodes := gorgonia.Nodes{
			input("gain", []float64{1, -0.5, 0.3, 0.8, 0.2, 0.9, -1, 0.4}, 2, 4),
			input("upper", []float64{0.5, 0.4, 0.6, 0.45}, 4), input("price", []float64{1, 1.2, 0.9, 1.1}, 4),
		}
		out := applyModel(t, m, layer.Parameters{gain: nodes[0], upper: nodes[1], price: nodes[2]}, layer.WithSmoothing(smoothing))
		loss := must(gorgonia.Add(must(gorgonia.Sum(must(out.Variable(x.Slice(1, 3))))), must(gorgonia.Sum(must(out.Dual(budget))))))
		_, err := gorgonia.Grad(loss, nodes...)
		succeed(t, err)
		machine := gorgonia.NewTapeMachine(g, gorgonia.BindDualValues(nodes...))
		defer machine.Close()
		succeed(t, machine.RunAll())
		for _, node := range nodes {
			gradient, err := node.Grad()
			succeed(t, err)
			all = append(all, gradient.Data().([]float64)...)
		}
		return all
	}
	if got, want := gradients(false), gradients(true); !floats.EqualApprox(got, want, 1e-8) || floats.Norm(want, 2) < 0.1 {
		t.Errorf("the smoothed gradient is %v, want %v", got, want)
	}
}
