package conelayer_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/conelayer/conelayer/layer"
	"github.com/conelayer/conelayer/model"
)

// A trip crosses a square grid of junctions from the first to the last, going only east and south.
// The cost of each road is a hidden function of the trip's features.
const (
	gridSide     = 4
	junctions    = gridSide * gridSide
	tripFeatures = 4
	tripsInBatch = 64
)

type road struct{ from, to int }

// gridRoads lists every road after all those that lead to it.
func gridRoads() (roads []road) {
	for j := range junctions {
		if j%gridSide < gridSide-1 {
			roads = append(roads, road{j, j + 1})
		}
		if j+gridSide < junctions {
			roads = append(roads, road{j, j + gridSide})
		}
	}
	return roads
}

// cheapestPath marks the roads of the cheapest path with 1, by dynamic programming.
func cheapestPath(roads []road, costs []float64) []float64 {
	distance, via := slices.Repeat([]float64{math.Inf(1)}, junctions), make([]int, junctions)
	distance[0] = 0
	for k, r := range roads {
		if d := distance[r.from] + costs[k]; d < distance[r.to] {
			distance[r.to], via[r.to] = d, k
		}
	}
	path := make([]float64, len(roads))
	for j := junctions - 1; j != 0; j = roads[via[j]].from {
		path[via[j]] = 1
	}
	return path
}

// shortestPathLayer adds the linear program that sends a unit of flow across the grid at least cost.
func shortestPathLayer(t *testing.T, roads []road, costs *gorgonia.Node, options ...layer.Option) *gorgonia.Node {
	t.Helper()
	incidence, supply := make([]float64, junctions*len(roads)), make([]float64, junctions)
	for k, r := range roads {
		incidence[r.from*len(roads)+k], incidence[r.to*len(roads)+k] = 1, -1
	}
	supply[0], supply[junctions-1] = 1, -1
	m := model.New()
	flow, cost := m.NonnegativeVariable("flow", len(roads)), m.Parameter("cost", len(roads))
	m.Minimize(model.Dot(cost, flow))
	// One of these rows is redundant, as it is when anyone writes a flow problem.
	m.SubjectTo(model.Equal(model.MatMul(model.Matrix(junctions, len(roads), incidence), flow), model.Vector(supply...)))
	compiled, err := layer.Compile(m, options...)
	check(t, err)
	t.Cleanup(func() { check(t, compiled.Close()) })
	result, err := compiled.Apply(layer.Parameters{cost: costs})
	check(t, err)
	return must(result.Variable(flow))
}

// learnPaths trains a network of road costs on paths alone. Every batch is new, so each step's loss is
// out of sample: it is the number of roads, for each trip, on which the two paths differ.
func learnPaths(t *testing.T, steps int, options ...layer.Option) (wrongRoads []float64) {
	t.Helper()
	const hidden = 16
	g, roads, random := gorgonia.NewGraph(), gridRoads(), rand.New(rand.NewPCG(1, 0))
	normal := func(size int) (values []float64) {
		for range size {
			values = append(values, random.NormFloat64())
		}
		return values
	}
	input := func(name string, rows, cols int) *gorgonia.Node {
		return gorgonia.NodeFromAny(g, tensor.New(tensor.WithShape(rows, cols), tensor.WithBacking(normal(rows*cols))), gorgonia.WithName(name))
	}
	features, paths := input("features", tripsInBatch, tripFeatures), input("paths", tripsInBatch, len(roads))
	weights := gorgonia.Nodes{input("first", tripFeatures, hidden), input("second", hidden, len(roads))}
	costs := must(gorgonia.Mul(must(gorgonia.Tanh(must(gorgonia.Mul(features, weights[0])))), weights[1]))
	loss := must(gorgonia.Sum(must(gorgonia.Square(must(gorgonia.Sub(shortestPathLayer(t, roads, costs, options...), paths))))))
	var total gorgonia.Value
	gorgonia.Read(loss, &total)
	_, err := gorgonia.Grad(loss, weights...)
	check(t, err)
	machine, descent := gorgonia.NewTapeMachine(g), gorgonia.NewAdamSolver(gorgonia.WithLearnRate(0.1))
	defer machine.Close()

	truth := normal(len(roads) * tripFeatures)
	for range steps {
		for i := range tripsInBatch {
			trip, trueCosts := normal(tripFeatures), make([]float64, len(roads))
			for k := range roads {
				trueCosts[k] = floats.Dot(truth[k*tripFeatures:][:tripFeatures], trip)
			}
			copy(features.Value().Data().([]float64)[i*tripFeatures:], trip)
			copy(paths.Value().Data().([]float64)[i*len(roads):], cheapestPath(roads, trueCosts))
		}
		machine.Reset()
		check(t, machine.RunAll())
		check(t, descent.Step(gorgonia.NodesToValueGrads(weights)))
		wrongRoads = append(wrongRoads, total.Data().(float64)/tripsInBatch)
	}
	return wrongRoads
}

func TestShortestPathLearnsOnlyWithSmoothing(t *testing.T) {
	const steps, window = 100, 10
	exact, smoothed := learnPaths(t, steps), learnPaths(t, steps, layer.WithSmoothing(0.5))
	mean := func(values []float64) float64 { return floats.Sum(values) / window }
	start, stalled, learned := mean(exact[:window]), mean(exact[steps-window:]), mean(smoothed[steps-window:])
	t.Logf("wrong roads in a trip: %.2f at first, then %.2f without smoothing and %.2f with it", start, stalled, learned)
	if stalled < 0.9*start || learned > 0.25*start {
		t.Error("want no fall without smoothing, and a fall to a quarter with it")
	}
}
