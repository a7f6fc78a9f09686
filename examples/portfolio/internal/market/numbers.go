package market

import (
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
	n, err := t.notation(format.Decimal)
	if err != nil {
		return nil, err
	}
	values := make([][]float64, len(t.rows))
	for i, r := range t.rows {
		values[i] = make([]float64, len(t.assets))
		for j, a := range t.assets {
			if values[i][j], err = n.value(r.cell(a.column), format); err != nil {
				return nil, fmt.Errorf("line %d, column %s: %w", r.line, a.name, err)
			}
		}
	}
	return values, nil
}

// notation returns the named notation, or else the one of the first number that can be read in only one.
func (t *table) notation(name string) (notation, error) {
	switch name {
	case point.name:
		return point, nil
	case comma.name:
		return comma, nil
	case "":
	default:
		return point, fmt.Errorf("-decimal is %q, want point or comma", name)
	}
	var doubt error
	for _, r := range t.rows {
		for _, a := range t.assets {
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
	}
	return point, doubt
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
