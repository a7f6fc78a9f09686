package ready

import (
	"gorgonia.org/gorgonia"

	"github.com/conelayer/conelayer/layer"
	"github.com/conelayer/conelayer/model"
)

// Sparsemax returns the probability vector nearest to the scores. Unlike softmax, it gives low scores
// a probability of exactly zero.
func Sparsemax(scores *gorgonia.Node, options ...layer.Option) (*Output, error) {
	return project("scores", scores, nil, options, func(m *model.Model, x *model.Expr) {
		m.SubjectTo(model.Equal(model.Sum(x), model.Scalar(1)), model.Nonnegative(x))
	})
}

// ConstrainedSoftmax returns the probability vector x ≤ upper that maximises scoresᵀx plus its entropy.
// Where no bound is tight, that is the softmax. The bounds are a vector, or a matrix with a row for each
// item; they must be positive, and add up to more than 1.
func ConstrainedSoftmax(scores, upper *gorgonia.Node, options ...layer.Option) (*Output, error) {
	n, err := width("scores", scores)
	if err != nil {
		return nil, err
	}
	m := model.New()
	x, z, u := m.Variable("x", n), m.Parameter("scores", n), m.Parameter("upper", n)
	m.Maximize(model.Add(model.Dot(z, x), model.Sum(model.Entropy(x))))
	m.SubjectTo(model.Equal(model.Sum(x), model.Scalar(1)), model.LessEqual(x, u))
	return solve(m, x, layer.Parameters{z: scores, u: upper}, options)
}
