package layer_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/conelayer/conelayer/layer"
	"github.com/conelayer/conelayer/model"
)

func TestCompiledReportsUseTheModelsNames(t *testing.T) {
	m := model.New()
	x, upper := m.Variable("x"), m.Parameter("upper")
	m.Minimize(model.Square(x))
	m.SubjectTo(model.Nonnegative(x), model.LessEqual(x, upper))
	g := gorgonia.NewGraph()
	bounds := gorgonia.NodeFromAny(g, tensor.New(tensor.WithBacking([]float64{1, -1, math.NaN()})), gorgonia.WithName("bounds"))
	out := applyModel(t, m, layer.Parameters{upper: bounds})
	machine := gorgonia.NewTapeMachine(g)
	defer machine.Close()

	err := layer.Cause(machine.RunAll())
	if failure, ok := errors.AsType[*layer.ItemError](err); !ok || failure.Item != 1 || !strings.Contains(err.Error(), "x ≤ upper") {
		t.Fatalf("the error is %v, want item 1 and the constraint x ≤ upper", err)
	}
	if err := out.Reports()[2].Err; err == nil || !strings.Contains(err.Error(), "upper holds a NaN") {
		t.Errorf("item 2's error is %v, want it to name the parameter", err)
	}
}
