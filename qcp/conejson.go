package qcp

import (
	"fmt"

	"github.com/conelayer/conelayer/cones"
)

// The keys of the cones in a problem file. All but the two dual cones are Clarabel's.
const (
	zeroKey             = "ZeroConeT"
	nonnegativeKey      = "NonnegativeConeT"
	secondOrderKey      = "SecondOrderConeT"
	psdKey              = "PSDTriangleConeT"
	exponentialKey      = "ExponentialConeT"
	dualExponentialKey  = "DualExponentialConeT"
	powerKey            = "PowerConeT"
	dualPowerKey        = "DualPowerConeT"
	generalizedPowerKey = "GenPowerConeT"
)

func encodeCone(cone cones.Cone) (map[string]any, error) {
	switch c := cone.(type) {
	case cones.Zero:
		return map[string]any{zeroKey: c}, nil
	case cones.Nonnegative:
		return map[string]any{nonnegativeKey: c}, nil
	case cones.SecondOrder:
		return map[string]any{secondOrderKey: c}, nil
	case cones.PSD:
		return map[string]any{psdKey: c}, nil
	case cones.Exponential:
		return map[string]any{exponentialKey: []any{}}, nil
	case cones.DualExponential:
		return map[string]any{dualExponentialKey: []any{}}, nil
	case cones.Power:
		return map[string]any{powerKey: c}, nil
	case cones.DualPower:
		return map[string]any{dualPowerKey: c}, nil
	case cones.GeneralizedPower:
		return map[string]any{generalizedPowerKey: []any{c.Alpha, c.NormDim}}, nil
	}
	return nil, fmt.Errorf("qcp: a cone of type %T has no JSON form", cone)
}

func (d *decoder) cones(list value) []cones.Cone {
	var product []cones.Cone
	d.each(list, func(v value) {
		cone := d.object(v)
		if len(cone.fields) != 1 {
			d.mistyped(v, `an object with one key, such as {"NonnegativeConeT":3}`)
		}
		if len(product) == MaxDim {
			d.failf(list, "has more than %d entries", MaxDim)
		}
		for name := range cone.fields {
			product = append(product, d.cone(name, cone.field(name)))
		}
	})
	return product
}

func (d *decoder) cone(name string, v value) cones.Cone {
	switch name {
	case zeroKey:
		return cones.Zero(d.integer(v))
	case nonnegativeKey:
		return cones.Nonnegative(d.integer(v))
	case secondOrderKey:
		return cones.SecondOrder(d.integer(v))
	case psdKey:
		return cones.PSD(d.integer(v))
	case exponentialKey:
		d.optionalFloats(v, 0)
		return cones.Exponential{}
	case dualExponentialKey:
		d.optionalFloats(v, 0)
		return cones.DualExponential{}
	case powerKey:
		return cones.Power(d.float(v))
	case dualPowerKey:
		return cones.DualPower(d.float(v))
	case generalizedPowerKey:
		return d.generalizedPower(v)
	}
	d.failf(v, "is no known cone: want one of %v", []string{
		zeroKey, nonnegativeKey, secondOrderKey, psdKey, exponentialKey,
		dualExponentialKey, powerKey, dualPowerKey, generalizedPowerKey,
	})
	return nil
}

func (d *decoder) generalizedPower(v value) (cone cones.GeneralizedPower) {
	const want = "[[α…], k]"
	parts := 0
	d.each(v, func(part value) {
		switch parts++; parts {
		case 1:
			cone.Alpha = vector(d, part, 0, MaxDim, parseFloat, wantFloat)
		case 2:
			cone.NormDim = d.integer(part)
		default:
			d.mistyped(v, want)
		}
	})
	if parts < 2 {
		d.mistyped(v, want)
	}
	return cone
}
