package cones

import "fmt"

// Cone is one factor of the product cone K.
type Cone interface {
	// Dim returns the number of rows that the cone takes.
	Dim() int
}

// Zero is the cone {0} of the given dimension: its rows are equalities.
type Zero int

// Nonnegative is the orthant {s : s ≥ 0} of the given dimension.
type Nonnegative int

// SecondOrder is the cone {(t, u) : ‖u‖₂ ≤ t} of the given dimension.
type SecondOrder int

// PSD is the cone of positive semidefinite matrices of the given order.
type PSD int

// Exponential is the closure of {(x, y, z) : y·exp(x/y) ≤ z, y > 0}.
type Exponential struct{}

// DualExponential is the dual of [Exponential].
type DualExponential struct{}

// Power is the cone {(x, y, z) : x^α·y^(1−α) ≥ |z|, x, y ≥ 0} with the given α in (0, 1).
type Power float64

// DualPower is the dual of [Power].
type DualPower float64

// GeneralizedPower is the cone {(x, z) : ∏ xᵢ^αᵢ ≥ ‖z‖₂, x ≥ 0}.
type GeneralizedPower struct {
	Alpha   []float64 // positive, with sum 1
	NormDim int       // the length of z
}

// Dim returns the number of rows that a product of valid cones takes.
func Dim(product ...Cone) int {
	rows := 0
	for _, cone := range product {
		rows += cone.Dim()
	}
	return rows
}

// Dim returns the number of rows that the cone takes.
func (c Zero) Dim() int { return int(c) }

// Dim returns the number of rows that the cone takes.
func (c Nonnegative) Dim() int { return int(c) }

// Dim returns the number of rows that the cone takes.
func (c SecondOrder) Dim() int { return int(c) }

// Dim returns the number of rows that the cone takes.
func (c PSD) Dim() int { return int(c) * (int(c) + 1) / 2 }

// Dim returns the number of rows that the cone takes.
func (c Exponential) Dim() int { return 3 }

// Dim returns the number of rows that the cone takes.
func (c DualExponential) Dim() int { return 3 }

// Dim returns the number of rows that the cone takes.
func (c Power) Dim() int { return 3 }

// Dim returns the number of rows that the cone takes.
func (c DualPower) Dim() int { return 3 }

// Dim returns the number of rows that the cone takes.
func (c GeneralizedPower) Dim() int { return len(c.Alpha) + c.NormDim }

// Validate returns an error that names the first cone with a bad size.
func Validate(product ...Cone) error {
	for i, cone := range product {
		if cone == nil || cone.Dim() < 0 {
			return fmt.Errorf("cone %d is nil or has a negative size", i)
		}
	}
	return nil
}
