package main

import (
	"bytes"
	"encoding/json"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"codeberg.org/sbinet/npyio/npy"
	"gonum.org/v1/gonum/floats"

	"github.com/conelayer/conelayer/cones"
	"github.com/conelayer/conelayer/qcp"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// saveWorkload saves two steps of a batch of two linear programs: maximise −q·x subject to a·x ≤ b.
func saveWorkload(t *testing.T, changes map[string]any) (folder string) {
	folder = t.TempDir()
	structure := qcp.Sparse(qcp.EmptyPattern(1, 1), qcp.DensePattern(1, 1), cones.Nonnegative(1))
	check(t, (&qcp.Problem{Structure: structure, Data: structure.NewData()}).WriteFile(filepath.Join(folder, "problem.json")))
	check(t, saveArray(filepath.Join(folder, "P.npy"), []int{2, 0}, nil))
	arrays := map[string]any{
		"A":    [2][1]float64{{1}, {2}},
		"q":    [2][1]float64{{-1}, {-4}},
		"b":    [2][2][1]float64{{{1}, {1}}, {{6}, {8}}},
		"xbar": [2][2][1]float64{{{1}, {1}}, {{1}, {10}}},
		"ybar": [2][2][1]float64{{{0}, {0}}, {{100}, {0}}},
	}
	maps.Copy(arrays, changes)
	for name, array := range arrays {
		if array != nil {
			var content bytes.Buffer
			check(t, npy.Write(&content, array))
			check(t, os.WriteFile(filepath.Join(folder, name+".npy"), content.Bytes(), 0o666))
		}
	}
	return folder
}

func TestWritesTheLastStep(t *testing.T) {
	out := filepath.Join(t.TempDir(), "new")
	var printed bytes.Buffer
	check(t, run([]string{"-warm", saveWorkload(t, nil), out}, &printed))
	var times struct{ Seconds []float64 }
	if check(t, json.Unmarshal(printed.Bytes(), &times)); len(times.Seconds) != 2 {
		t.Errorf("printed %s, want two times", &printed)
	}
	// x = b/a and y = −q/a.
	for name, want := range map[string]struct {
		shape  []int
		values []float64
	}{
		"x": {[]int{2, 1}, []float64{3, 4}}, "y": {[]int{2, 1}, []float64{2, 2}}, "s": {[]int{2, 1}, []float64{0, 0}},
		"dP": {[]int{0}, nil}, "dA": {[]int{1}, []float64{-121.5}}, "dq": {[]int{1}, []float64{-50}}, "db": {[]int{2, 1}, []float64{0.5, 5}},
	} {
		content, err := os.ReadFile(filepath.Join(out, name+".npy"))
		check(t, err)
		reader, err := npy.NewReader(bytes.NewReader(content))
		check(t, err)
		var values []float64
		if check(t, reader.Read(&values)); !slices.Equal(reader.Header.Descr.Shape, want.shape) || !floats.EqualApprox(values, want.values, 1e-9) {
			t.Errorf("%s is %v of shape %v, want %v", name, values, reader.Header.Descr.Shape, want)
		}
	}
}

func TestForwardWritesNoGradients(t *testing.T) {
	out := t.TempDir()
	check(t, run([]string{"-forward", saveWorkload(t, nil), out}, io.Discard))
	if names, err := fs.Glob(os.DirFS(out), "*"); err != nil || !slices.Equal(names, []string{"s.npy", "x.npy", "y.npy"}) {
		t.Errorf("wrote %v (%v), want x, y and s", names, err)
	}
}

func TestNamesBadFiles(t *testing.T) {
	short := saveWorkload(t, nil)
	info, err := os.Stat(filepath.Join(short, "b.npy"))
	check(t, err)
	check(t, os.Truncate(filepath.Join(short, "b.npy"), info.Size()-1))
	for phrase, folder := range map[string]string{
		"b.npy: is cut short":       short,
		"q.npy":                     saveWorkload(t, map[string]any{"q": nil}),
		"xbar.npy is missing":       saveWorkload(t, map[string]any{"xbar": nil, "ybar": nil}),
		"q.npy: want float64":       saveWorkload(t, map[string]any{"q": [2][1]float32{}}),
		"q.npy: has shape [2 3]":    saveWorkload(t, map[string]any{"q": [2][3]float64{}}),
		"q.npy has 3 steps":         saveWorkload(t, map[string]any{"q": [3][1]float64{}}),
		"xbar.npy has a batch of 3": saveWorkload(t, map[string]any{"xbar": [2][3][1]float64{}}),
		"step 1: layer: item 0":     saveWorkload(t, map[string]any{"q": [2][1]float64{{-1}, {1}}}),
	} {
		if err := run([]string{folder, t.TempDir()}, io.Discard); err == nil || !strings.Contains(err.Error(), phrase) {
			t.Errorf("got %v, want an error with %q", err, phrase)
		}
	}
}
