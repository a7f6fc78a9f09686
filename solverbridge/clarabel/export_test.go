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

// AfterRun calls hook with Clarabel's x at the end of each of a worker's runs.
func AfterRun(opened solverbridge.Worker, hook func(x []float64)) {
	r := opened.(*worker).runner
	hooked, solve := *r.library, r.library.solve
	hooked.solve = func(handle uintptr, with *settings, stop *atomic.Uint32, p, a, q, b, x, y, s []float64, result *outcome) string {
		defer hook(x)
		return solve(handle, with, stop, p, a, q, b, x, y, s, result)
	}
	r.library = &hooked
}

// Sabotage reopens a worker with powers that do not sum to 1, on which Clarabel panics.
func Sabotage(opened solverbridge.Worker) {
	w := opened.(*worker)
	w.translation.powers[0] /= 2
	w.runner.close()
	w.runner, _ = newRunner(w.runner.library, w.structure.P(), w.translation)
}
