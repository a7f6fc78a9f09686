// The source that NVRTC compiles for the device, compiled here for the CPU.
#include "kernel.h"
// This comes after the standard headers, which its macros would upset.
#include "device.h"

#include "../../kernels/affine.cu"
#include "../../kernels/elementwise.cu"
#include "../../kernels/layer.cu"

#define REGISTER(name) {#name, Kernel(name)},
const std::map<std::string, Kernel> kernels = {
#include "kernels.inc"
};
