package qcp

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"
	"unicode/utf8"
)

// value is a piece of valid JSON, with its key for messages, such as "P.colptr[3]".
type value struct {
	key  string
	text []byte // nil if the key is missing
}

func (v value) present() bool { return v.text != nil && string(v.text) != "null" }

func (v value) at(i int, text []byte) value { return value{fmt.Sprintf("%s[%d]", v.key, i), text} }

// object is a JSON object whose fields are not yet decoded.
type object struct {
	prefix string
	fields map[string][]byte
}

func (o object) field(name string) value { return value{o.prefix + name, o.fields[name]} }

// decoder takes JSON apart one level at a time, so that each error names its key and each length is
// checked before memory is taken. It keeps the first error, and from then on returns zeros.
type decoder struct{ err error }

func (d *decoder) failf(v value, format string, args ...any) {
	if d.err == nil {
		d.err = fmt.Errorf("qcp: %s %s", v.key, fmt.Sprintf(format, args...))
	}
}

// mistyped reports a value that is missing, or is not what was wanted.
func (d *decoder) mistyped(v value, want string) {
	if v.text == nil {
		d.failf(v, "is missing")
		return
	}
	d.failf(v, "is %#.30q, want %s", v.text, want)
}

// opens reports whether v starts with the given bracket, and nothing has failed so far.
func (d *decoder) opens(v value, bracket, want string) bool {
	if !bytes.HasPrefix(v.text, []byte(bracket)) {
		d.mistyped(v, want)
	}
	return d.err == nil
}

// bareWord matches a string, or else one of the words that Python writes for a number that is not finite.
var bareWord = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|-?Infinity|NaN`)

// document returns the one object that makes up a file.
func (d *decoder) document(text []byte) object {
	if bytes.Contains(text, []byte("NaN")) || bytes.Contains(text, []byte("Infinity")) {
		text = bareWord.ReplaceAllFunc(text, func(word []byte) []byte {
			if word[0] == '"' {
				return word
			}
			return strconv.AppendQuote(nil, string(word))
		})
	}
	file := value{"the file", bytes.TrimSpace(text)}
	if len(file.text) == 0 {
		d.failf(file, "is empty")
	}
	return d.fields(file, "")
}

func (d *decoder) object(v value) object { return d.fields(v, v.key+".") }

func (d *decoder) fields(v value, prefix string) object {
	o := object{prefix, map[string][]byte{}}
	if !d.opens(v, "{", "a JSON object") {
		return o
	}
	stream := json.NewDecoder(bytes.NewReader(v.text))
	_, err := stream.Token()
	place := "at its start"
	for err == nil && d.err == nil && stream.More() {
		var token json.Token
		if token, err = stream.Token(); err != nil {
			break
		}
		name, _ := token.(string)
		if o.fields[name] != nil {
			d.failf(o.field(name), "appears twice")
		}
		var text json.RawMessage
		err = stream.Decode(&text)
		o.fields[name], place = text, fmt.Sprintf("in or after the key %.30q", name)
	}
	if err == nil {
		_, err = stream.Token()
	}
	switch {
	case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
		d.failf(v, "is cut short %s", place)
	case err != nil && !utf8.Valid(v.text):
		d.failf(v, "is not valid JSON %s, and is not UTF-8: save it as UTF-8 or UTF-16", place)
	case err != nil:
		d.failf(v, "is not valid JSON %s: %v", place, err)
	case stream.InputOffset() < int64(len(v.text)):
		d.failf(v, "goes on after its closing brace: save one problem per file")
	}
	return o
}

// each calls visit on the elements of an array, until something fails.
func (d *decoder) each(v value, visit func(value)) {
	if !d.opens(v, "[", "an array") {
		return
	}
	stream := json.NewDecoder(bytes.NewReader(v.text))
	_, err := stream.Token()
	for i := 0; err == nil && d.err == nil && stream.More(); i++ {
		var text json.RawMessage
		if err = stream.Decode(&text); err == nil {
			visit(v.at(i, text))
		}
	}
	if err != nil {
		d.failf(v, "is not valid JSON: %v", err)
	}
}

func (d *decoder) float(v value) float64 { return scalar(d, v, parseFloat, wantFloat) }

func (d *decoder) integer(v value) int { return scalar(d, v, parseInteger, wantInteger) }

func (d *decoder) floats(v value, length int) []float64 {
	return vector(d, v, length, length, parseFloat, wantFloat)
}

func (d *decoder) optionalFloats(v value, length int) []float64 {
	if !v.present() {
		return nil
	}
	return d.floats(v, length)
}

func (d *decoder) integers(v value, most int) []int {
	return vector(d, v, 0, most, parseInteger, wantInteger)
}

func scalar[T any](d *decoder, v value, parse func([]byte) (T, bool), want string) T {
	number, ok := parse(v.text)
	if !ok {
		d.mistyped(v, want)
	}
	return number
}

// vector parses an array of between least and most numbers.
func vector[T any](d *decoder, v value, least, most int, parse func([]byte) (T, bool), want string) []T {
	if !d.opens(v, "[", "an array of numbers") {
		return nil
	}
	list := bytes.TrimSpace(v.text[1 : len(v.text)-1])
	length := min(len(list), bytes.Count(list, []byte(","))+1)
	switch {
	case bytes.ContainsAny(list, "[{"):
		d.mistyped(v, "a flat array of numbers")
	case length != least && least == most:
		d.failf(v, "has %d entries, want %d", length, least)
	case length > most:
		d.failf(v, "has %d entries, want at most %d", length, most)
	}
	if d.err != nil {
		return nil
	}
	numbers := make([]T, length)
	for i := range numbers {
		var text []byte
		var ok bool
		text, list, _ = bytes.Cut(list, []byte(","))
		text = bytes.TrimSpace(text)
		if numbers[i], ok = parse(text); !ok {
			d.mistyped(v.at(i, text), want)
			return nil
		}
	}
	return numbers
}

const (
	wantFloat   = "a number"
	wantInteger = "a whole number from 0 to 2147483647"
)

func parseFloat(text []byte) (float64, bool) {
	switch string(text) {
	case `"NaN"`, "null": // Clarabel and JavaScript write null for any number that is not finite
		return math.NaN(), true
	case `"Infinity"`:
		return math.Inf(1), true
	case `"-Infinity"`:
		return math.Inf(-1), true
	}
	number, err := strconv.ParseFloat(string(text), 64)
	return number, err == nil || errors.Is(err, strconv.ErrRange)
}

func parseInteger(text []byte) (int, bool) {
	number, ok := parseFloat(text)
	if !ok || number != math.Trunc(number) || number < 0 || number > math.MaxInt32 {
		return 0, false
	}
	return int(number), true
}
