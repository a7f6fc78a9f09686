package chart

import (
	"image/png"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestSaveCopesWithAnyValues(t *testing.T) {
	for name, y := range map[string][]float64{
		"falling": {100, 3, 0.1}, "flat": {0.5, 0.5}, "single": {0.5}, "empty": nil, "undrawable": {0, -1, math.NaN(), 2, 3},
	} {
		path := filepath.Join(t.TempDir(), "chart.png")
		if err := (Chart{LogY: true, Lines: []Line{{Name: name, Y: y}}}).Save(path); err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		file, err := os.Open(path)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := png.DecodeConfig(file); err != nil {
			t.Errorf("%s: %v", name, err)
		}
		file.Close()
	}
}

func TestSaveNamesTheFormats(t *testing.T) {
	err := Chart{}.Save(filepath.Join(t.TempDir(), "chart.doc"))
	if err == nil || !strings.Contains(err.Error(), ".png") {
		t.Errorf("got %v, want the formats named", err)
	}
}

func TestMovingAverage(t *testing.T) {
	if got, want := MovingAverage([]float64{2, 4, 8, 0}, 2), []float64{2, 3, 6, 4}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
