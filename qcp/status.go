package qcp

import "fmt"

// Status says how the solving of one problem ended.
type Status int

// The statuses. Only Solved comes with a solution and a derivative.
const (
	Unsolved       Status = iota // not attempted
	Solved                       // the residuals, in the user's own scaling, pass the test
	Inaccurate                   // near a solution, but the residuals fail the test
	Infeasible                   // y proves that no x meets the constraints
	Unbounded                    // x is a direction along which the objective falls without end
	Nonconvex                    // P is not positive semidefinite
	IterationLimit               // the solver ran out of iterations
	TimeLimit                    // the solver ran out of time
	NumericalError               // the solver could make no more progress
	InvalidData                  // the data hold a NaN or an infinity
)

var statusNames = [...]string{
	"unsolved", "solved", "inaccurate", "infeasible", "unbounded", "nonconvex",
	"iteration_limit", "time_limit", "numerical_error", "invalid_data",
}

// String returns the status in lower case, such as "iteration_limit".
func (s Status) String() string {
	if s < 0 || int(s) >= len(statusNames) {
		return fmt.Sprintf("Status(%d)", int(s))
	}
	return statusNames[s]
}
