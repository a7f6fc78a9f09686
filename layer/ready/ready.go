// Package ready has ready-made layers: the OptNet QP layer, sparsemax, constrained softmax, and
// projections. Each is a few lines of package model, and is a good place to start one of your own.
//
// An input is a float32 or float64 vector, or a matrix with a row for each item of the batch.
// The options are those of package layer.
package ready

import (
	"errors"
	"fmt"

	"gorgonia.org/gorgonia"

	"github.com/conelayer/conelayer/layer"
	"github.com/conelayer/conelayer/model"
)

// Output is the result of a ready-made layer.
type Output struct {
	// X is the solution. It has the type of the input and, unless only another node is batched, its shape.
	X *gorgonia.Node

	// Result gives the mask, the optimal value and the reports.
	*layer.Result
}

// width returns the length of one item of an input.
func width(name string, input *gorgonia.Node) (int, error) {
	if input == nil {
		return 0, errors.New("ready: " + name + " is nil")
	}
	shape := input.Shape()
	if len(shape) < 1 || len(shape) > 2 {
		return 0, fmt.Errorf("ready: %s has shape %v, want a vector, or a matrix with a row for each item", name, shape)
	}
	return shape[len(shape)-1], nil
}

// solve compiles a model, applies it, and reads x.
func solve(m *model.Model, x *model.Expr, parameters layer.Parameters, options []layer.Option) (*Output, error) {
	compiled, err := layer.Compile(m, options...)
	if err != nil {
		return nil, err
	}
	return apply(compiled, x, parameters)
}

func apply(compiled *layer.Compiled, x *model.Expr, parameters layer.Parameters) (*Output, error) {
	result, err := compiled.Apply(parameters)
	if err != nil {
		return nil, err
	}
	node, err := result.Variable(x)
	if err != nil {
		return nil, err
	}
	return &Output{node, result}, nil
}
