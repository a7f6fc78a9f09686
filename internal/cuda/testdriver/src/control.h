// What tests can see and set in the test driver.
#pragma once

enum ThreadOrder { ASCENDING, DESCENDING, SHUFFLED };

typedef struct {
  // Counters.
  long long bytesToDevice, bytesToHost, copiesToDevice, copiesToHost;
  long long launches, allocations, liveBytes, liveModules;
  long long violations;  // breaches of the driver's documented rules

  // Settings.
  long long devices, memoryBytes, computeMajor;
  long long threadOrder;
  long long deferBLAS;  // if set, a cuBLAS call waits in its own context's queue, as a launch does
} Control;
