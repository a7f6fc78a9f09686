package canon

import (
	"math"
	"slices"
)

// Part is a multiple of a form, with its entries moved along by an offset.
type Part struct {
	Form   Form
	Offset int
	Scale  float64
}

// Combine adds parts up. With offsets, it also joins arrays end to end.
func Combine(parts ...Part) Form {
	parts = slices.DeleteFunc(slices.Clone(parts), func(part Part) bool { return len(part.Form) == 0 })
	if len(parts) == 1 && parts[0].Offset == 0 && parts[0].Scale == 1 {
		return parts[0].Form
	}
	count := 0
	for _, part := range parts {
		count += len(part.Form)
	}
	terms := make([]Term, 0, count)
	if len(parts) == 2 { // merged in order, which saves sorting them
		for a, b := &parts[0], &parts[1]; len(a.Form) > 0 && len(b.Form) > 0; a.Form = a.Form[1:] {
			if a.Form[0].Entry+a.Offset > b.Form[0].Entry+b.Offset {
				a, b = b, a
			}
			terms = append(terms, a.place(a.Form[0]))
		}
	}
	for _, part := range parts {
		for _, t := range part.Form {
			terms = append(terms, part.place(t))
		}
	}
	return normalize(terms)
}

func (p *Part) place(t Term) Term {
	return Term{t.Entry + p.Offset, t.Variable, t.Parameter, p.Scale * t.Coefficient}
}

// Scatter adds each entry i of f to entry target(i) of the result, or drops it if that is negative.
func (f Form) Scatter(target func(entry int) int) Form {
	terms := make([]Term, 0, len(f))
	for _, t := range f {
		if t.Entry = target(t.Entry); t.Entry >= 0 {
			terms = append(terms, t)
		}
	}
	return normalize(terms)
}

// Gather returns the form of the given size whose entry i is entry source(i) of f.
func (f Form) Gather(size int, source func(entry int) int) (Form, error) {
	count := 0
	for i := range size {
		count += len(f.At(source(i)))
		if err := checkTerms(count); err != nil {
			return nil, err
		}
	}
	gathered := make(Form, 0, count)
	for i := range size {
		for _, t := range f.At(source(i)) {
			t.Entry = i
			gathered = append(gathered, t)
		}
	}
	return gathered, nil
}

// Transpose returns the transpose of a rows × cols matrix.
func (f Form) Transpose(rows, cols int) Form {
	return f.Scatter(func(entry int) int { return entry%cols*rows + entry/cols })
}

// Triangle returns the upper triangle of a square matrix's symmetric part, column by column, with
// the entries off the diagonal multiplied by a weight.
func (f Form) Triangle(order int, weight float64) Form {
	terms := make([]Term, len(f))
	for k, t := range f {
		i, j := t.Entry/order, t.Entry%order
		if i != j {
			t.Coefficient *= weight / 2
		}
		t.Entry = TriangleIndex(i, j)
		terms[k] = t
	}
	return normalize(terms)
}

// TriangleIndex returns the place of (i, j), or of its mirror image, in an upper triangle stored by columns.
func TriangleIndex(i, j int) int {
	i, j = min(i, j), max(i, j)
	return j*(j+1)/2 + i
}

// Symmetric reports whether a square matrix equals its transpose, term for term.
func (f Form) Symmetric(order int) bool { return len(f.skew(order)) == 0 }

// SymmetricInVariables is like Symmetric, but it allows for rounding and looks only at the constant
// coefficients of variables. Whether the rest is symmetric depends on the data.
func (f Form) SymmetricInVariables(order int) bool {
	f = f.filter(func(t Term) bool { return t.hasVariable() && !t.hasParameter() })
	return f.skew(order).largest() <= 1e-9*f.largest()
}

func (f Form) skew(order int) Form {
	return Combine(Part{f, 0, 1}, Part{f.Transpose(order, order), 0, -1})
}

func (f Form) largest() float64 {
	largest := 0.0
	for _, t := range f {
		largest = max(largest, math.Abs(t.Coefficient))
	}
	return largest
}
