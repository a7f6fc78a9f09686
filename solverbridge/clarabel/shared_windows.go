//go:build amd64 || arm64

package clarabel

import (
	"github.com/ebitengine/purego"
	"golang.org/x/sys/windows"
)

func openShared(path string) (uintptr, error) {
	library, err := windows.LoadLibrary(path)
	return uintptr(library), err
}

// bind points a variable of function type at a symbol of the library.
func bind(function any, library uintptr, symbol string) error {
	address, err := windows.GetProcAddress(windows.Handle(library), symbol)
	if err == nil {
		purego.RegisterFunc(function, address)
	}
	return err
}
