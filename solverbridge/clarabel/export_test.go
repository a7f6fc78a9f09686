package clarabel

import "github.com/conelayer/conelayer/solverbridge"

var (
	Decomposable = decomposable
	LibraryName  = libraryName
)

// LibraryPath returns where a worker's library came from.
func LibraryPath(w solverbridge.Worker) string { return w.(*worker).library.path }

// Seconds returns the time that a worker's last run spent in Clarabel's own code.
func Seconds(w solverbridge.Worker) float64 { return w.(*worker).result.seconds }

// Sabotage reopens a worker with powers that do not sum to 1, on which Clarabel panics.
func Sabotage(opened solverbridge.Worker) {
	w := opened.(*worker)
	t, p := w.translation, w.structure.P()
	t.powers[0] /= 2
	_ = w.Close()
	w.handle = w.library.open(p.Cols, len(t.b), p.ColStart, p.RowIndex, t.pattern.ColStart, t.pattern.RowIndex, t.cones, len(t.cones), t.powers)
}
