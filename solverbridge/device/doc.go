// Package device is a solver that runs on a CUDA device, so that a layer's problems never leave it.
// It is empty without the cuda build tag.
//
// The method is operator splitting with conjugate gradients, which Newton's method finishes. It takes
// every cone, and gives certificates of infeasibility and unboundedness. Being of first order, it fails
// on more ill-conditioned problems than the host's interior-point solvers do.
//
// It has run only on a test driver that executes its kernels on the CPU, never on a GPU.
package device
