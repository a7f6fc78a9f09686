package diff

import (
	"errors"
	"fmt"

	"github.com/conelayer/conelayer/qcp"
)

// ErrIncomplete says that some item of the batch has no derivative, because it was not solved or its
// linear system was not. That item's result is zero and its report says why. The others' are valid.
var ErrIncomplete = errors.New("diff: an item has no derivative")

var (
	errNoBatch  = errors.New("diff: no batch has been solved, so there is nothing to differentiate")
	errOverflow = errors.New("it overflows: scale the loss or the data down")
)

func (d *Derivative) incomplete() error {
	for i := range d.reports {
		switch r := &d.reports[i]; {
		case r.Err != nil:
			return fmt.Errorf("%w: item %d (%v): %w", ErrIncomplete, i, r.Status, r.Err)
		case r.Status != qcp.Solved:
			return fmt.Errorf("%w: item %d is %v", ErrIncomplete, i, r.Status)
		}
	}
	return nil
}
