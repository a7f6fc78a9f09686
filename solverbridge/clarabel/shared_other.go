//go:build !((linux || darwin || windows) && (amd64 || arm64))

package clarabel

import "errors"

var errPlatform = errors.New("only Linux, macOS and Windows, on amd64 and arm64, are supported")

func openShared(string) (uintptr, error) { return 0, errPlatform }

func bind(any, uintptr, string) error { return errPlatform }
