package main

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/conelayer/conelayer/examples/portfolio/internal/market"
)

// Spans of time, in rows of the market: trading days, as a rule.
const (
	lookback = 126
	holding  = 5
)

// The features of an asset are a constant, its volatility, and its mean return over each of these spans.
var spans = [...]int{5, 21, 63, lookback}

const (
	features       = 2 + len(spans)
	trainingShare  = 0.7
	minimumPeriods = 20
	maxFactorBytes = 2 << 30
)

// outlook is what is known at the close of one day. Its rates are yearly.
type outlook struct {
	features []float64 // by asset; zero for one that is absent
	absent   []float64 // 1 for an asset with no quote that day, or too short a history
	factor   []float64 // the upper triangular F, row by row, for which the covariance is FᵀF
}

// period is a decision, and the days for which it is held.
type period struct {
	day int // the last before the holding
	outlook
	returns [][]float64 // of the days that follow
}

// history is a market cut into periods. Every training period ends before the first test period begins.
type history struct {
	training, test []period
	assets         int
	daysPerYear    float64
}

func newHistory(m *market.Market) (*history, error) {
	count, n := (len(m.Dates)-lookback)/holding, len(m.Assets)
	if count < minimumPeriods {
		return nil, fmt.Errorf("there are %d returns, want at least %d: give a longer history", len(m.Dates), lookback+minimumPeriods*holding)
	}
	if bytes := 8 * float64(count) * float64(n) * float64(n); bytes > maxFactorBytes {
		return nil, fmt.Errorf("the covariances would take %.1f GiB, and the limit is %d: give fewer assets or dates", bytes/(1<<30), maxFactorBytes>>30)
	}
	split := int(trainingShare * float64(count))
	lastTrainingDay := lookback - 1 + split*holding
	years := float64(m.Dates[lastTrainingDay].Unix()-m.Dates[0].Unix()) / (365.25 * 24 * 60 * 60)
	h := &history{assets: n, daysPerYear: float64(lastTrainingDay) / years}

	var periods []period
	for day := lookback - 1; day+1 < len(m.Dates); day += holding {
		past, future := m.Returns[:day+1], m.Returns[day+1:]
		periods = append(periods, period{day, h.look(past[len(past)-lookback:]), future[:min(holding, len(future))]})
	}
	h.training, h.test = periods[:split], periods[split:]
	if !slices.ContainsFunc(h.training, func(p period) bool { return slices.Contains(p.absent, 0) }) {
		return nil, errors.New("no asset has enough quotes to train on: remove the dates before the quotes begin")
	}
	return h, nil
}

// look makes an outlook from a window of past returns, and sees nothing else.
func (h *history) look(window [][]float64) outlook {
	o := outlook{features: make([]float64, h.assets*features), absent: make([]float64, h.assets)}
	known := mat.NewDense(lookback, h.assets, nil)
	for j := range h.assets {
		returns, ok := recent(window, j)
		if !ok {
			o.absent[j] = 1
			continue
		}
		known.SetCol(j, returns)
		f := o.features[j*features:]
		f[0], f[1] = 1, stat.StdDev(returns, nil)*math.Sqrt(h.daysPerYear)
		for k, span := range spans {
			// The square root gives every span about the size of the volatility.
			f[2+k] = stat.Mean(returns[lookback-span:], nil) * math.Sqrt(float64(span)*h.daysPerYear)
		}
	}
	o.factor = h.riskFactor(known)
	return o
}

// recent returns an asset's returns, with 0 for no quote, and whether there are enough to invest in it.
func recent(window [][]float64, asset int) (returns []float64, ok bool) {
	returns, quotes := make([]float64, lookback), 0
	for t, row := range window {
		if ok = !math.IsNaN(row[asset]); ok {
			returns[t] = row[asset]
			quotes++
		}
	}
	return returns, ok && quotes >= lookback*9/10
}

// riskFactor returns the Cholesky factor of the covariance. A larger diagonal allows for the noise of a
// short window, and keeps the matrix positive definite.
func (h *history) riskFactor(returns *mat.Dense) []float64 {
	var covariance mat.SymDense
	stat.CovarianceMatrix(&covariance, returns, nil)
	covariance.ScaleSym(h.daysPerYear, &covariance)
	for j := range h.assets {
		covariance.SetSym(j, j, 1.1*covariance.At(j, j)+1e-4)
	}
	var cholesky mat.Cholesky
	cholesky.Factorize(&covariance)
	return mat.DenseCopyOf(cholesky.RawU()).RawMatrix().Data
}

// growth returns what 1 in each asset has become after the first days of a period.
func (p period) growth(days int) []float64 {
	values := slices.Repeat([]float64{1}, len(p.absent))
	for _, row := range p.returns[:days] {
		for j, r := range row {
			if !math.IsNaN(r) {
				values[j] *= 1 + r
			}
		}
	}
	return values
}

// outcome returns each asset's return over the whole period, as a yearly rate.
func (h *history) outcome(p period) []float64 {
	rates := p.growth(len(p.returns))
	for j := range rates {
		rates[j] = (rates[j] - 1) * h.daysPerYear / holding
	}
	return rates
}
