package clarabel

import (
	"sync/atomic"

	"github.com/conelayer/conelayer/solverbridge"
)

var (
	Decomposable = decomposable
	LibraryName  = libraryName
)

// LibraryPath returns where a worker's library came from.
func LibraryPath(w solverbridge.Worker) string { return w.(*worker).runner.library.path }

// Seconds returns the time that a worker's last run spent in Clarabel's own code.
func Seconds(w solverbridge.Worker) float64 { return w.(*worker).runner.result.seconds }

// Stall makes a worker's runs wait for release before they start, as if their setup were slow.
func Stall(opened solverbridge.Worker, release <-chan struct{}) {
	r := opened.(*worker).runner
	slow, solve := *r.library, r.library.solve
	slow.solve = func(handle uintptr, with *settings, stop *atomic.Uint32, p, a, q, b, x, y, s []float64, result *outcome) string {
		<-release
		return solve(handle, with, stop, p, a, q, b, x, y, s, result)
	}
	r.library = &slow
}

// Sabotage reopens a worker with powers that do not sum to 1, on which Clarabel panics.
func Sabotage(opened solverbridge.Worker) {
	w := opened.(*worker)
	w.translation.powers[0] /= 2
	w.runner.close()
	w.runner, _ = newRunner(w.runner.library, w.structure.P(), w.translation)
}
