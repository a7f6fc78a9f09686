//go:build cuda

package main

import (
	"io"
	"testing"

	"github.com/conelayer/conelayer/internal/cuda/testdriver"
)

func TestCUDAStep(t *testing.T) {
	testdriver.Watch(t)
	TestWritesTheLastStep(t)
	check(t, run([]string{"-solver", "device", saveWorkload(t, nil), t.TempDir()}, io.Discard))
}
