package progress

import (
	"strings"
	"testing"
)

func TestBarLeavesALogClean(t *testing.T) {
	var log strings.Builder
	bar := New(&log, "epoch 1", 3)
	for done := range 5 {
		bar.Set(done)
	}
	bar.Close()
	if log.Len() > 0 {
		t.Errorf("the bar wrote %q", log.String())
	}
}
