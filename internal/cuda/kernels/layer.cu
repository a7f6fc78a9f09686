// The layer's module. In the solver and in the backward pass, one block takes one item of the batch
// and runs its loops to the end, so a step needs few launches.
#include "adjoint.cuh"
#include "equilibrate.cuh"
#include "gradient.cuh"
#include "screen.cuh"
#include "splitting.cuh"
#include "transfer.cuh"
#include "verify.cuh"

// Projects each item's s, writing the projection to y, and D·b to s. Tests check the cones with it.
extern "C" __global__ void __launch_bounds__(MAX_THREADS) projectSlack(const Workspace* work, double mu) {
  Item item(*work);
  item.mu = mu;
  item.each(item.m, [&](int i) { item.rows(BOUNDED)[i] = 1; });
  project(item, item.solution(PART_S), item.solution(PART_Y));
  differentiate(item, item.data(FIELD_B), item.solution(PART_S));
}
