/* The core's memory, which R frees when a call ends in any way. */
#ifdef __linux__
#define _DEFAULT_SOURCE /* NOLINT: the C library's switch for madvise() */
#include <sys/mman.h>
#endif

#include "glue.h"

/* Large tables are read in random order, where huge pages save most of the
 * misses in the address cache. The advice may be ignored. */
static void *allocate(size_t bytes) {
  /* A large array is about to be filled, which is a moment to let the user in. */
  if (bytes > 10000000) {
    R_CheckUserInterrupt();
  }
  char *start = R_alloc(bytes, 1);
#ifdef MADV_HUGEPAGE
  const size_t page = (size_t)1 << 21, skipped = page - (uintptr_t)start % page;
  if (bytes >= skipped + page) {
    (void)madvise(start + skipped, (bytes - skipped) / page * page, MADV_HUGEPAGE);
  }
#endif
  return start;
}

const db_arena r_arena = {allocate};
