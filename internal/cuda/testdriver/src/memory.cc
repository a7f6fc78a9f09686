// Device memory and copies.
#include <sys/mman.h>

#include <algorithm>
#include <cstring>
#include <map>

#include "driver.h"

namespace {

constexpr size_t PAGE = 4096, ALIGNMENT = 256;

// Fresh memory reads as NaN or as the index −1. The slack round an allocation must stay that way.
constexpr unsigned char POISON = 0xff;

// An allocation ends as near as its alignment allows to a page that cannot be touched.
struct Allocation {
  CUcontext owner;
  bool managed;
  size_t bytes;
  unsigned char *begin, *end;  // of the accessible pages
};

std::map<CUdeviceptr, Allocation> allocations;

size_t roundUp(size_t value, size_t unit) { return (value + unit - 1) / unit * unit; }

CUresult allocate(CUcontext context, CUdeviceptr* pointer, size_t bytes, bool managed) {
  if (bytes == 0) return violation(CUDA_ERROR_INVALID_VALUE, "cuMemAlloc", "zero bytes");
  if (bytes > size_t(std::max(0LL, control.memoryBytes - control.liveBytes))) return CUDA_ERROR_OUT_OF_MEMORY;
  const size_t span = roundUp(bytes, PAGE);
  void* mapping = mmap(nullptr, span + 2 * PAGE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapping == MAP_FAILED) return CUDA_ERROR_OUT_OF_MEMORY;
  auto* begin = static_cast<unsigned char*>(mapping) + PAGE;
  mprotect(begin, span, PROT_READ | PROT_WRITE);
  memset(begin, POISON, span);
  *pointer = CUdeviceptr(begin + span - roundUp(bytes, ALIGNMENT));
  allocations[*pointer] = {context, managed, bytes, begin, begin + span};
  control.allocations++;
  control.liveBytes += bytes;
  return CUDA_SUCCESS;
}

auto release(std::map<CUdeviceptr, Allocation>::iterator entry) {
  const Allocation& a = entry->second;
  auto* data = reinterpret_cast<unsigned char*>(entry->first);
  const auto intact = [](unsigned char byte) { return byte == POISON; };
  if (!std::all_of(a.begin, data, intact) || !std::all_of(data + a.bytes, a.end, intact)) {
    violation(CUDA_ERROR_ILLEGAL_ADDRESS, "cuMemFree", "something wrote outside this allocation");
  }
  munmap(a.begin - PAGE, a.end - a.begin + 2 * PAGE);
  control.liveBytes -= a.bytes;
  return allocations.erase(entry);
}

// Copies in the default stream: after all the work queued so far.
CUresult copy(const char* call, void* to, bool toDevice, const void* from, bool fromDevice, size_t bytes) {
  ENTER;
  if ((toDevice && !accessible(context, to, bytes)) || (fromDevice && !accessible(context, from, bytes)) || !to || !from) {
    return violation(CUDA_ERROR_INVALID_VALUE, call, "the range is not inside one allocation of this context");
  }
  if (drain(context)) return context->fault;
  memmove(to, from, bytes);
  if (toDevice && !fromDevice) control.copiesToDevice++, control.bytesToDevice += bytes;
  if (fromDevice && !toDevice) control.copiesToHost++, control.bytesToHost += bytes;
  return CUDA_SUCCESS;
}

}  // namespace

bool accessible(CUcontext context, const void* pointer, size_t bytes) {
  auto entry = allocations.upper_bound(CUdeviceptr(pointer));
  if (entry == allocations.begin()) return false;
  const auto& [start, a] = *--entry;
  return (a.managed || a.owner == context) && CUdeviceptr(pointer) + bytes <= start + a.bytes;
}

void releaseMemory(CUcontext context) {
  for (auto entry = allocations.begin(); entry != allocations.end();) {
    entry = entry->second.owner == context ? release(entry) : std::next(entry);
  }
}

CUresult cuMemGetInfo(size_t* free, size_t* total) {
  ENTER;
  *total = control.memoryBytes;
  *free = std::max(0LL, control.memoryBytes - control.liveBytes);
  return CUDA_SUCCESS;
}

CUresult cuMemAlloc(CUdeviceptr* pointer, size_t bytes) {
  ENTER;
  return allocate(context, pointer, bytes, false);
}

CUresult cuMemAllocManaged(CUdeviceptr* pointer, size_t bytes, unsigned) {
  ENTER;
  return allocate(context, pointer, bytes, true);
}

CUresult cuMemFree(CUdeviceptr pointer) {
  ENTER;
  const auto entry = allocations.find(pointer);
  if (entry == allocations.end() || entry->second.owner != context) {
    return violation(CUDA_ERROR_INVALID_VALUE, __func__, "not an allocation of this context");
  }
  drain(context);
  release(entry);
  return context->fault;
}

CUresult cuMemcpyHtoD(CUdeviceptr to, const void* from, size_t bytes) {
  return copy(__func__, (void*)to, true, from, false, bytes);
}

CUresult cuMemcpyDtoH(void* to, CUdeviceptr from, size_t bytes) { return copy(__func__, to, false, (void*)from, true, bytes); }

CUresult cuMemcpyDtoD(CUdeviceptr to, CUdeviceptr from, size_t bytes) {
  return copy(__func__, (void*)to, true, (void*)from, true, bytes);
}

// With unified addressing, the pointers themselves tell the direction.
CUresult cuMemcpy(CUdeviceptr to, CUdeviceptr from, size_t bytes) {
  ENTER;
  return copy(__func__, (void*)to, accessible(context, (void*)to, 1), (void*)from, accessible(context, (void*)from, 1), bytes);
}

CUresult cuMemsetD8(CUdeviceptr to, unsigned char value, size_t bytes) {
  ENTER;
  if (!accessible(context, (void*)to, bytes)) {
    return violation(CUDA_ERROR_INVALID_VALUE, __func__, "the range is not inside one allocation of this context");
  }
  context->queue.push_back([=] { memset((void*)to, value, bytes); });
  return CUDA_SUCCESS;
}
