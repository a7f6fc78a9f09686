// A block's threads as fibres. A thread runs until it reaches a barrier, and a warp runs as far
// ahead of the others as the barriers let it, so a missing barrier changes the result with the order.
#include <sys/mman.h>

#include <algorithm>
#include <numeric>
#include <random>

#include "device.h"
#include "driver.h"

Dim3 threadIdx, blockIdx, blockDim, gridDim;

// Saves the callee-saved registers of the System V x86-64 ABI, and goes on where another stack left off.
extern "C" void switchStack(void** save, void* resume);
asm(R"(
  .text
  .hidden switchStack
  .globl switchStack
switchStack:
  push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15
  mov %rsp, (%rdi)
  mov %rsi, %rsp
  pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp
  pop %rax
  jmp *%rax
)");

namespace {

constexpr unsigned WARP = 32, MAX_THREADS = 1024, SAVED_REGISTERS = 6;
constexpr size_t STACK_BYTES = (64 << 10) + 320;  // not a power of two, which would thrash the cache

enum State { READY, AT_WARP_BARRIER, AT_BLOCK_BARRIER, RETURNED };

struct Fibre {
  void* stack;
  State state;
  unsigned shuffles;
  double offered[2];  // by this shuffle and the last, so that one barrier serves each
};

Fibre fibres[MAX_THREADS];
void* scheduler;
const std::function<void()>* body;
const char* failure;

void yield(State state) {
  Fibre& self = fibres[threadIdx.x];
  self.state = state;
  switchStack(&self.stack, scheduler);
}

void threadMain() {
  (*body)();
  yield(RETURNED);
}

void start(unsigned thread) {
  static char* const stacks = static_cast<char*>(
      mmap(nullptr, MAX_THREADS * STACK_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0));
  void** entry = reinterpret_cast<void**>(stacks + (thread + 1) * STACK_BYTES) - 2;
  *entry = reinterpret_cast<void*>(threadMain);
  fibres[thread] = {entry - SAVED_REGISTERS, READY, 0, {}};
}

// Returns 0, …, count − 1 in the order that the test has set.
std::vector<unsigned> ordered(unsigned count) {
  static std::mt19937 random(1);
  std::vector<unsigned> order(count);
  std::iota(order.begin(), order.end(), 0);
  if (control.threadOrder == DESCENDING) std::reverse(order.begin(), order.end());
  if (control.threadOrder == SHUFFLED) std::shuffle(order.begin(), order.end(), random);
  return order;
}

// Runs a warp until all its threads are at the block's barrier, or have returned.
State runWarp(unsigned warp, const std::vector<unsigned>& lanes) {
  for (;;) {
    State common = READY;
    for (const unsigned lane : lanes) {
      if ((threadIdx.x = warp * WARP + lane) >= blockDim.x) continue;
      Fibre& fibre = fibres[threadIdx.x];
      switchStack(&scheduler, fibre.stack);
      if (common != READY && fibre.state != common) failure = "the threads of a warp reached different barriers";
      common = fibre.state;
    }
    if (failure || common != AT_WARP_BARRIER) return common;
  }
}

void runBlock() {
  for (unsigned thread = 0; thread < blockDim.x; thread++) start(thread);
  const auto warps = ordered((blockDim.x + WARP - 1) / WARP), lanes = ordered(WARP);
  for (size_t returned = 0; returned == 0 && !failure;) {
    for (const unsigned warp : warps) returned += runWarp(warp, lanes) == RETURNED;
    if (returned > 0 && returned < warps.size()) failure = "some threads returned while others wait at a barrier";
  }
}

}  // namespace

void __syncthreads() { yield(AT_BLOCK_BARRIER); }

void __syncwarp() { yield(AT_WARP_BARRIER); }

double __shfl_xor_sync(unsigned mask, double value, int laneMask) {
  const unsigned self = threadIdx.x, turn = fibres[self].shuffles++ % 2;
  if (mask != ~0u || blockDim.x % WARP != 0) failure = "a shuffle needs a whole warp";
  fibres[self].offered[turn] = value;
  __syncwarp();
  return fibres[self ^ laneMask].offered[turn];
}

const char* runGrid(Dim3 grid, Dim3 block, const std::function<void()>& kernel) {
  gridDim = grid, blockDim = block, body = &kernel, failure = nullptr;
  for (const unsigned index : ordered(grid.x * grid.y * grid.z)) {
    blockIdx = {index % grid.x, index / grid.x % grid.y, index / grid.x / grid.y};
    if (!failure) runBlock();
  }
  return failure;
}
