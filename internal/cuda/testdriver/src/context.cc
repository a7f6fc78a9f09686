// Devices and contexts.
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <utility>

#include "driver.h"

Control control = [] {
  Control initial{};
  const char* visible = getenv("CUDA_VISIBLE_DEVICES");
  initial.devices = visible && (*visible == '\0' || *visible == '-') ? 0 : 1;
  initial.memoryBytes = 4LL << 30;
  initial.computeMajor = 7;
  return initial;
}();
std::recursive_mutex driverLock;

// Each thread has a stack of contexts, whose top is current.
static thread_local std::vector<CUcontext> stack;

CUcontext currentContext() { return stack.empty() || stack.back()->destroyed ? nullptr : stack.back(); }

CUresult drain(CUcontext context) {
  for (auto& work : std::exchange(context->queue, {})) {
    if (!context->fault) work();
  }
  return context->fault;
}

CUresult violation(CUresult code, const char* call, const char* what) {
  control.violations++;
  fprintf(stderr, "test driver: %s: %s\n", call, what);
  return code;
}

extern "C" Control* testDriverControl() { return &control; }

extern "C" void unimplemented(const char* call) {
  fprintf(stderr, "test driver: %s is not implemented\n", call);
  abort();
}

CUresult cuInit(unsigned flags) {
  if (flags != 0) return CUDA_ERROR_INVALID_VALUE;
  return control.devices > 0 ? CUDA_SUCCESS : CUDA_ERROR_NO_DEVICE;
}

CUresult cuDeviceGetCount(int* count) {
  *count = control.devices;
  return CUDA_SUCCESS;
}

CUresult cuDeviceGet(CUdevice* device, int ordinal) {
  *device = ordinal;
  return ordinal >= 0 && ordinal < control.devices ? CUDA_SUCCESS : CUDA_ERROR_INVALID_DEVICE;
}

CUresult cuDeviceGetAttribute(int* value, CUdevice_attribute attribute, CUdevice) {
  switch (attribute) {
    case CU_DEVICE_ATTRIBUTE_WARP_SIZE: *value = 32; break;
    case CU_DEVICE_ATTRIBUTE_MAX_THREADS_PER_BLOCK:
    case CU_DEVICE_ATTRIBUTE_MAX_BLOCK_DIM_X:
    case CU_DEVICE_ATTRIBUTE_MAX_BLOCK_DIM_Y: *value = 1024; break;
    case CU_DEVICE_ATTRIBUTE_MAX_BLOCK_DIM_Z: *value = 64; break;
    case CU_DEVICE_ATTRIBUTE_MAX_GRID_DIM_X: *value = 0x7fffffff; break;
    case CU_DEVICE_ATTRIBUTE_MAX_GRID_DIM_Y:
    case CU_DEVICE_ATTRIBUTE_MAX_GRID_DIM_Z: *value = 65535; break;
    case CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR: *value = control.computeMajor; break;
    case CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR: *value = 0; break;
    default: unimplemented("this device attribute");
  }
  return CUDA_SUCCESS;
}

// A context's record is never freed, so that a later use of it can be caught.
CUresult cuCtxCreate(CUcontext* context, unsigned, CUdevice device) {
  if (device < 0 || device >= control.devices) return CUDA_ERROR_INVALID_DEVICE;
  stack.push_back(*context = new CUctx_st);
  return CUDA_SUCCESS;
}

CUresult cuCtxDestroy(CUcontext context) {
  std::lock_guard guard(driverLock);
  if (!context || context->destroyed) return violation(CUDA_ERROR_INVALID_CONTEXT, __func__, "no such context");
  if (currentContext() == context) stack.pop_back();
  context->queue.clear();
  context->destroyed = true;
  releaseMemory(context);
  releaseModules(context);
  return CUDA_SUCCESS;
}

CUresult cuCtxPushCurrent(CUcontext context) {
  std::lock_guard guard(driverLock);
  if (!context || context->destroyed) return violation(CUDA_ERROR_INVALID_CONTEXT, __func__, "no such context");
  stack.push_back(context);
  return CUDA_SUCCESS;
}

CUresult cuCtxPopCurrent(CUcontext* context) {
  std::lock_guard guard(driverLock);
  if (stack.empty()) return violation(CUDA_ERROR_INVALID_CONTEXT, __func__, "the thread has no context");
  if (context) *context = stack.back();
  stack.pop_back();
  return CUDA_SUCCESS;
}

CUresult cuCtxSetCurrent(CUcontext context) {
  if (!stack.empty()) stack.pop_back();
  return context ? cuCtxPushCurrent(context) : CUDA_SUCCESS;
}

CUresult cuCtxGetCurrent(CUcontext* context) {
  *context = stack.empty() ? nullptr : stack.back();
  return CUDA_SUCCESS;
}

CUresult cuCtxSynchronize() {
  std::lock_guard guard(driverLock);
  if (stack.empty()) return violation(CUDA_ERROR_INVALID_CONTEXT, __func__, "the thread has no context");
  return stack.back()->destroyed ? CUDA_ERROR_CONTEXT_IS_DESTROYED : drain(stack.back());
}
