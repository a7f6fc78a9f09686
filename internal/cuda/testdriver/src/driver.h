// The state that the parts of the test driver share.
#pragma once

#include <cuda.h>

#include <functional>
#include <mutex>
#include <vector>

#include "control.h"

// Work is asynchronous, as on a device: it waits here until a call that synchronises.
struct CUctx_st {
  std::vector<std::function<void()>> queue;
  bool destroyed = false;
  CUresult fault = CUDA_SUCCESS;  // sticky, once a kernel has failed
};

extern Control control;
extern std::recursive_mutex driverLock;

// Returns the calling thread's context, or null if it has none that is alive.
CUcontext currentContext();

// Stops the process at a call that the test driver lacks.
extern "C" [[noreturn]] void unimplemented(const char* call);

// Runs the work that a context has queued.
CUresult drain(CUcontext context);

// Counts and prints a breach of the rules, and returns the error code for it.
CUresult violation(CUresult code, const char* call, const char* what);

// Tells whether a context may use the given range of device memory.
bool accessible(CUcontext context, const void* pointer, size_t bytes);

void releaseMemory(CUcontext context);
void releaseModules(CUcontext context);

// ENTER begins a call that needs a current context, which it names `context`.
#define ENTER                                                                                        \
  std::lock_guard guard(driverLock);                                                                 \
  const CUcontext context = currentContext();                                                        \
  if (!context) return violation(CUDA_ERROR_INVALID_CONTEXT, __func__, "the thread has no context"); \
  if (context->fault) return context->fault
