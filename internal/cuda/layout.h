// The structures that the host and the kernels share. Go reads this file through cgo, so there is one
// definition of each. Every field takes eight bytes.
#pragma once

#ifdef __cplusplus
#define DEVICE(T) T*
#else
#define DEVICE(T) unsigned long long
#endif

typedef long long Int;

enum { WARP = 32, MAX_THREADS = 256 };

// These follow qcp.Status and qcp.Degeneracy.
enum { UNSOLVED, SOLVED, INACCURATE, INFEASIBLE, UNBOUNDED, NONCONVEX, ITERATION_LIMIT, TIME_LIMIT, NUMERICAL_ERROR, INVALID_DATA };
enum { WEAKLY_ACTIVE = 1, DUAL_NOT_UNIQUE = 2, PRIMAL_NOT_UNIQUE = 4, UNPOLISHED = 8, ILL_CONDITIONED = 16, CURVATURE_NOT_UNIQUE = 32 };

enum { FIELD_P, FIELD_A, FIELD_Q, FIELD_B, FIELDS };
enum { PART_X, PART_Y, PART_S, PART_VALUE, PART_MASK, PARTS };
enum { ZERO, NONNEGATIVE, SECOND_ORDER, PSD, EXPONENTIAL, DUAL_EXPONENTIAL, POWER, DUAL_POWER };
enum { NOT_DIFFERENTIATED, DIFFERENTIATED, LSMR_STALLED, NO_CENTRAL_PATH, OVERFLOWED };

// Each item has these vectors. The first n entries go with the variables, and the last m with the rows.
enum {
  DATA,     // q and b, scaled; b is 0 where there is no bound
  BOUNDED,  // 0 on a row with no bound, else 1
  SLOPE,    // the Jacobian of the projection, on zero and nonnegative rows
  POINT,    // x and v = y − s
  DUAL,     // y, the projection of v
  RESIDUAL,
  STEP,
  TRIAL,
  PRODUCT,  // scratch of a product with J
  KRYLOV_0, KRYLOV_1, KRYLOV_2, KRYLOV_3, KRYLOV_4,
  NEWTON_VECTORS,
  ITERATE = NEWTON_VECTORS,  // x and y of the splitting method
  COMPANION,                 // its last linear solution, and s
  DRIFT,                     // the last change in that solution
  CHANGE,                    // of ITERATE over a round
  WEIGHT,                    // the preconditioner, and ρ
  SPLITTING_VECTORS
};

// A sparse matrix in slices of WARP rows. Entry k of row i is in slot start[i/WARP] + k·WARP + i%WARP,
// so a warp with a thread to a row reads consecutive addresses.
typedef struct {
  DEVICE(const Int) start;
  DEVICE(const int) length;  // of each row
  DEVICE(const int) column;  // of each slot
  DEVICE(const int) source;  // each slot's place in the list of values
  Int rows;
  Int offset;  // of its slots among a Scaling's values
} Matrix;

// The row and column of each value of a pattern.
typedef struct {
  DEVICE(const int) row;
  DEVICE(const int) column;
} Entries;

typedef struct {
  Int row, dim;
  Int order;      // of a PSD cone's matrix, or the number of a power cone's exponents
  Int exponents;  // where they start in Plan.exponents
  Int storage;    // where its Jacobian starts in an item's storage
} Cone;

// Cones of one kind, each of which takes a team of `width` threads.
typedef struct {
  Int kind, width, first, count;
} Group;

// The rows of the Cholesky factor that tests P. Row i holds columns first[i] to i, from start[i] on.
typedef struct {
  DEVICE(const Int) start;
  DEVICE(const int) first;
  DEVICE(const int) last;  // the last row that holds each column
  Int size;
} Envelope;

// What depends on the structure alone.
typedef struct {
  Int n, m;
  Int length[FIELDS];
  Entries entries[2];  // of P and A
  Matrix p, a, at;     // P in full, A and Aᵀ
  DEVICE(const int) rowKind;
  DEVICE(const Cone) cones;  // all but the zero and nonnegative ones, by group
  DEVICE(const Group) groups;
  DEVICE(const double) exponents;
  Int groupCount;
} Plan;

// Values for a batch. The stride is 0 if the items share them.
typedef struct {
  DEVICE(double) values;
  Int stride;
} Array;

// All that the host learns of an item.
typedef struct {
  Int status, iterations, newtonSteps, degeneracy, derivative;
  Int badField, badEntry;  // of invalid data
  double badValue;
  double objective, primal, dual, gap, derivativeResidual;
} Record;

// What a kernel with a block to an item works on.
typedef struct {
  Plan plan;
  Array data[FIELDS];
  Array solution[PARTS];
  Array scaling;  // shared if both P and A are
  Array scratch;  // the vectors, and then the cones' storage
  Int vectorStride, vectorCount;
  DEVICE(Record) records;
  double tolerance;
} Workspace;

// The backward pass's own arrays. A cotangent with no values is zero.
typedef struct {
  Array cotangent[PART_MASK];
  Array adjoint;  // for each item: w₁, w₂, and the x and y that they multiply
} Backward;

// What the splitting method remembers of an item between launches.
typedef struct {
  Int status, iterations, warm, nextNewton;
  double rho;
} Progress;

// The first bad entry that a kernel met. A position of −1 means none.
typedef struct {
  Int position;
  double value;
} Fault;
