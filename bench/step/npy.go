package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"codeberg.org/sbinet/npyio/npy"
	"gonum.org/v1/gonum/mat"

	"github.com/conelayer/conelayer/internal/atomicfile"
)

// series is an .npy file whose first axis is the step. Only one step is in memory at a time.
type series struct {
	file   *os.File
	reader *npy.Reader
	steps  int
	shape  []int     // of one step: (len) or (batch, len)
	values []float64 // of the current step
}

func openSeries(path string, length int) (*series, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	s := &series{file: file}
	if err := s.readHeader(length); err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), file.Close())
	}
	return s, nil
}

func (s *series) readHeader(length int) error {
	info, err := s.file.Stat()
	if err != nil {
		return err
	}
	buffered := bufio.NewReaderSize(s.file, 1<<16)
	if s.reader, err = npy.NewReader(buffered); err != nil {
		return err
	}
	header := s.reader.Header.Descr
	dims := len(header.Shape)
	switch {
	case strings.Trim(header.Type, "'") != "<f8" || header.Fortran:
		return errors.New("want float64 values in C order")
	case dims < 2 || dims > 3 || header.Shape[0] < 1 || dims == 3 && header.Shape[1] < 1 || header.Shape[dims-1] != length:
		return fmt.Errorf("has shape %v, want (steps, %d) or (steps, batch, %d)", header.Shape, length, length)
	}
	s.steps, s.shape = header.Shape[0], header.Shape[1:]

	// The npy reader would make up the values that a short file lacks.
	read, err := s.file.Seek(0, io.SeekCurrent)
	if err != nil {
		return err
	}
	if left := info.Size() - read + int64(buffered.Buffered()); float64(left) < 8*float64(s.steps)*float64(s.items())*float64(length) {
		return fmt.Errorf("is cut short: %d bytes are too few for shape %v", left, header.Shape)
	}
	s.values = make([]float64, s.items()*length)
	return nil
}

// items returns the length of the batch axis, or 1 if there is none.
func (s *series) items() int {
	if len(s.shape) == 2 {
		return s.shape[0]
	}
	return 1
}

// next reads the next step's values.
func (s *series) next() error {
	if err := s.reader.Read(&s.values); err != nil {
		return fmt.Errorf("%s: %w", s.file.Name(), err)
	}
	return nil
}

// saveArray writes a vector or a matrix.
func saveArray(path string, shape []int, values []float64) error {
	return atomicfile.Write(path, func(w io.Writer) error {
		switch {
		case len(values) == 0:
			return writeEmpty(w, shape)
		case len(shape) == 1:
			return npy.Write(w, values)
		}
		return npy.Write(w, mat.NewDense(shape[0], shape[1], values))
	})
}

// writeEmpty writes an array with no entries, whose shape package npy would lose. It is all header.
func writeEmpty(w io.Writer, shape []int) error {
	var lengths strings.Builder
	for _, length := range shape {
		fmt.Fprintf(&lengths, "%d,", length)
	}
	header := fmt.Sprintf("{'descr': '<f8', 'fortran_order': False, 'shape': (%s), }", &lengths)
	_, err := fmt.Fprintf(w, "\x93NUMPY\x01\x00\x76\x00%-117s\n", header) // version 1.0, and 118 bytes to follow
	return err
}
