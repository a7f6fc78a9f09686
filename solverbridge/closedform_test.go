package solverbridge_test

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/conelayer/conelayer/cones"
	"github.com/conelayer/conelayer/qcp"
)

// A familiar problem is one that users write, with its solution in closed form.
type familiar struct {
	name     string
	diagonal []float64 // of P
	q        []float64
	rows     []row
	cones    []cones.Cone
	solve    func(q []float64) []float64 // the first entries of x, differentiable at q
	flags    qcp.Degeneracy              // those that may be raised
}

// A row is one of A, by column, with its b.
type row struct {
	a map[int]float64
	b float64
}

func (f *familiar) add(cone cones.Cone, rows ...row) {
	f.cones, f.rows = append(slices.Clip(f.cones), cone), append(slices.Clip(f.rows), rows...)
}

func (f *familiar) bound(rows ...row) { f.add(cones.Nonnegative(len(rows)), rows...) }

// each returns the rows a·xⱼ + s = b for the first n variables.
func each(n int, a, b float64) []row {
	rows := make([]row, n)
	for j := range rows {
		rows[j] = row{map[int]float64{j: a}, b}
	}
	return rows
}

// total returns the row that sums n variables, stride apart, to 1.
func total(first, stride, n int) row {
	r := row{map[int]float64{}, 1}
	for j := range n {
		r.a[first+j*stride] = 1
	}
	return r
}

func (f *familiar) build(dense bool) (*qcp.Structure, qcp.Data) {
	n := len(f.q)
	p, a := qcp.Pattern{Rows: n, Cols: n, ColStart: []int{0}}, qcp.Pattern{Rows: len(f.rows), Cols: n, ColStart: []int{0}}
	data := qcp.Data{Q: slices.Clone(f.q)}
	for j := range n {
		for i := 0; dense && i < j; i++ {
			p.RowIndex, data.P = append(p.RowIndex, i), append(data.P, 0)
		}
		p.RowIndex, data.P = append(p.RowIndex, j), append(data.P, f.diagonal[j])
		for i, r := range f.rows {
			if value, stored := r.a[j]; stored || dense {
				a.RowIndex, data.A = append(a.RowIndex, i), append(data.A, value)
			}
		}
		p.ColStart, a.ColStart = append(p.ColStart, p.Len()), append(a.ColStart, a.Len())
	}
	for _, r := range f.rows {
		data.B = append(data.B, r.b)
	}
	return qcp.Sparse(p, a, f.cones...), data
}

func repeat(value float64, n int) []float64 { return slices.Repeat([]float64{value}, n) }

func scaled(a float64, v []float64) []float64 { return floats.ScaleTo(make([]float64, len(v)), a, v) }

// projection returns the problem of the nearest point to z, as yet with no constraints.
func projection(name string, z []float64, project func(z []float64)) familiar {
	return familiar{name: name, diagonal: repeat(1, len(z)), q: scaled(-1, z), solve: func(q []float64) []float64 {
		x := scaled(-1, q)
		project(x)
		return x
	}}
}

func sparsemax(z ...float64) familiar {
	f := projection(fmt.Sprint("sparsemax", z), z, func(z []float64) {
		sorted, sum, threshold := slices.Sorted(slices.Values(z)), -1.0, math.Inf(-1)
		for k := range z {
			sum += sorted[len(z)-1-k]
			threshold = max(threshold, sum/float64(k+1))
		}
		for j := range z {
			z[j] = max(z[j]-threshold, 0)
		}
	})
	f.add(cones.Zero(1), total(0, 1, len(z)))
	f.bound(each(len(z), -1, 0)...)
	return f
}

func relu(z ...float64) familiar {
	f := projection(fmt.Sprint("relu", z), z, func(z []float64) {
		for j := range z {
			z[j] = max(z[j], 0)
		}
	})
	f.bound(each(len(z), -1, 0)...)
	return f
}

func clamp(z ...float64) familiar {
	f := projection(fmt.Sprint("clamp", z), z, func(z []float64) {
		for j := range z {
			z[j] = min(max(z[j], -1), 1)
		}
	})
	f.bound(append(each(len(z), 1, 1), each(len(z), -1, 1)...)...)
	return f
}

func isotonic(z ...float64) familiar {
	f := projection(fmt.Sprint("isotonic", z), z, func(z []float64) {
		for len(z) > 0 { // the first block is the prefix of least mean
			end, least := 0, math.Inf(1)
			for k := 1; k <= len(z); k++ {
				if mean := floats.Sum(z[:k]) / float64(k); mean < least {
					end, least = k, mean
				}
			}
			z = z[copy(z, repeat(least, end)):]
		}
	})
	for j := range len(z) - 1 {
		f.bound(row{a: map[int]float64{j: 1, j + 1: -1}})
	}
	return f
}

func lasso(z ...float64) familiar {
	n := len(z)
	f := familiar{name: fmt.Sprint("lasso", z), diagonal: append(repeat(1, n), repeat(0, n)...), q: append(scaled(-1, z), repeat(1, n)...)}
	for j := range n {
		f.bound(row{a: map[int]float64{j: 1, n + j: -1}}, row{a: map[int]float64{j: -1, n + j: -1}})
	}
	f.solve = func(q []float64) []float64 {
		x := make([]float64, n)
		for j := range x {
			x[j] = math.Copysign(max(math.Abs(q[j])-q[n+j], 0), -q[j])
		}
		return x
	}
	return f
}

func softmax(z ...float64) familiar {
	n := len(z)
	f := familiar{name: fmt.Sprint("softmax", z), diagonal: repeat(0, 2*n), q: append(scaled(-1, z), repeat(-1, n)...)}
	f.add(cones.Zero(1), total(0, 1, n))
	for j := range n {
		f.add(cones.Exponential{}, row{a: map[int]float64{n + j: -1}}, row{a: map[int]float64{j: -1}}, row{b: 1})
	}
	f.solve = func(q []float64) []float64 {
		x := scaled(-1, q[:n])
		normalizer := floats.LogSumExp(x)
		for j := range x {
			x[j] = math.Exp(x[j] - normalizer)
		}
		return x
	}
	return f
}

// assignment has a degenerate vertex and a redundant equality. Its best matching is the diagonal.
func assignment(k int, ridge float64) familiar {
	rng, x := rand.New(rand.NewPCG(1, 2)), make([]float64, k*k)
	f := familiar{name: fmt.Sprint("assignment ", k, ridge), diagonal: repeat(ridge, k*k), flags: qcp.DualNotUnique}
	for range k * k {
		f.q = append(f.q, 1+rng.Float64())
	}
	for i := range k {
		f.add(cones.Zero(2), total(i*k, 1, k), total(i, k, k))
		f.q[i*k+i], x[i*k+i] = 0.9, 1
	}
	f.bound(each(k*k, -1, 0)...)
	f.solve = func([]float64) []float64 { return slices.Clone(x) }
	return f
}

func ball(n int, distance float64) familiar {
	z := normals(rand.New(rand.NewPCG(3, 4)), n)
	f := projection(fmt.Sprint("ball ", n, distance), scaled(distance/floats.Norm(z, 2), z), func(z []float64) {
		floats.Scale(1/max(floats.Norm(z, 2), 1), z)
	})
	f.add(cones.SecondOrder(n+1), append([]row{{b: 1}}, each(n, -1, 0)...)...)
	return f
}

// onto projects onto a cone. The projector is tested against references of its own.
func onto(name string, cone cones.Cone, z ...float64) familiar {
	projector, err := cones.NewProjector(cone)
	f := projection(fmt.Sprint(cone, " ", name), z, func(z []float64) {
		if cmp.Or(err, projector.Project(z, slices.Clone(z))) != nil {
			z[0] = math.NaN()
		}
	})
	f.add(cone, each(len(z), -1, 0)...)
	return f
}

func iceCream(n int, height float64) familiar {
	z := normals(rand.New(rand.NewPCG(5, 6)), n)
	z[0] = height * floats.Norm(z[1:], 2)
	return onto(fmt.Sprint(height), cones.SecondOrder(n), z...)
}

// corner projects onto a vertex at which many more rows meet than there are variables.
func corner(rows int) familiar {
	f := projection(fmt.Sprint("corner ", rows), []float64{3, 3}, func(z []float64) { z[0], z[1] = 1, 1 })
	for i := range rows {
		sin, cos := math.Sincos(math.Pi / 2 * float64(i) / float64(rows-1))
		f.bound(row{map[int]float64{0: cos, 1: sin}, cos + sin})
	}
	f.flags = qcp.DualNotUnique
	return f
}
