package market

import (
	"math"
	"math/rand/v2"
	"time"
)

// Synthetic makes up the weekday returns of twelve assets. They move with a common factor, and each has
// a slowly changing drift, so that its past says a little about its future. The last two are listed late.
func Synthetic(days int, seed uint64) *Market {
	const assets, memory = 12, 0.995
	random := rand.New(rand.NewPCG(seed, 0))
	m, drift := &Market{}, make([]float64, assets)
	for j := range assets {
		m.Assets = append(m.Assets, string(rune('A'+j)))
	}
	for date := time.Date(2000, time.January, 3, 0, 0, 0, 0, time.UTC); len(m.Dates) < days; date = date.AddDate(0, 0, 1) {
		if date.Weekday() == time.Saturday || date.Weekday() == time.Sunday {
			continue
		}
		returns, factor := make([]float64, assets), 0.0002+0.008*random.NormFloat64()
		for j := range returns {
			riskiness := 0.5 + float64(j)/assets
			drift[j] = memory*drift[j] + 0.001*math.Sqrt(1-memory*memory)*random.NormFloat64()
			returns[j] = riskiness * (factor + drift[j] + 0.012*random.NormFloat64())
			if len(m.Dates) < (j-assets+3)*days/5 {
				returns[j] = math.NaN()
			}
		}
		m.Dates, m.Returns = append(m.Dates, date), append(m.Returns, returns)
	}
	return m
}
