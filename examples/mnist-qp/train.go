package main

import (
	"context"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/conelayer/conelayer/examples/internal/progress"
)

// trainEpoch takes the steps that are left of the current epoch, or stops early if ctx is done.
// The order of the images and the learning rate depend only on the epoch, so a run can resume anywhere.
func trainEpoch(ctx context.Context, net *network, data *dataset, epochs int, stdout io.Writer) error {
	s, start := net.state, time.Now()
	epoch, steps := s.epoch(), s.stepsPerEpoch()
	order := data.numbers()
	rand.New(rand.NewPCG(s.Seed, uint64(epoch+1))).Shuffle(len(order), func(i, j int) { order[i], order[j] = order[j], order[i] })
	rate := max(3e-3*math.Pow(0.6, float64(epoch)), 1e-4)

	label := fmt.Sprintf("epoch %d of %d", epoch+1, epochs)
	bar := progress.New(os.Stderr, label, steps)
	var err error
	for step := len(s.losses) % steps; step < steps && err == nil && ctx.Err() == nil; step++ {
		err = net.train(data, order[step*batchSize:min((step+1)*batchSize, len(order))], rate)
		bar.Set(step + 1)
	}
	bar.Close()
	if s.epoch() > epoch {
		fmt.Fprintf(stdout, "%s: mean loss %.4f, %.1f s\n", label, stat.Mean(s.losses[epoch*steps:], nil), time.Since(start).Seconds())
	}
	return err
}

// train takes one step on a batch.
func (net *network) train(data *dataset, batch []int, rate float64) error {
	s := net.state
	if err := net.run(net.trainer, data, batch); err != nil {
		return fmt.Errorf("step %d: %w", len(s.losses)+1, err)
	}
	s.losses = append(s.losses, net.loss.Data().(float64))
	for _, w := range s.weights {
		w.adam(floats(net.weights[w.name].Deriv().Value()), rate, len(s.losses))
	}
	return nil
}

// adam takes step t of the Adam method. Gorgonia has one, but hides the moments that a checkpoint needs.
func (w *weight) adam(gradient []float64, rate float64, t int) {
	const decay1, decay2, epsilon = 0.9, 0.999, 1e-8
	rate *= math.Sqrt(1-math.Pow(decay2, float64(t))) / (1 - math.Pow(decay1, float64(t)))
	for k, g := range gradient {
		w.mean[k] = decay1*w.mean[k] + (1-decay1)*g
		w.square[k] = decay2*w.square[k] + (1-decay2)*g*g
		w.values[k] -= rate * w.mean[k] / (math.Sqrt(w.square[k]) + epsilon)
	}
}
