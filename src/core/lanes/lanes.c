#include "lanes.h"

int32_t db_available_lanes(const db_lanes **out) {
  int32_t count = 0;
#ifdef DB_X86_LANES
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
      __builtin_cpu_supports("bmi2")) {
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")) {
      out[count++] = &db_lanes_avx512;
    }
    out[count++] = &db_lanes_avx2;
  }
#endif
  out[count++] = &db_lanes_portable;
  return count;
}
