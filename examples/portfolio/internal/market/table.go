package market

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// table is the part of a sheet that holds the data, without titles and footers.
type table struct {
	sheet
	rows   []record
	assets []asset
	notes  []string
}

type asset struct {
	name   string
	column int
}

func findTable(text []byte) (*table, error) {
	s, err := split(text)
	if err != nil {
		return nil, err
	}
	t := &table{sheet: s}
	first := slices.IndexFunc(s.records, t.isData)
	if first < 0 {
		return nil, errNoRows
	}
	header, err := t.findHeader(s.records[:first], s.records[first])
	if err != nil {
		return nil, err
	}
	if err := t.findRows(s.records[first:], header); err != nil {
		return nil, err
	}
	return t, t.findAssets(header)
}

// isData reports whether a record has a number, and a date or what was meant for one.
func (t *table) isData(r record) bool {
	date := r.cell(t.dateColumn)
	return date != "" && (isDigit(rune(date[0])) || isSpelledDate(date)) && t.hasNumber(r)
}

func (t *table) hasNumber(r record) bool {
	for column, cell := range r.cells {
		if column != t.dateColumn && isNumber(cell) {
			return true
		}
	}
	return false
}

// findHeader picks the names from the lines above the data, which may also hold titles, groups and units.
// It takes the line that gives the most columns a name of their own: of equals, the one that says
// "date", and then the lowest.
func (t *table) findHeader(above []record, first record) (header record, err error) {
	best := 0
	for _, r := range above {
		names := map[string]bool{}
		for column, cell := range r.cells {
			if column != t.dateColumn && cell != "" && (!isNumber(cell) || !strings.ContainsAny(cell, ".,")) {
				names[cell] = true
			}
		}
		score := 2 * len(names)
		if score > 0 && strings.EqualFold(r.cell(t.dateColumn), "date") {
			score++
		}
		if score > 0 && score >= best {
			header, best = r, score
		}
	}
	if best == 0 {
		return header, fmt.Errorf("line %d has data, but no line above it names the assets: add a header such as Date,AAA,BBB", first.line)
	}
	for _, r := range above {
		if r.line > header.line && t.hasNumber(r) {
			return header, t.notDate(r)
		}
	}
	return header, nil
}

// findRows keeps the dated records. Below the last of them there may be totals and remarks.
func (t *table) findRows(records []record, header record) error {
	last := len(records) - 1
	for !t.isData(records[last]) && !isSpelledDate(records[last].cell(t.dateColumn)) {
		last--
	}
	for i, r := range records {
		switch {
		case slices.ContainsFunc(r.cells, func(cell string) bool { return strings.Contains(cell, "\n") }):
			return fmt.Errorf("line %d has a quotation mark that is not closed on that line: close or remove it", r.line)
		case i > last:
			t.notes = append(t.notes, fmt.Sprintf("line %d is left out: it has no date", r.line))
		case slices.Equal(r.cells, header.cells): // as where two exports are joined
		case len(r.cells) < filled(header) || filled(r) > len(header.cells):
			return fmt.Errorf("line %d has %d cells, but the header on line %d has %d: give each row a cell for each column, "+
				"and put quotation marks round any that holds %q", r.line, len(r.cells), header.line, len(header.cells), t.separator)
		default:
			t.rows = append(t.rows, r)
		}
	}
	return nil
}

// filled returns the length of a record without the empty cells at its end.
func filled(r record) int {
	n := len(r.cells)
	for r.cells[n-1] == "" {
		n--
	}
	return n
}

// findAssets takes every named column that has a number in it.
func (t *table) findAssets(header record) error {
	for column, name := range header.cells[:filled(header)] {
		numeric := slices.ContainsFunc(t.rows, func(r record) bool { return isNumber(r.cell(column)) })
		switch {
		case column == t.dateColumn:
		case name == "":
			t.notes = append(t.notes, fmt.Sprintf("column %d is left out: it has no name", column+1))
		case !numeric:
			t.notes = append(t.notes, fmt.Sprintf("column %q is left out: it has no numbers", name))
		default:
			t.assets = append(t.assets, asset{strings.ToUpper(name), column})
		}
	}
	for _, r := range t.rows {
		if n := filled(r); n > max(filled(header), t.dateColumn+1) {
			return fmt.Errorf("line %d: %q is in column %d, which has no name on line %d: name the column or remove it", r.line, r.cells[n-1], n, header.line)
		}
	}
	if len(t.assets) == 0 {
		return errNoRows
	}
	slices.SortStableFunc(t.assets, func(a, b asset) int { return cmp.Compare(a.name, b.name) })
	for i, a := range t.assets {
		if i > 0 && a.name == t.assets[i-1].name {
			return fmt.Errorf("line %d names %q twice: give each asset one column", header.line, a.name)
		}
		if a.name == "VOLUME" || a.name == "CLOSE" || a.name == "ADJ CLOSE" {
			return fmt.Errorf("line %d: %q is no asset: want one column for each asset, with its closing prices or its returns", header.line, header.cells[a.column])
		}
	}
	return nil
}

func isDigit(r rune) bool { return '0' <= r && r <= '9' }
