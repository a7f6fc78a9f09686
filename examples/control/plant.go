package main

import "gonum.org/v1/gonum/mat"

// The plant is two unit masses in a row, tied to a wall and to each other by unit springs. A bounded
// force pushes the first. The state is both positions, then both velocities.
const (
	states   = 4
	maxForce = 1.0
	timeStep = 0.4
)

var stateNames = [states]string{"position 1", "position 2", "velocity 1", "velocity 2"}

// dynamics returns the matrix [A B], row by row, for which the next state is Ax + Bu.
func dynamics() []float64 {
	rates := mat.NewDense(states+1, states+1, []float64{
		0, 0, 1, 0, 0,
		0, 0, 0, 1, 0,
		-2, 1, 0, 0, 1,
		1, -1, 0, 0, 0,
		0, 0, 0, 0, 0, // the force is held through the step
	})
	rates.Scale(timeStep, rates)
	var step mat.Dense
	step.Exp(rates)
	return step.RawMatrix().Data[:states*(states+1)]
}
