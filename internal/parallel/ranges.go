package parallel

// LongLoop is the number of cheap iterations, of a nanosecond or less, that is worth sharing.
const LongLoop = 1 << 14

// Ranges cuts [0, n) into ranges, and calls body on each as [For] does. The iterations are taken to be
// cheap, so no thread gets fewer than half of [LongLoop].
func Ranges(n, threads int, body func(from, to int)) {
	parts := max(min(threads, 2*n/LongLoop), 1)
	For(parts, parts, func(_, k int) { body(k*n/parts, (k+1)*n/parts) })
}

// Split is Ranges for a body that is not a closure. It allocates nothing unless it shares the loop.
func Split[T any](n, threads int, on T, body func(on T, from, to int)) {
	if threads <= 1 || n < LongLoop {
		body(on, 0, n)
		return
	}
	Ranges(n, threads, func(from, to int) { body(on, from, to) })
}
