package model_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	. "github.com/conelayer/conelayer/model" //nolint:revive,staticcheck // the tables read as mathematics
	"github.com/conelayer/conelayer/qcp"
)

// valueThroughSolver returns f's value, found by solving y = f(x) with x pinned to the given matrix.
func valueThroughSolver(t *testing.T, rows, cols int, entries []float64, f func(x *Expr) *Expr) (values []float64, shape []int) {
	t.Helper()
	m := New()
	x := m.Variable("x", rows, cols)
	y := m.Variable("y", f(x).Shape()...)
	m.SubjectTo(Equal(x, Matrix(rows, cols, entries)), Equal(y, f(x)))
	return must(must(m.Solve(t.Context(), nil))(t).Variable(y))(t), y.Shape()
}

func TestAffineAlgebra(t *testing.T) {
	corners := qcp.Pattern{Rows: 2, Cols: 2, ColStart: []int{0, 1, 3}, RowIndex: []int{1, 0, 1}}
	for _, c := range []struct {
		f     func(x *Expr) *Expr // of x = [1 2 3; 4 5 6]
		text  string
		shape []int
		want  []float64
	}{
		{func(x *Expr) *Expr { return x.T() }, "xᵀ", []int{3, 2}, []float64{1, 4, 2, 5, 3, 6}},
		{func(x *Expr) *Expr { return x.At(1, 0) }, "x[1, 0]", nil, []float64{4}},
		{func(x *Expr) *Expr { return x.Row(1).At(2) }, "x[1, :][2]", nil, []float64{6}},
		{func(x *Expr) *Expr { return x.Col(1) }, "x[:, 1]", []int{2}, []float64{2, 5}},
		{func(x *Expr) *Expr { return x.Slice(1, 2) }, "x[1:2]", []int{1, 3}, []float64{4, 5, 6}},
		{func(x *Expr) *Expr { return x.Reshape(6).Slice(2, 4) }, "reshape(x, 6)[2:4]", []int{2}, []float64{3, 4}},
		{func(x *Expr) *Expr { return x.Select(5, 0, 5) }, "x[[5 0 5]]", []int{3}, []float64{6, 1, 6}},
		{func(x *Expr) *Expr { return Trace(x.Block(0, 2, 1, 3)) }, "tr(x[0:2, 1:3])", nil, []float64{8}},
		{func(x *Expr) *Expr { return Diag(x.Col(2)) }, "diag(x[:, 2])", []int{2, 2}, []float64{3, 0, 0, 6}},
		{func(x *Expr) *Expr { return Sparse(corners, x.Row(0)) }, "sparse(x[0, :])", []int{2, 2}, []float64{0, 2, 1, 3}},
		{RowSums, "rowsums(x)", []int{2}, []float64{6, 15}},
		{ColSums, "colsums(x)", []int{3}, []float64{5, 7, 9}},
		{func(x *Expr) *Expr { return Sub(Sum(x), Add(x, x)) }, "sum(x) − (x + x)", []int{2, 3}, []float64{19, 17, 15, 13, 11, 9}},
		{func(x *Expr) *Expr { return Neg(Sub(x, x.Row(0))) }, "−(x − x[0, :])", []int{2, 3}, []float64{0, 0, 0, -3, -3, -3}},
		{func(x *Expr) *Expr { return Mul(Vector(1, 0, -1), x) }, "[1 0 −1]∘x", []int{2, 3}, []float64{1, 0, -3, 4, 0, -6}},
		{func(x *Expr) *Expr { return Mul(x.Col(0), Scalar(-2)) }, "x[:, 0]·(−2)", []int{2}, []float64{-2, -8}},
		{func(x *Expr) *Expr { return Mul(Identity(2), x.At(0, 2)) }, "I·x[0, 2]", []int{2, 2}, []float64{3, 0, 0, 3}},
		{func(x *Expr) *Expr { return MatMul(Vector(1, 2), x) }, "[1 2]·x", []int{3}, []float64{9, 12, 15}},
		{func(x *Expr) *Expr { return MatMul(x, Vector(1, 0, 1)) }, "x·[1 0 1]", []int{2}, []float64{4, 10}},
		{func(x *Expr) *Expr { return MatMul(x.Col(0), Vector(2, 1)) }, "x[:, 0]·[2 1]", nil, []float64{6}},
		{func(x *Expr) *Expr { return QuadForm(Vector(1, 2), x.Block(0, 2, 0, 2)) }, "quadform([1 2], x[0:2, 0:2])", nil, []float64{33}},
		{func(x *Expr) *Expr { return Concat(Scalar(7), x.Col(0)) }, "(7, x[:, 0])", []int{3}, []float64{7, 1, 4}},
		{func(x *Expr) *Expr { return VStack(x.Row(1), x) }, "[x[1, :]; x]", []int{3, 3}, []float64{4, 5, 6, 1, 2, 3, 4, 5, 6}},
		{func(x *Expr) *Expr { return HStack(x, Vector(7, 8)) }, "[x, [7 8]]", []int{2, 4}, []float64{1, 2, 3, 7, 4, 5, 6, 8}},
		{func(x *Expr) *Expr { return Add(Pow(x.Col(0), 0), Pow(x.Col(1), 1)) }, "x[:, 0]^0 + x[:, 1]^1", []int{2}, []float64{3, 6}},
	} {
		t.Run(c.text, func(t *testing.T) {
			if text := c.f(New().Variable("x", 2, 3)).String(); text != c.text {
				t.Errorf("it prints as %s", text)
			}
			got, shape := valueThroughSolver(t, 2, 3, []float64{1, 2, 3, 4, 5, 6}, c.f)
			if near(t, "its value", got, c.want, 1e-9); !slices.Equal(shape, c.shape) {
				t.Errorf("its shape is %v, want %v", shape, c.shape)
			}
		})
	}
}

// Long products of dense matrices take the path that sums terms as they come, from either side.
func TestMatrixProductsMatchGonum(t *testing.T) {
	const n = 12
	random := rand.New(rand.NewPCG(3, 4))
	a, b, x := normals(random, n*n), normals(random, n*n), normals(random, n*n)
	got, _ := valueThroughSolver(t, n, n, x, func(x *Expr) *Expr {
		a, b := Matrix(n, n, a), Matrix(n, n, b)
		return MatMul(MatMul(MatMul(a, MatMul(b, x)), a), MatMul(b, a))
	})
	var want mat.Dense
	denseA, denseB := mat.NewDense(n, n, a), mat.NewDense(n, n, b)
	want.Product(denseA, denseB, mat.NewDense(n, n, x), denseA, denseB, denseA)
	near(t, "the product", got, want.RawMatrix().Data, 1e-9)
}

// Every way of writing a quadratic must give a stationary point, and the objective there as the optimal value.
func TestQuadraticsGoIntoP(t *testing.T) {
	type inputs struct{ x, p, w, s, a *Expr }
	random := rand.New(rand.NewPCG(5, 6))
	tall, wide := Matrix(9, 5, normals(random, 45)), Matrix(2, 5, normals(random, 10))
	skewed := Add(Scale(6, Identity(5)), Matrix(5, 5, normals(random, 25)))
	for name, c := range map[string]struct {
		f     func(in inputs) *Expr
		extra int // variables beyond x
	}{
		"parameter offset":    {func(in inputs) *Expr { return SumSquares(Add(in.x, Scale(2, in.p), Scalar(1))) }, 0},
		"differences":         {func(in inputs) *Expr { return SumSquares(Sub(in.x.Slice(1, 5), in.x.Slice(0, 4))) }, 0},
		"tall constant":       {func(in inputs) *Expr { return SumSquares(MatMul(tall, Sub(in.x, in.p))) }, 0},
		"wide constant":       {func(in inputs) *Expr { return SumSquares(Sub(MatMul(wide, in.x), Scalar(1))) }, 2},
		"parameter matrix":    {func(in inputs) *Expr { return SumSquares(MatMul(in.a, in.x)) }, 2},
		"weights":             {func(in inputs) *Expr { return Dot(in.w, Square(Sub(in.x, Scalar(2)))) }, 0},
		"weights and offset":  {func(in inputs) *Expr { return Dot(in.w, Square(Sub(in.x, in.p))) }, 5},
		"one entry":           {func(in inputs) *Expr { return Square(MatMul(in.a, in.x)).At(1) }, 1},
		"constant form":       {func(in inputs) *Expr { return QuadForm(Add(in.x, in.p, Scalar(1)), skewed) }, 0},
		"weighted form":       {func(in inputs) *Expr { return Mul(Sum(in.w), QuadForm(in.x, skewed)) }, 0},
		"parameter form":      {func(in inputs) *Expr { return QuadForm(Sub(in.x, Scalar(1)), in.s) }, 0},
		"and a parameter too": {func(in inputs) *Expr { return QuadForm(Sub(in.x, in.p), in.s) }, 5},
		"diagonal form":       {func(in inputs) *Expr { return QuadForm(in.x, Diag(in.w)) }, 0},
		"parameters alone":    {func(in inputs) *Expr { return Add(SumSquares(in.p), QuadForm(in.p, skewed), Sum(in.p)) }, 0},
	} {
		t.Run(name, func(t *testing.T) {
			m := New()
			in := inputs{m.Variable("x", 5), m.Parameter("p", 5), m.NonnegativeParameter("w", 5), m.Parameter("S", 5, 5), m.Parameter("A", 2, 5)}
			random := rand.New(rand.NewPCG(7, 8))
			values := Values{in.p: normals(random, 5), in.w: {1, 2, 3, 4, 5}, in.s: normals(random, 25), in.a: normals(random, 10)}
			for i := range 5 {
				values[in.s][6*i] += 6
			}
			objective := Sub(Scalar(3), Add(c.f(in), SumSquares(Sub(in.x, Vector(1, 2, 3, 4, 5)))))
			m.Maximize(objective)
			if n, rows := must(m.Problem(values))(t).Structure.Dims(); n != 5+c.extra || rows != c.extra {
				t.Errorf("it takes %d variables and %d rows, want %d and %d", n, rows, 5+c.extra, c.extra)
			}
			s := must(m.Solve(t.Context(), values))(t)
			near(t, "the optimal value", []float64{s.Value}, must(s.Variable(objective))(t), 1e-10)
			checkGradient(t, m, values, in.x)

			// At a maximum of a quadratic, equal steps to either side lose equally.
			step, at := normals(random, 5), must(s.Variable(in.x))(t)
			moved := func(sign float64) []float64 {
				in := in
				in.x = Add(Vector(at...), Scale(sign, Vector(step...)))
				return must(s.Variable(Add(c.f(in), SumSquares(Sub(in.x, Vector(1, 2, 3, 4, 5))))))(t)
			}
			near(t, "the cost of a step", moved(1), moved(-1), 1e-9)
		})
	}
}
