package main

import (
	"fmt"
	"math/rand/v2"
	"os"

	"gonum.org/v1/gonum/floats"
	"gorgonia.org/gorgonia"

	"github.com/conelayer/conelayer/examples/internal/fit"
	"github.com/conelayer/conelayer/examples/internal/progress"
)

// imitate trains the learner's cost until its paths follow the expert's. It sees only the expert's states,
// never its cost or its forces. The gradient goes back through every step of the plant and the controller.
func imitate(learner, expert *rollout, iterations int, random *rand.Rand) error {
	var shown, distances gorgonia.Nodes
	for t, state := range learner.path {
		shown = append(shown, fit.Input(state.Graph(), fmt.Sprint("expert's state ", t), nil, batchSize, states))
		distances = append(distances, fit.SquaredDistance(state, shown[t]))
	}
	trainer, err := fit.NewTrainer(must(gorgonia.ReduceAdd(distances)), learner.logCost)
	if err != nil {
		return err
	}
	adam := gorgonia.NewAdamSolver(gorgonia.WithBeta1(0.8), gorgonia.WithBeta2(0.95))
	bar := progress.New(os.Stderr, "imitating", iterations)
	defer bar.Close()
	for i := range iterations {
		starts := randomStarts(random)
		path, err := expert.from(starts)
		if err != nil {
			return err
		}
		copy(fit.Values(learner.start), starts)
		for t := range path {
			copy(fit.Values(shown[t]), path[t])
		}
		gorgonia.WithLearnRate(0.3 * (1 - float64(i)/float64(iterations)))(adam)
		if _, err := trainer.Step(adam); err != nil {
			return fmt.Errorf("iteration %d: %w", i+1, err)
		}
		bar.Set(i + 1)
	}
	return nil
}

func randomStarts(random *rand.Rand) []float64 {
	starts := make([]float64, batchSize*states)
	for k := range starts {
		starts[k] = random.NormFloat64()
	}
	return starts
}

// meanSquaredError compares two batches of paths.
func meanSquaredError(a, b [][]float64) (mean float64) {
	for t := range a {
		distance := floats.Distance(a[t], b[t], 2)
		mean += distance * distance / (steps * batchSize * states)
	}
	return mean
}
