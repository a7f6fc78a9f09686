package clarabel

import (
	"fmt"
	"os"
	"path/filepath"
	"structs"
	"sync"
	"sync/atomic"
)

// This file is the Go half of the C interface in bridge/src/lib.rs.

const (
	abiVersion      = 1
	libraryVariable = "CONELAYER_CLARABEL_LIBRARY"
	installCommand  = "`conelayer install clarabel` (or `go run github.com/conelayer/conelayer/cmd/conelayer install clarabel`)"
)

// library is a loaded copy of the shared library. It is never unloaded.
type library struct {
	path  string
	psd   bool
	open  func(n, m int, pStarts, pRows, aStarts, aRows []int, cones []cone, coneCount int, powers []float64) uintptr
	solve func(handle uintptr, with *settings, stop *atomic.Uint32, p, a, q, b, x, y, s []float64, result *outcome) string
	close func(handle uintptr)
}

type cone struct {
	_                  structs.HostLayout
	kind, size, powers int
}

const (
	zeroCone = iota
	nonnegativeCone
	secondOrderCone
	psdCone
	exponentialCone
	powerCone
	generalizedPowerCone
)

type settings struct {
	_                                                    structs.HostLayout
	tolerance, regularization, stepFraction, memoryLimit float64
	maxIterations                                        uint32
	equilibrate, decompose, verbose                      bool
}

type outcome struct {
	_                  structs.HostLayout
	status, iterations uint32
	seconds            float64
}

const (
	failed = iota
	solved
	almostSolved
	infeasible
	unbounded
	iterationLimit
	stopped
	stalled
)

// findLibrary loads the library that the environment names, or else the installed one.
func findLibrary() (*library, error) {
	if path := os.Getenv(libraryVariable); path != "" {
		lib, err := loadLibrary(path)
		if err != nil {
			return nil, fmt.Errorf("clarabel: %s: %w: correct the variable, or unset it and run %s", libraryVariable, err, installCommand)
		}
		return lib, nil
	}
	directory, err := installDirectory()
	if err != nil {
		return nil, fmt.Errorf("clarabel: the library is %w: %w", ErrNotInstalled, err)
	}
	for _, psd := range []bool{true, false} {
		path := filepath.Join(directory, libraryName(psd))
		if _, err := os.Stat(path); err != nil {
			continue
		}
		lib, err := loadLibrary(path)
		if err != nil {
			return nil, fmt.Errorf("clarabel: %w: to rebuild the library, run %s", err, installCommand)
		}
		return lib, nil
	}
	return nil, fmt.Errorf("clarabel: the library is %w: run %s", ErrNotInstalled, installCommand)
}

// libraries maps a path to its *library. A failure is not kept, so a program can install and try again.
var libraries sync.Map

func loadLibrary(path string) (*library, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	if lib, ok := libraries.Load(path); ok {
		return lib.(*library), nil
	}
	handle, err := openShared(path)
	if err != nil {
		return nil, fmt.Errorf("cannot load the library: %w", err)
	}
	var abi, hasPSD func() uint32
	if err := bind(&abi, handle, "conelayer_clarabel_abi"); err != nil {
		return nil, fmt.Errorf("%s is not conelayer's library for Clarabel", path)
	}
	if version := abi(); version != abiVersion {
		return nil, fmt.Errorf("%s has version %d of the interface, want %d", path, version, abiVersion)
	}
	lib := &library{path: path}
	for name, function := range map[string]any{"has_psd": &hasPSD, "open": &lib.open, "solve": &lib.solve, "close": &lib.close} {
		if err := bind(function, handle, "conelayer_clarabel_"+name); err != nil {
			return nil, err
		}
	}
	lib.psd = hasPSD() != 0
	libraries.Store(path, lib)
	return lib, nil
}
