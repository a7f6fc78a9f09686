package main

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"runtime"

	"github.com/conelayer/conelayer/qcp"
)

var (
	inputNames  = []string{"P", "A", "q", "b"}
	outputNames = []string{"x", "y", "s"}
)

// workload is a folder of data that race.py saved.
type workload struct {
	structure    *qcp.Structure
	series       map[string]*series // by the name of the file, such as "P" or "xbar"
	steps, batch int
}

func openWorkload(folder string) (*workload, error) {
	problem, err := qcp.ReadFile(filepath.Join(folder, "problem.json"))
	if err != nil {
		return nil, err
	}
	w := &workload{structure: listed(problem.Structure), series: map[string]*series{}}
	runtime.GC() // the text of a large problem is garbage that the steps can reuse

	n, m := w.structure.Dims()
	lengths := []int{w.structure.P().Len(), w.structure.A().Len(), n, m, n, m, m}
	for k, name := range []string{"P", "A", "q", "b", "xbar", "ybar", "sbar"} {
		err := w.open(folder, name, lengths[k])
		if optional := k >= len(inputNames); err != nil && (!optional || !errors.Is(err, fs.ErrNotExist)) {
			w.close()
			return nil, err
		}
	}
	w.batch = max(w.batch, 1)
	return w, nil
}

// listed returns the structure whose P and A come as lists of values, as they do in the files.
func listed(s *qcp.Structure) *qcp.Structure {
	p, a := s.P(), s.A()
	if !p.Dense && !a.Dense {
		return s
	}
	p.Dense, a.Dense = false, false
	return qcp.Sparse(p, a, s.Cones()...)
}

func (w *workload) open(folder, name string, length int) error {
	s, err := openSeries(filepath.Join(folder, name+".npy"), length)
	if err != nil {
		return err
	}
	w.series[name] = s
	if w.steps != 0 && s.steps != w.steps {
		return fmt.Errorf("%s has %d steps, but the files before it have %d", s.file.Name(), s.steps, w.steps)
	}
	w.steps = s.steps
	if len(s.shape) == 2 {
		if w.batch != 0 && s.items() != w.batch {
			return fmt.Errorf("%s has a batch of %d, but the files before it have %d", s.file.Name(), s.items(), w.batch)
		}
		w.batch = s.items()
	}
	return nil
}

func (w *workload) close() {
	for _, s := range w.series {
		_ = s.file.Close() // it was only read
	}
}
