package market

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/width"
)

// record is a line of the file that is not blank.
type record struct {
	line  int
	cells []string
}

// cell returns the cell in a column, which is empty past the record's end.
func (r record) cell(column int) string {
	if column >= len(r.cells) {
		return ""
	}
	return r.cells[column]
}

// sheet is a file split into cells.
type sheet struct {
	records    []record
	separator  rune
	dateColumn int
}

// split finds the separator and the column under which the most lines have a date.
func split(content []byte) (best sheet, err error) {
	text, most := plain(content), 0
	switch {
	case strings.TrimSpace(text) == "":
		return best, errors.New("the file is empty")
	case strings.HasPrefix(text, "PK\x03\x04") || strings.Contains(text, "\x00"):
		return best, errors.New("this is not a text file: save a workbook as CSV, and unpack a zip archive")
	}
	for _, separator := range ",;\t|" {
		if !strings.ContainsRune(text, separator) {
			continue
		}
		records, err := readRecords(text, separator)
		if err != nil {
			return best, err
		}
		if column, count := findDates(records); count > most {
			best, most = sheet{records, separator, column}, count
		}
	}
	if most == 0 {
		return best, errNoRows
	}
	return best, nil
}

var errNoRows = errors.New("no line has a date and a number: want a header such as Date,AAA,BBB, then rows such as 2024-01-31,1.5,2.5")

var lookalikes = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\u2212", "-", "\u2013", "-", "\u2019", "'",
	"\u00a0", " ", "\u2009", " ", "\u202f", " ", "\ufeff", "")

// plain gives line ends, digits, signs and spaces their ASCII forms. Text that is not UTF-8 is taken for
// Windows-1252: a wrong guess can garble a name, but not a number.
func plain(content []byte) string {
	if !utf8.Valid(content) {
		content, _ = charmap.Windows1252.NewDecoder().Bytes(content) // every byte has a meaning
	}
	return lookalikes.Replace(width.Fold.String(string(content)))
}

func readRecords(text string, separator rune) (records []record, err error) {
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comma, reader.FieldsPerRecord, reader.LazyQuotes = separator, -1, true
	reader.TrimLeadingSpace = separator != '\t' // it would swallow empty cells
	for {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return records, nil
		} else if err != nil {
			return nil, fmt.Errorf("reading CSV: %w", err)
		}
		for i := range cells {
			cells[i] = strings.TrimSpace(cells[i])
		}
		if slices.ContainsFunc(cells, func(cell string) bool { return cell != "" }) {
			line, _ := reader.FieldPos(0)
			records = append(records, record{line, cells})
		}
	}
}

// findDates returns the column with the most dates. A bare number, such as 45322, may well be a price,
// so it counts only in the first column, and only if there are few other dates.
func findDates(records []record) (column, count int) {
	counts, bare := map[int]int{}, 0
	for _, r := range records {
		if len(r.cells) < 2 {
			continue
		}
		if _, ok := numberAsDate(r.cells[0]); ok {
			bare++
		}
		for j, cell := range r.cells {
			if isSpelledDate(cell) {
				if counts[j]++; counts[j] > count || counts[j] == count && j < column {
					column, count = j, counts[j]
				}
			}
		}
	}
	if bare > 2*count {
		return 0, bare
	}
	return column, count
}
