//go:build cuda

package device_test

import (
	"testing"

	"github.com/conelayer/conelayer/internal/cuda/testdriver"
	"github.com/conelayer/conelayer/solverbridge/device"
	"github.com/conelayer/conelayer/solverbridge/solvertest"
)

func TestConformance(t *testing.T) {
	testdriver.Watch(t)
	solvertest.Run(t, device.New())
}
