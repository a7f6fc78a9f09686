package cones_test

import (
	"fmt"
	"log"

	"github.com/conelayer/conelayer/cones"
)

func ExampleProjector() {
	projector, err := cones.NewProjector(cones.Nonnegative(2), cones.SecondOrder(3))
	if err != nil {
		log.Fatal(err)
	}
	point, jacobian := []float64{-1, 2, 1, 3, 4}, projector.NewJacobian()
	if err := projector.Project(point, point, jacobian); err != nil {
		log.Fatal(err)
	}
	change := []float64{1, 1, 1, 0, 0}
	if err := jacobian.Apply(change, change); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f\n%.2f\n", point, change)
	// Output:
	// [0.00 2.00 3.00 1.80 2.40]
	// [0.00 1.00 0.50 0.30 0.40]
}

func ExampleProjector_SmoothDual() {
	projector, err := cones.NewProjector(cones.Nonnegative(3))
	if err != nil {
		log.Fatal(err)
	}
	y := make([]float64, 3)
	if err := projector.SmoothDual(y, []float64{-1, 0, 1}, 0.01); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f\n", y)
	// Output: [0.010 0.100 1.010]
}

func ExampleValidate() {
	fmt.Println(cones.Validate(cones.Zero(1), cones.SecondOrder(0)))
	// Output: cone 1, SecondOrder(0), has dimension 0, want 1 to 1073741824
}
