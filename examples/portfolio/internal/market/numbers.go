package market

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// notation is a way to write numbers: 1,234.5 or 1.234,5.
type notation struct {
	name, decimal, group string
}

var (
	point = notation{"point", ".", ","}
	comma = notation{"comma", ",", "."}

	unsigned = regexp.MustCompile(`^(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$`)
	grouped  = regexp.MustCompile(`^[1-9]\d{0,2}((_\d\d)*_\d{3}|(_\d{3})+)$`) // in thousands, or in lakhs
	noQuote  = []string{"", "-", ".", "na", "n/a", "#n/a", "#n/a n/a", "nan", "null", "none"}
)

// numbers reads the assets' columns, with NaN for no quote.
func (t *table) numbers(format Format) ([][]float64, error) {
	notations, err := t.notations(format.Decimal)
	if err != nil {
		return nil, err
	}
	values := make([][]float64, len(t.rows))
	for i, r := range t.rows {
		values[i] = make([]float64, len(t.assets))
		for j, a := range t.assets {
			if values[i][j], err = notations[j].value(r.cell(a.column), format); err != nil {
				return nil, fmt.Errorf("line %d, column %s: %w", r.line, a.name, err)
			}
		}
	}
	return values, nil
}

// notations returns each asset's notation, since columns may come from different sources. A column that
// could be in either takes the named one, or else follows the others if they agree.
func (t *table) notations(name string) ([]notation, error) {
	fallback, named := map[string]notation{point.name: point, comma.name: comma}[name]
	if !named && name != "" {
		return nil, fmt.Errorf("-decimal is %q, want point or comma", name)
	}
	notations, doubts := make([]notation, len(t.assets)), make([]error, len(t.assets))
	for j, a := range t.assets {
		notations[j], doubts[j] = t.notationOf(a)
	}
	points, commas := slices.Contains(notations, point), slices.Contains(notations, comma)
	switch doubt := cmp.Or(doubts...); {
	case named:
	case doubt != nil && points == commas:
		return nil, doubt
	case commas && !points:
		fallback = comma
	default:
		fallback = point
	}
	for j := range notations {
		notations[j] = cmp.Or(notations[j], fallback)
	}
	return notations, nil
}

// notationOf returns the notation of a column's first number that can be read in only one. Failing that,
// it returns none, and a doubt if the choice matters. Between commas, 1.234 leaves no doubt.
func (t *table) notationOf(a asset) (_ notation, doubt error) {
	for _, r := range t.rows {
		cell := r.cell(a.column)
		x, withPoint := point.parse(cell)
		y, withComma := comma.parse(cell)
		switch {
		case withPoint && !withComma:
			return point, nil
		case withComma && !withPoint:
			return comma, nil
		case x != y && doubt == nil && (t.separator != ',' || strings.Contains(cell, ",")):
			doubt = fmt.Errorf("line %d, column %s: %q could be %v or %v: say which with -decimal point or -decimal comma", r.line, a.name, cell, x, y)
		}
	}
	return notation{}, doubt
}

// value reads one price or return.
func (n notation) value(cell string, format Format) (float64, error) {
	if slices.Contains(noQuote, strings.ToLower(cell)) {
		return math.NaN(), nil
	}
	x, ok := n.parse(cell)
	percent := strings.Contains(cell, "%")
	switch {
	case !ok:
		return 0, fmt.Errorf("%q is not a number with a decimal %s: correct it, or leave the cell empty for no quote", cell, n.name)
	case format.Prices && (x <= 0 || percent):
		return 0, fmt.Errorf("%q is not a price: leave the cell empty for no quote, or give returns with -returns", cell)
	case percent || format.Percent:
		return hundredth(x), nil
	}
	return x, nil
}

// hundredth moves the decimal point, so that 0.07% is exactly what 0.0007 is. Division would round twice.
func hundredth(x float64) float64 {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'f', -1, 64)+"e-2", 64) // always a number
	return x
}

func isNumber(cell string) bool {
	if _, ok := point.parse(cell); ok {
		return true
	}
	_, ok := comma.parse(cell)
	return ok
}

// parse reads a finite number, passing over a currency or percent sign. It returns 0 if there is none.
func (n notation) parse(cell string) (float64, bool) {
	const units = "$€£¥₹% "
	sign, digits := cutSign(strings.Trim(cell, units))
	whole, fraction, hasFraction := strings.Cut(strings.Trim(digits, units), n.decimal)
	for _, mark := range []string{n.group, " ", "'"} {
		if strings.Contains(whole, mark) && grouped.MatchString(strings.ReplaceAll(whole, mark, "_")) {
			whole = strings.ReplaceAll(whole, mark, "")
		}
	}
	if digits = whole; hasFraction {
		digits += "." + fraction
	}
	x, err := strconv.ParseFloat(digits, 64)
	if err != nil || strings.Contains(whole, ".") || !unsigned.MatchString(digits) {
		return 0, false
	}
	return sign * x, true
}

// cutSign knows -1 and +1, and the accountants' (1) and 1-.
func cutSign(number string) (sign float64, rest string) {
	switch {
	case strings.HasPrefix(number, "(") && strings.HasSuffix(number, ")"):
		return -1, number[1 : len(number)-1]
	case strings.HasPrefix(number, "-"):
		return -1, number[1:]
	case strings.HasSuffix(number, "-"):
		return -1, number[:len(number)-1]
	}
	return 1, strings.TrimPrefix(number, "+")
}
