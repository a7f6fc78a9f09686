package layer

import (
	"errors"
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/conelayer/conelayer/internal/canon"
	"github.com/conelayer/conelayer/model"
	"github.com/conelayer/conelayer/op"
	"github.com/conelayer/conelayer/qcp"
)

// Compiled is a layer made from a model. Like a [Layer], it holds no weights, may be applied any number
// of times, and is safe for concurrent use.
type Compiled struct {
	layer   *Layer
	program *canon.Program
}

// Compile returns a layer that solves a model. It reports any mistake in the model or the options.
// Later changes to the model do not affect the layer.
func Compile(m *model.Model, options ...Option) (*Compiled, error) {
	program, err := canon.Compile(m)
	if err != nil {
		return nil, err
	}
	if len(program.Parameters) == 0 {
		return nil, errors.New("layer: the model has no parameters, so a layer would have no inputs: declare one, or use the model's Solve")
	}
	l, err := New(program.Structure, options...)
	if err != nil {
		return nil, err
	}
	return &Compiled{l, program}, nil
}

// Structure returns the patterns and cones of the compiled problem.
func (c *Compiled) Structure() *qcp.Structure { return c.program.Structure }

// Close frees the solvers, as [Layer.Close] does.
func (c *Compiled) Close() error { return c.layer.Close() }

// Parameters gives a node for each parameter of a model, all float32 or all float64. A node has its
// parameter's shape if the whole batch shares it, or else a leading batch axis as well.
//
// P and A are shared by the batch, which is faster, unless a batched parameter enters them.
type Parameters map[*model.Expr]*gorgonia.Node

// Apply adds the layer to the graph of the parameters. Each call has its own solver state and reports.
func (c *Compiled) Apply(parameters Parameters) (*CompiledOutput, error) {
	o := &CompiledOutput{program: c.program}
	if err := o.bind(parameters); err != nil {
		return nil, err
	}
	var inputs Inputs
	var constant qcp.Data
	for _, field := range []struct {
		name     string
		source   canon.Map
		node     **gorgonia.Node
		constant *[]float64
	}{
		{"P", c.program.P, &inputs.P, &constant.P},
		{"A", c.program.A, &inputs.A, &constant.A},
		{"q", c.withIdleParameters(c.program.Q), &inputs.Q, &constant.Q},
		{"b", c.program.B, &inputs.B, &constant.B},
	} {
		if len(field.source.Matrices) == 0 {
			*field.constant = field.source.Offset
			continue
		}
		var err error
		if *field.node, err = o.inner(field.name, field.source); err != nil {
			return nil, err
		}
	}
	var err error
	if o.output, err = c.layer.apply(inputs, constant); err != nil {
		return nil, err
	}
	o.Mask, err = o.mask()
	return o, err
}

// withIdleParameters adds, with no effect, the parameters that enter none of P, A, q and b.
// So they too are checked, can give the batch its axis, and get a gradient.
func (c *Compiled) withIdleParameters(q canon.Map) canon.Map {
	p := c.program
	active := make([]bool, len(p.Parameters))
	for _, matrix := range slices.Concat(p.P.Matrices, p.A.Matrices, p.Q.Matrices, p.B.Matrices) {
		active[matrix.Input] = true
	}
	for input := range active {
		if !active[input] {
			q.Matrices = append(slices.Clip(q.Matrices), canon.Matrix{Input: input})
		}
	}
	return q
}

// bind puts the nodes in the order of the parameters, and checks what no single op can: that they
// agree with each other.
func (o *CompiledOutput) bind(parameters Parameters) error {
	var batched string
	for _, p := range o.program.Parameters {
		node := parameters[p.Key.(*model.Expr)]
		if node == nil {
			return fmt.Errorf("layer: the parameter %s has no node", p.Name)
		}
		if o.nodes = append(o.nodes, node); node.Dtype() != o.dtype() {
			return fmt.Errorf("layer: %s is %v but %s is %v, want one type for all parameters",
				o.program.Parameters[0].Name, o.dtype(), p.Name, node.Dtype())
		}
		if shape := node.Shape(); len(shape) == len(p.Shape)+1 && slices.Equal(shape[1:], p.Shape) {
			if batched != "" && shape[0] != o.batch {
				return fmt.Errorf("layer: %s has a batch of %d, but %s has one of %d", batched, o.batch, p.Name, shape[0])
			}
			batched, o.batch = p.Name, shape[0]
		}
	}
	if len(parameters) > len(o.nodes) {
		for key := range parameters {
			if !slices.ContainsFunc(o.program.Parameters, func(p canon.Parameter) bool { return p.Key == key }) {
				return fmt.Errorf("layer: %v is given a node, but is not a parameter of the compiled model", key)
			}
		}
	}
	return o.checkNodes()
}

// checkNodes catches nodes of two graphs, and two parameters whose nodes Gorgonia has made one.
func (o *CompiledOutput) checkNodes() error {
	for i, node := range o.nodes {
		name := o.program.Parameters[i].Name
		if o.graph == nil {
			o.graph = node.Graph()
		}
		if node.Graph() != nil && node.Graph() != o.graph {
			return fmt.Errorf("layer: %s belongs to a different graph from the parameters before it", name)
		}
		if first := slices.Index(o.nodes, node); first < i && node.IsVar() && slices.Contains(o.graph.ByName(""), node) {
			return fmt.Errorf("layer: %s and %s are one node, since Gorgonia merges unnamed inputs of one shape: "+
				"name them with gorgonia.WithName", o.program.Parameters[first].Name, name)
		}
	}
	if o.graph == nil {
		return errors.New("layer: every parameter is a constant: at least one must belong to a graph")
	}
	return o.adoptConstants()
}

// adoptConstants puts constants into the graph, since a map may have no other input to find it by.
func (o *CompiledOutput) adoptConstants() error {
	for i, node := range o.nodes {
		if node.Graph() != nil {
			continue
		}
		// Gorgonia tells constants apart by how they print, which leaves out the middle of a large tensor.
		o.nodes[i] = o.graph.AddNode(node)
		if given, got := node.Value(), o.nodes[i].Value(); given != got && !gorgonia.ValueEq(given, got) {
			return fmt.Errorf("layer: Gorgonia takes the constant %s for another that has its name or prints alike: "+
				"make it with gorgonia.NodeFromAny and a name of its own", o.program.Parameters[i].Name)
		}
	}
	return nil
}

// operand is an input of a map that follows the parameters: a part of the solution.
type operand struct {
	node  *gorgonia.Node
	shape []int // of one item
}

// inner adds a map whose value only our own ops read. It is float64, whatever the parameters are.
func (o *CompiledOutput) inner(name string, m canon.Map, parts ...operand) (*gorgonia.Node, error) {
	return o.affine(op.Affine{Name: name, Shape: []int{len(m.Offset)}, Dtype: tensor.Float64, Offset: m.Offset, Reuse: true}, m, parts...)
}

// affine gives an op the terms of a map, and adds it to the graph.
func (o *CompiledOutput) affine(a op.Affine, m canon.Map, parts ...operand) (*gorgonia.Node, error) {
	var nodes gorgonia.Nodes
	for _, matrix := range m.Matrices {
		term := op.Term{Rows: matrix.Row, Cols: matrix.Col, Values: matrix.Value}
		if k := matrix.Input - len(o.nodes); k >= 0 {
			term.Name, term.Shape, nodes = "the solution", parts[k].shape, append(nodes, parts[k].node)
		} else {
			p := o.program.Parameters[matrix.Input]
			term.Name, term.Shape, term.Nonnegative, nodes = p.Name, p.Shape, p.Nonnegative, append(nodes, o.nodes[matrix.Input])
		}
		a.Terms = append(a.Terms, term)
	}
	return a.Apply(nodes...)
}

func (o *CompiledOutput) dtype() tensor.Dtype { return o.nodes[0].Dtype() }
