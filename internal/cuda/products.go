//go:build cuda

package cuda

// Products makes each entry of a batch a sum of products of pairs, on the device.
type Products struct {
	*scope
	size, length, pairs int
	factors, mask       address // of the last Apply
}

// NewProducts allocates the op for a batch of the given size, whose items have so many entries.
func NewProducts(size, length, pairs int) (*Products, error) {
	s := newScope(affinePTX, 0)
	p := &Products{s, size, length, pairs, allocate[float64](s, 2*size*length*pairs), allocate[float64](s, size)}
	return p, s.finish()
}

// Apply writes the sums, with zeros where the mask is 0. One that is not finite in the output is a [*Fault].
func (p *Products) Apply(output, factors, mask Tensor) error {
	return p.launchChecked("multiplyPairs", p.size*p.length, p.factors, p.mask, p.size, p.length, p.pairs, factors, mask, output)
}

// PullBack writes the gradient of the last factors. An entry that is not finite there is a [*Fault].
func (p *Products) PullBack(gradient, cotangent Tensor) error {
	return p.launchChecked("pullBackPairs", 2*p.size*p.length*p.pairs, p.factors, p.mask, p.size, p.length, p.pairs, cotangent, gradient)
}
