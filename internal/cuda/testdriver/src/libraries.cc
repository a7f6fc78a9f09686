// As much of cuBLAS and cuDNN as Gorgonia's machine touches.
#include <cublas_v2.h>
#include <cudnn.h>

#include "driver.h"

namespace {

// Like every library on the CUDA runtime, these use the thread's context, or else make the
// device's primary context current.
CUcontext runtimeContext() {
  static CUctx_st primary;
  if (!currentContext()) cuCtxSetCurrent(&primary);
  return currentContext();
}

// An operand of a product: a column-major matrix, perhaps transposed.
template <typename T>
struct Operand {
  const T* data;
  int stride;
  cublasOperation_t operation;

  T operator()(int i, int j) const { return operation == CUBLAS_OP_N ? data[i + j * stride] : data[j + i * stride]; }

  bool holds(CUcontext context, int rows, int cols) const {
    if (operation != CUBLAS_OP_N) std::swap(rows, cols);
    return stride >= rows && accessible(context, data, (size_t(cols - 1) * stride + rows) * sizeof(T));
  }
};

template <typename T>
cublasStatus_t multiply(cublasHandle_t handle, int m, int n, int k, T alpha, Operand<T> a, Operand<T> b, T beta, T* c, int ldc) {
  std::lock_guard guard(driverLock);
  const CUcontext context = runtimeContext();
  if (!handle || !a.holds(context, m, k) || !b.holds(context, k, n) || !Operand<T>{c, ldc, CUBLAS_OP_N}.holds(context, m, n)) {
    violation(CUDA_ERROR_INVALID_VALUE, "cuBLAS", "no handle, or a matrix that is not in device memory");
    return CUBLAS_STATUS_INVALID_VALUE;
  }
  context->queue.push_back([=] {
    for (int j = 0; j < n; j++) {
      for (int i = 0; i < m; i++) {
        T sum = 0;
        for (int l = 0; l < k; l++) sum += a(i, l) * b(l, j);
        c[i + j * ldc] = alpha * sum + (beta == 0 ? 0 : beta * c[i + j * ldc]);
      }
    }
  });
  if (!control.deferBLAS) drain(context);
  return CUBLAS_STATUS_SUCCESS;
}

template <typename Handle>
void create(Handle* handle) {
  std::lock_guard guard(driverLock);
  *handle = reinterpret_cast<Handle>(runtimeContext());
}

}  // namespace

#define PRODUCTS(prefix, T)                                                                                                      \
  cublasStatus_t prefix##gemm_v2(cublasHandle_t handle, cublasOperation_t opA, cublasOperation_t opB, int m, int n, int k,       \
                                 const T* alpha, const T* a, int lda, const T* b, int ldb, const T* beta, T* c, int ldc) {       \
    return multiply<T>(handle, m, n, k, *alpha, {a, lda, opA}, {b, ldb, opB}, *beta, c, ldc);                                    \
  }                                                                                                                              \
  cublasStatus_t prefix##gemv_v2(cublasHandle_t handle, cublasOperation_t op, int m, int n, const T* alpha, const T* a, int lda, \
                                 const T* x, int incX, const T* beta, T* y, int incY) {                                          \
    if (incY != 1) unimplemented("gemv into a strided vector");                                                                  \
    if (op != CUBLAS_OP_N) std::swap(m, n);                                                                                      \
    return multiply<T>(handle, m, 1, n, *alpha, {a, lda, op}, {x, incX, CUBLAS_OP_T}, *beta, y, m);                              \
  }

PRODUCTS(cublasS, float)
PRODUCTS(cublasD, double)

cublasStatus_t cublasCreate(cublasHandle_t* handle) {
  create(handle);
  return CUBLAS_STATUS_SUCCESS;
}

cudnnStatus_t cudnnCreate(cudnnHandle_t* handle) {
  create(handle);
  return CUDNN_STATUS_SUCCESS;
}

cublasStatus_t cublasDestroy(cublasHandle_t) { return CUBLAS_STATUS_SUCCESS; }

cudnnStatus_t cudnnDestroy(cudnnHandle_t) { return CUDNN_STATUS_SUCCESS; }
