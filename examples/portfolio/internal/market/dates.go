package market

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

var dateOrders = []string{"ymd", "dmy", "mdy"}

// The spellings that each order allows, once a date's three parts are joined by spaces.
var (
	clearLayouts = []string{"2006 1 2", "2 Jan 2006", "Jan 2 2006", "2 January 2006", "January 2 2006", "2006 Jan 2", "Jan 2 06"}
	orderLayouts = map[string][]string{
		"ymd": slices.Concat(clearLayouts, []string{"06 1 2", "06 Jan 2"}),
		"dmy": slices.Concat([]string{"2 1 2006", "2 1 06", "2 Jan 06"}, clearLayouts),
		"mdy": slices.Concat([]string{"1 2 2006", "1 2 06"}, clearLayouts),
	}
)

// A date may have a weekday before it, and a time of day after it. Neither is used.
var spelledDate = regexp.MustCompile(`^(?:[A-Za-z]{3,9},? )??(\d{1,4}|[A-Za-z]{3,9})(?:[-/. ]|\. )(\d{1,2}|[A-Za-z]{3,9})(?:[-/. ]|[.,] )(\d{1,4})(?:,?[ T]\d{1,2}:\d\d[ -+\-./0-9:A-Za-z]*)?$`)

// dates reads the date column in the given order or, if that is empty, in the only one that fits.
func (t *table) dates(order string) ([]time.Time, error) {
	orders := dateOrders
	if order != "" {
		if orders = []string{order}; orderLayouts[order] == nil {
			return nil, fmt.Errorf("-dates is %q, want ymd, dmy or mdy", order)
		}
	}
	var readings [][]time.Time
	furthest := 0
	for _, order := range orders {
		dates := t.datesUntilError(order)
		if furthest = max(furthest, len(dates)); len(dates) == len(t.rows) {
			readings = append(readings, dates)
		}
	}
	if readings == nil {
		return nil, t.notDate(t.rows[furthest])
	}
	// Files run forwards or backwards in time, which tells 31/01/24 from 24/01/31.
	if slices.ContainsFunc(readings, monotonic) {
		readings = slices.DeleteFunc(readings, func(dates []time.Time) bool { return !monotonic(dates) })
	}
	for _, other := range readings[1:] {
		for i, date := range readings[0] {
			if !date.Equal(other[i]) {
				const layout = "2 January 2006"
				return nil, fmt.Errorf("line %d: %q could be %s or %s: say which with -dates dmy, -dates mdy or -dates ymd",
					t.rows[i].line, t.rows[i].cell(t.dateColumn), date.Format(layout), other[i].Format(layout))
			}
		}
	}
	return readings[0], nil
}

func (t *table) datesUntilError(order string) (dates []time.Time) {
	for _, r := range t.rows {
		date, ok := parseDate(r.cell(t.dateColumn), order)
		if !ok {
			date, ok = numberAsDate(r.cell(t.dateColumn))
		}
		if !ok {
			break
		}
		dates = append(dates, date)
	}
	return dates
}

func (t *table) notDate(r record) error {
	return fmt.Errorf("line %d: %q is not a date, or not in the order of the others or of -dates: write it like 2024-01-31, or remove the line",
		r.line, r.cell(t.dateColumn))
}

func monotonic(dates []time.Time) bool {
	return slices.IsSortedFunc(dates, time.Time.Compare) || slices.IsSortedFunc(dates, func(a, b time.Time) int { return b.Compare(a) })
}

func isSpelledDate(cell string) bool {
	return slices.ContainsFunc(dateOrders, func(order string) bool {
		_, ok := parseDate(cell, order)
		return ok
	})
}

func parseDate(cell, order string) (time.Time, bool) {
	if strings.Trim(cell, "-0123456789") == "." { // most cells are plain numbers
		return time.Time{}, false
	}
	if parts := spelledDate.FindStringSubmatch(cell); parts != nil {
		joined := strings.Replace(strings.Join(parts[1:], " "), "Sept ", "Sep ", 1)
		for _, layout := range orderLayouts[order] {
			if date, err := time.Parse(layout, joined); err == nil {
				return date, true
			}
		}
	}
	return time.Time{}, false
}

// numberAsDate reads 20240131, or 45322, a spreadsheet's count of days.
func numberAsDate(cell string) (time.Time, bool) {
	if days, err := strconv.Atoi(cell); err == nil && days >= 10_000 && days < 80_000 {
		return time.Date(1899, time.December, 30+days, 0, 0, 0, 0, time.UTC), true
	}
	date, err := time.Parse("20060102", cell)
	return date, err == nil && date.Year() >= 1800
}
