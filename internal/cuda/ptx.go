//go:build cuda

package cuda

import (
	_ "embed"
	"regexp"
)

// .ci/cuda ptx regenerates these.
var (
	//go:embed kernels/layer.ptx
	layerPTX string
	//go:embed kernels/affine.ptx
	affinePTX string
	//go:embed kernels/elementwise.ptx
	elementwisePTX string
)

// Elementwise returns the PTX of the kernels that Gorgonia's elementwise ops need, and their names.
func Elementwise() (ptx string, unary, binary []string) {
	for _, match := range regexp.MustCompile(`\.entry (\w+?(_[sv][sv])?_f\d\d)\(`).FindAllStringSubmatch(elementwisePTX, -1) {
		if match[2] == "" {
			unary = append(unary, match[1])
		} else {
			binary = append(binary, match[1])
		}
	}
	return elementwisePTX, unary, binary
}
