/* The core's memory, which R frees however a call ends. */
#ifdef __linux__
#define _DEFAULT_SOURCE /* NOLINT: the C library's switch for madvise() */
#include <sys/mman.h>
#endif

#include "glue.h"

/* A large array is about to be filled, which is a moment to let the user in. */
static void poll_if_large(size_t bytes) {
  if (bytes > 10000000) {
    R_CheckUserInterrupt();
  }
}

/* Large tables are read in random order, where huge pages save most of the
 * misses in the address cache. The advice may be ignored. */
static void *advised(char *start, size_t bytes) {
#ifdef MADV_HUGEPAGE
  const size_t page = (size_t)1 << 21, skipped = page - (uintptr_t)start % page;
  if (bytes >= skipped + page) {
    (void)madvise(start + skipped, (bytes - skipped) / page * page, MADV_HUGEPAGE);
  }
#else
  (void)bytes;
#endif
  return start;
}

static void *allocate_for_call(void *owner, size_t bytes) {
  (void)owner;
  poll_if_large(bytes);
  return advised(R_alloc(bytes, 1), bytes);
}

const db_arena r_arena = {allocate_for_call, NULL};

static void *allocate_for_pointer(void *pointer, size_t bytes) {
  poll_if_large(bytes);
  SEXP block = PROTECT(Rf_allocVector(RAWSXP, (R_xlen_t)bytes));
  R_SetExternalPtrProtected(pointer, Rf_cons(block, R_ExternalPtrProtected(pointer)));
  UNPROTECT(1);
  return advised((char *)RAW(block), bytes);
}

db_arena arena_of(SEXP pointer) { return (db_arena){allocate_for_pointer, pointer}; }
