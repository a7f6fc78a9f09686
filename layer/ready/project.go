package ready

import (
	"maps"

	"gorgonia.org/gorgonia"

	"github.com/conelayer/conelayer/cones"
	"github.com/conelayer/conelayer/layer"
	"github.com/conelayer/conelayer/model"
)

// ProjectCone returns the point of a product of cones that is nearest to v.
func ProjectCone(v *gorgonia.Node, product []cones.Cone, options ...layer.Option) (*Output, error) {
	return project("v", v, nil, options, func(m *model.Model, x *model.Expr) { m.SubjectTo(model.InCone(x, product...)) })
}

// ProjectPolytope returns the point of {x : Ax ≤ b} that is nearest to v. A has shape (m, n) and b has
// shape (m); either may have a batch axis, and both get gradients.
func ProjectPolytope(v, a, b *gorgonia.Node, options ...layer.Option) (*Output, error) {
	rows, err := width("b", b)
	if err != nil {
		return nil, err
	}
	parameters := layer.Parameters{}
	return project("v", v, parameters, options, func(m *model.Model, x *model.Expr) {
		normals, bounds := m.Parameter("A", append([]int{rows}, x.Shape()...)...), m.Parameter("b", rows)
		m.SubjectTo(model.LessEqual(model.MatMul(normals, x), bounds))
		parameters[normals], parameters[bounds] = a, b
	})
}

// project minimises ½‖x − point‖² over the set that constrain describes. Any parameters that it
// declares, it adds to others.
func project(name string, point *gorgonia.Node, others layer.Parameters, options []layer.Option,
	constrain func(m *model.Model, x *model.Expr),
) (*Output, error) {
	n, err := width(name, point)
	if err != nil {
		return nil, err
	}
	m := model.New()
	x, v := m.Variable("x", n), m.Parameter(name, n)
	m.Minimize(model.Scale(0.5, model.SumSquares(model.Sub(x, v))))
	constrain(m, x)
	parameters := layer.Parameters{v: point}
	maps.Copy(parameters, others)
	return solve(m, x, parameters, options)
}
