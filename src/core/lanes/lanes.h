/* Vector code, chosen at run time.
 *
 * The headers that all.h gathers are written once for any number of lanes, and
 * compiled by portable.c, avx2.c and avx512.c. A replicate's draws do
 * not depend on the number of lanes, so all three give the same statistics up
 * to float rounding. */
#ifndef DB_LANES_H
#define DB_LANES_H

#include "../base/vectors.h"
#include "../birdie/mixture.h"
#include "../bootstrap/fused.h"

/* MinGW misaligns wide vectors on the stack, which is safe only if the assembler makes every
 * move of them unaligned; see src/Makevars.win. */
#if defined(__x86_64__) && defined(__GNUC__) && (!defined(_WIN32) || defined(DB_UNALIGNED_MOVES))
#define DB_X86_LANES 1
#endif

typedef struct {
  const char *name;
  /* The result borrows `plan`. */
  db_job (*fused_job)(const db_fused *plan);
  /* out[2 * count]: replicate 0 .. count - 1's pair of normals, for testing the
   * vector generator. count is a multiple of 16. */
  void (*normals)(db_key key, int32_t count, double *out);
  db_vectors vectors;
  db_mixtures mixtures;
} db_lanes;

extern const db_lanes db_lanes_portable, db_lanes_avx2, db_lanes_avx512;

/* Fills out[3] with what this processor can run, best first, and returns how
 * many there are. */
int32_t db_available_lanes(const db_lanes **out);

#endif
