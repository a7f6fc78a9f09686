//go:build cuda

package cuda

// Term is a sparse matrix: entry e adds Values[e] times the input's entry Cols[e] to the output's Rows[e].
type Term struct {
	Rows, Cols []int
	Values     []float64
	Length     int // of one item of the input
	Batched    bool
}

// Affine is the map offset + Σ Mₖ·inputₖ over a batch, on the device.
type Affine struct {
	*scope
	size, length int
	terms        []Term
	forward      []weighted
	adjoint      []weighted
	offset, sums address
}

// weighted is a matrix with a value in each slot.
type weighted struct{ matrix, weights address }

// NewAffine allocates a map for a batch of the given size, whose items have outputs of the given length.
func NewAffine(size, length int, offset []float64, terms []Term) (*Affine, error) {
	s := newScope(affinePTX, 0)
	a := &Affine{scope: s, size: size, length: length, terms: terms, offset: table(s, offset...)}
	sums := size * length
	for _, term := range terms {
		a.forward = append(a.forward, newWeighted(s, length, term.Rows, term.Cols, term.Values))
		a.adjoint = append(a.adjoint, newWeighted(s, term.Length, term.Cols, term.Rows, term.Values))
		sums = max(sums, a.items(term)*term.Length)
	}
	a.sums = allocate[float64](s, sums)
	return a, s.finish()
}

func newWeighted(s *scope, height int, rows, cols []int, values []float64) weighted {
	layout := slice(height, func(yield func(entry) bool) {
		for e := range values {
			if !yield(entry{rows[e], cols[e], e}) {
				return
			}
		}
	})
	weights := make([]float64, len(layout.source))
	for slot, source := range layout.source {
		weights[slot] = values[source]
	}
	return weighted{table(s, layout.upload(s)), table(s, weights...)}
}

func (a *Affine) items(term Term) int {
	if term.Batched {
		return a.size
	}
	return 1
}

// CheckNonnegative returns a [*Fault] if term k's input has a negative entry.
func (a *Affine) CheckNonnegative(k int, input Tensor) error {
	entries := a.items(a.terms[k]) * a.terms[k].Length
	return a.launchChecked("findNegative", entries, entries, input)
}

// Apply evaluates the map. A finite value too large for the output is a [*Fault].
func (a *Affine) Apply(output Tensor, inputs []Tensor) error {
	entries := a.size * a.length
	a.launchOver("startSums", entries, a.sums, a.size, a.length, a.offset)
	for k, m := range a.forward {
		a.launchOver("addProduct", entries, a.sums, a.size, m.matrix, m.weights, inputs[k], a.terms[k].Length, a.terms[k].Batched, 1)
	}
	return a.launchChecked("storeSums", entries, a.sums, entries, output)
}

// PullBack writes the gradient of term k's input, summed over the batch if that is shared.
func (a *Affine) PullBack(k int, gradient, cotangent Tensor) error {
	m, items, length := a.adjoint[k], a.items(a.terms[k]), a.terms[k].Length
	a.launchOver("startSums", items*length, a.sums, items, length, address(0))
	a.launchOver("addProduct", items*length, a.sums, items, m.matrix, m.weights, cotangent, a.length, 1, a.size/items)
	return a.launchChecked("storeSums", items*length, a.sums, items*length, gradient)
}
