//go:build (linux || darwin) && (amd64 || arm64)

package clarabel

import "github.com/ebitengine/purego"

func openShared(path string) (uintptr, error) {
	return purego.Dlopen(path, purego.RTLD_NOW|purego.RTLD_LOCAL)
}

// bind points a variable of function type at a symbol of the library.
func bind(function any, library uintptr, symbol string) error {
	address, err := purego.Dlsym(library, symbol)
	if err == nil {
		purego.RegisterFunc(function, address)
	}
	return err
}
