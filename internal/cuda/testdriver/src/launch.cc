// Modules and launches. The PTX is not run: it gives each kernel's name, parameters and limits.
#include <list>
#include <set>

#include "driver.h"
#include "kernel.h"
// This comes after the standard headers, which its macros would upset.
#include "device.h"

struct CUfunc_st {
  CUcontext owner;
  const Kernel* kernel;
  std::string name;
  unsigned maxThreads;
};

struct CUmod_st {
  CUcontext owner;
  std::string ptx;
  std::list<CUfunc_st> functions;
};

namespace {

std::set<CUmodule> modules;
std::set<CUfunction> functions;

void unload(CUmodule module) {
  for (CUfunc_st& function : module->functions) functions.erase(&function);
  modules.erase(module);
  control.liveModules--;
  delete module;
}

// Tells whether the head of a PTX entry, with lines like ".param .u64 name", declares a kernel's parameters.
bool declares(const std::string& head, const Kernel& kernel) {
  const std::string mark = ".param .";
  size_t at = 0;
  for (const auto& parameter : kernel.parameters) {
    if ((at = head.find(mark, at)) == head.npos) return false;
    at += mark.size() + 1;
    if (std::stoul(head.substr(at)) != 8 * parameter.bytes) return false;
  }
  return head.find(mark, at) == head.npos;
}

const char* refusal(CUfunction function, Dim3 grid, Dim3 block, void** arguments) {
  if (grid.x < 1 || grid.x > 0x7fffffff || grid.y < 1 || grid.y > 65535 || grid.z < 1 || grid.z > 65535) {
    return "the grid is empty or too large";
  }
  if (block.x < 1 || block.x > function->maxThreads) return "the block is empty or too large";
  for (const auto& parameter : function->kernel->parameters) {
    void* const argument = *arguments++;
    if (!parameter.pointer) continue;
    const void* pointer = *static_cast<void**>(argument);
    if (pointer && !accessible(function->owner, pointer, 1)) return "an argument does not point to this context's memory";
  }
  return nullptr;
}

}  // namespace

void releaseModules(CUcontext context) {
  for (const CUmodule module : std::set(modules)) {
    if (module->owner == context) unload(module);
  }
}

CUresult cuModuleLoadData(CUmodule* module, const void* image) {
  ENTER;
  const std::string ptx = static_cast<const char*>(image), mark = ".target sm_";
  const size_t target = ptx.find(mark);
  if (target == ptx.npos || std::stoi(ptx.substr(target + mark.size(), 3)) / 10 > control.computeMajor) {
    return CUDA_ERROR_INVALID_PTX;
  }
  modules.insert(*module = new CUmod_st{context, ptx, {}});
  control.liveModules++;
  return CUDA_SUCCESS;
}

CUresult cuModuleUnload(CUmodule module) {
  ENTER;
  if (!modules.count(module) || module->owner != context) {
    return violation(CUDA_ERROR_INVALID_HANDLE, __func__, "not a module of this context");
  }
  drain(context);
  unload(module);
  return context->fault;
}

CUresult cuModuleGetFunction(CUfunction* function, CUmodule module, const char* name) {
  ENTER;
  if (!modules.count(module)) return violation(CUDA_ERROR_INVALID_HANDLE, __func__, "no such module");
  const size_t start = module->ptx.find(std::string(".entry ") + name + "(");
  const auto kernel = kernels.find(name);
  if (start == module->ptx.npos || kernel == kernels.end()) return CUDA_ERROR_NOT_FOUND;

  const std::string head = module->ptx.substr(start, module->ptx.find('{', start) - start), mark = ".maxntid ";
  if (!declares(head, kernel->second)) return violation(CUDA_ERROR_INVALID_PTX, name, "the PTX and the source disagree");
  const size_t bound = head.find(mark);
  const unsigned maxThreads = bound == head.npos ? 1024 : std::stoul(head.substr(bound + mark.size()));
  module->functions.push_back({module->owner, &kernel->second, name, maxThreads});
  functions.insert(*function = &module->functions.back());
  return CUDA_SUCCESS;
}

CUresult cuLaunchKernel(CUfunction function, unsigned gridX, unsigned gridY, unsigned gridZ, unsigned blockX, unsigned blockY,
                        unsigned blockZ, unsigned sharedBytes, CUstream stream, void** arguments, void** extra) {
  ENTER;
  if (blockY != 1 || blockZ != 1 || sharedBytes || stream || extra) unimplemented("this kind of launch");
  if (!functions.count(function) || function->owner != context) {
    return violation(CUDA_ERROR_INVALID_HANDLE, __func__, "not a function of this context");
  }
  const Dim3 grid{gridX, gridY, gridZ}, block{blockX, blockY, blockZ};
  if (const char* why = refusal(function, grid, block, arguments)) {
    return violation(CUDA_ERROR_INVALID_VALUE, function->name.c_str(), why);
  }
  control.launches++;
  context->queue.push_back([=, thread = function->kernel->bind(arguments)] {
    if (const char* why = runGrid(grid, block, thread)) {
      context->fault = violation(CUDA_ERROR_LAUNCH_FAILED, function->name.c_str(), why);
    }
  });
  return CUDA_SUCCESS;
}
