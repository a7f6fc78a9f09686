package layer

import (
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/conelayer/conelayer/internal/canon"
	"github.com/conelayer/conelayer/model"
	"github.com/conelayer/conelayer/op"
	"github.com/conelayer/conelayer/qcp"
)

// Result is the result of applying a compiled model. Its methods add nodes to the graph, so call them
// before making a machine. The nodes have the type of the parameters, and a leading batch axis if any
// parameter has one. They are zero for padding and, under [WithMask], for an item that failed.
type Result struct {
	// Mask has the shape of the optimal value. It is 1 for an item that was solved, and otherwise 0.
	Mask *gorgonia.Node

	program *canon.Program
	graph   *gorgonia.ExprGraph
	nodes   gorgonia.Nodes // of the parameters
	batch   int            // 0 if there is no batch axis
	output  *Output
}

// Variable returns the solution for a variable, in its own shape. It also takes an affine expression,
// such as a row of a matrix variable, so long as no parameter in it multiplies a variable.
// An entry that is constrained to be nonnegative is exactly so.
func (r *Result) Variable(e *model.Expr) (*gorgonia.Node, error) {
	m, shape, err := r.program.Primal(e)
	if err != nil {
		return nil, err
	}
	n, rows := r.program.Structure.Dims()
	return r.read(e.String(), m, shape, operand{r.output.X, []int{n}}, operand{r.output.S, []int{rows}})
}

// Dual returns a constraint's dual, in the shape and with the sign that [model.Constraint] describes.
func (r *Result) Dual(c *model.Constraint) (*gorgonia.Node, error) {
	m, shape, err := r.program.Dual(c)
	if err != nil {
		return nil, err
	}
	n, rows := r.program.Structure.Dims()
	part := operand{r.output.Y, []int{rows}}
	if rows == 0 { // the constraint was 0 = 0, and its dual is zero
		part = operand{r.output.X, []int{n}}
	}
	return r.read("the dual of "+c.String(), m, shape, part)
}

// Value returns the optimal value of the objective as it was written, with its constant terms.
// Its shape is (batch), or (1) if no parameter has a batch axis.
func (r *Result) Value() (*gorgonia.Node, error) {
	pairs := r.program.Value
	products := op.Products{Name: "the optimal value", Shape: r.scalarShape(), Pairs: len(pairs.Offset) / 2}
	return r.multiply(products, pairs, operand{r.output.Value, r.scalarShape()})
}

// SetBatchSize makes later runs solve only the first size items, as [Output.SetBatchSize] does.
// The padding of a nonnegative parameter must not be negative.
func (r *Result) SetBatchSize(size int) error { return r.output.SetBatchSize(size) }

// Reports returns a copy of the last run's reports, as [Output.Reports] does. They describe the compiled
// problem, which is always minimised and has no constant term.
func (r *Result) Reports() []qcp.Report { return r.output.Reports() }

// Problem returns the compiled problem of item i of the last run, as [Output.Problem] does.
func (r *Result) Problem(i int) (*qcp.Problem, error) { return r.output.Problem(i) }

// scalarShape is the shape of one item of the optimal value, or of the mask.
func (r *Result) scalarShape() []int {
	if r.batch == 0 {
		return []int{1}
	}
	return nil
}

// mask returns the solver's mask in the type of the parameters.
func (r *Result) mask() (*gorgonia.Node, error) {
	if r.output.Mask.Dtype() == r.dtype() {
		return r.output.Mask, nil
	}
	identity := op.Term{Name: "the mask", Shape: r.scalarShape(), Rows: []int{0}, Cols: []int{0}, Values: []float64{1}}
	return kept(op.Affine{Name: "the mask", Shape: r.scalarShape(), Dtype: r.dtype(), Terms: []op.Term{identity}}.Apply(r.output.Mask))
}

// read adds a map from the parameters and parts of the solution.
func (r *Result) read(name string, m canon.Map, shape []int, parts ...operand) (*gorgonia.Node, error) {
	solution := len(r.nodes)
	if len(m.Matrices) == 0 || m.Matrices[len(m.Matrices)-1].Input < solution {
		m.Matrices = append(m.Matrices, canon.Matrix{Input: solution}) // for its batch axis
	}
	if m.Matrices[0].Input >= solution && !slices.ContainsFunc(m.Offset, func(v float64) bool { return v != 0 }) {
		// A linear map of the solution alone is already zero where that is masked.
		return kept(r.affine(op.Affine{Name: name, Shape: shape, Dtype: r.dtype()}, m, parts...))
	}
	return r.multiply(op.Products{Name: name, Shape: shape, Pairs: 1}, m.PairedWithOnes(), parts...)
}

// multiply adds the masked products of the pairs that a map gives.
func (r *Result) multiply(products op.Products, pairs canon.Map, parts ...operand) (*gorgonia.Node, error) {
	factors, err := r.inner(products.Name, pairs, parts...)
	if err != nil {
		return nil, err
	}
	products.Dtype = r.dtype()
	return kept(products.Apply(factors, r.output.Mask))
}

// kept lets a new node go unused.
func kept(node *gorgonia.Node, err error) (*gorgonia.Node, error) {
	if err != nil {
		return nil, err
	}
	return node, op.Keep(node)
}
