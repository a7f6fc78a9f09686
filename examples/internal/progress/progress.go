// Package progress shows how far an example's training has got.
package progress

import (
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
)

// Bar is a progress bar. It draws only on a terminal, so that logs stay clean.
type Bar struct {
	bar *progressbar.ProgressBar
}

// New starts a bar of the given number of steps on w, which is usually os.Stderr.
func New(w io.Writer, label string, steps int) *Bar {
	return &Bar{progressbar.NewOptions(max(steps, 1),
		progressbar.OptionSetWriter(w),
		progressbar.OptionSetVisibility(isTerminal(w)),
		progressbar.OptionSetDescription(label),
		progressbar.OptionShowCount(),
		progressbar.OptionThrottle(100*time.Millisecond),
		progressbar.OptionClearOnFinish(),
	)}
}

// Set says how many steps are done. A bar that cannot be drawn is no reason to stop training.
func (b *Bar) Set(done int) { _ = b.bar.Set(done) }

// Close wipes the bar from the screen.
func (b *Bar) Close() { _ = b.bar.Finish() }

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	if !ok {
		return false
	}
	info, err := file.Stat()
	return err == nil && info.Mode()&os.ModeCharDevice != 0
}
