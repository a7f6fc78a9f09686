// The elementwise kernels that Gorgonia's own ops look up by name. Gorgonia ships none compiled, and
// without them even the sum of two gradients fails. The names and the operands' roles are its own:
// v is a tensor, s a scalar, and the result replaces the first tensor.

namespace elementwise {

__device__ long long position() {
  const long long block = blockIdx.x + (long long)gridDim.x * (blockIdx.y + (long long)gridDim.y * blockIdx.z);
  return block * blockDim.x + threadIdx.x;
}

}  // namespace elementwise

#define UNARY_KERNEL(name, T, formula)                   \
  extern "C" __global__ void name(T* values, int size) { \
    const long long i = elementwise::position();         \
    if (i >= size) return;                               \
    const T x = values[i];                               \
    values[i] = formula;                                 \
  }

#define BINARY_KERNEL(name, T, formula, first, second, result)   \
  extern "C" __global__ void name(T* left, T* right, int size) { \
    const long long i = elementwise::position();                 \
    if (i >= size) return;                                       \
    const T x = left[first], y = right[second];                  \
    result[i] = formula;                                         \
  }

#define BINARY_KERNELS(name, suffix, T, formula)            \
  BINARY_KERNEL(name##_vv_##suffix, T, formula, i, i, left) \
  BINARY_KERNEL(name##_vs_##suffix, T, formula, i, 0, left) \
  BINARY_KERNEL(name##_ss_##suffix, T, formula, i, 0, left) \
  BINARY_KERNEL(name##_sv_##suffix, T, formula, 0, i, right)

#define UNARY(name, formula) UNARY_KERNEL(name##_f32, float, formula) UNARY_KERNEL(name##_f64, double, formula)
#define BINARY(name, formula) BINARY_KERNELS(name, f32, float, formula) BINARY_KERNELS(name, f64, double, formula)

UNARY(abs, fabs(x))
UNARY(sign, (x > 0) - (x < 0))
UNARY(ceil, ceil(x))
UNARY(floor, floor(x))
UNARY(sin, sin(x))
UNARY(cos, cos(x))
UNARY(exp, exp(x))
UNARY(ln, log(x))
UNARY(log2, log2(x))
UNARY(neg, -x)
UNARY(square, (x * x))
UNARY(sqrt, sqrt(x))
UNARY(inv, 1 / x)
UNARY(invSqrt, 1 / sqrt(x))
UNARY(cube, (x * x * x))
UNARY(tanh, tanh(x))
UNARY(sigmoid, 1 / (1 + exp(-x)))
UNARY(log1p, log1p(x))
UNARY(expm1, expm1(x))
UNARY(softplus, (x > 0 ? x : 0) + log1p(exp(-fabs(x))))

BINARY(add, x + y)
BINARY(sub, x - y)
BINARY(mul, (x * y))
BINARY(div, x / y)
BINARY(pow, pow(x, y))
BINARY(lt, x < y)
BINARY(gt, x > y)
BINARY(lte, x <= y)
BINARY(gte, x >= y)
BINARY(eq, x == y)
BINARY(ne, x != y)
