//go:build cuda

package op

import (
	"gorgonia.org/gorgonia"

	"github.com/conelayer/conelayer/internal/cuda"
)

// deviceAffines is what an affine map keeps in the machines that have run it. It goes when they close.
type deviceAffines = sites[*deviceAffine]

type deviceAffine struct {
	site
	*cuda.Affine
}

func (o *affineOp) openDevice(s site) (*deviceAffine, error) {
	terms := make([]cuda.Term, len(o.Terms))
	for k, t := range o.Terms {
		terms[k] = cuda.Term{Rows: t.Rows, Cols: t.Cols, Values: t.Values, Length: size(t.Shape), Batched: o.arguments[k].batched}
	}
	affine, err := cuda.NewAffine(o.batch, size(o.Shape), o.Offset, terms)
	return &deviceAffine{s, affine}, err
}

func (o *affineOp) CUDADo(external gorgonia.External, device gorgonia.Device, _ gorgonia.Value, values ...gorgonia.Value) (value gorgonia.Value, err error) {
	err = o.device.enter(external, device, o.openDevice, func(d *deviceAffine) (err error) {
		inputs := make([]cuda.Tensor, len(values))
		for k, a := range o.arguments {
			if inputs[k], err = a.locate(values[k], a.node); err != nil {
				return err
			}
			if !o.Terms[k].Nonnegative {
				continue
			}
			if err := d.CheckNonnegative(k, inputs[k]); err != nil {
				return explain(err, a.negative)
			}
		}
		value, err = d.write(&o.output, func(to cuda.Tensor) error { return explain(d.Apply(to, inputs), o.output.overflow) })
		return err
	})
	return value, err
}

func (o *affineGradientOp) CUDADo(external gorgonia.External, device gorgonia.Device, _ gorgonia.Value, values ...gorgonia.Value) (value gorgonia.Value, err error) {
	affine, gradient := o.affine, o.affine.gradients[o.term]
	if !wantsGradient(affine.arguments[o.term].node) {
		return unread(), nil
	}
	cotangent, err := affine.cotangent.locate(values[0], o.cotangent)
	if err != nil {
		return nil, err
	}
	err = affine.device.enter(external, device, affine.openDevice, func(d *deviceAffine) (err error) {
		value, err = d.write(gradient, func(to cuda.Tensor) error { return explain(d.PullBack(o.term, to, cotangent), gradient.overflow) })
		return err
	})
	return value, err
}
