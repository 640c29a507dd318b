/* Distinct values of a column, in memory proportional to their number.
 * Values are compared by their bits (strings by address), so one string in two
 * encodings counts twice: callers must give such twins the same answer. */

#include "calls.h"

typedef struct {
  uint64_t bits;
  int32_t number; /* 1-based; 0 marks an empty slot */
} entry;

typedef struct {
  entry *slot;
  int32_t log_size;
} table;

static table make_table(int32_t log_size) {
  return (table){DB_NEW(&r_arena, (size_t)1 << log_size, entry), log_size};
}

static inline entry *find(table seen, uint64_t bits) {
  const size_t mask = ((size_t)1 << seen.log_size) - 1;
  size_t at = ((bits ^ (bits >> 32)) * 0x9E3779B97F4A7C15u) >> (64 - seen.log_size);
  while (seen.slot[at].number && seen.slot[at].bits != bits) {
    at = (at + 1) & mask;
  }
  return seen.slot + at;
}

static table grow(table old) {
  const table larger = make_table(old.log_size + 2);
  for (size_t at = 0; at < (size_t)1 << old.log_size; at++) {
    if (old.slot[at].number) {
      *find(larger, old.slot[at].bits) = old.slot[at];
    }
  }
  return larger;
}

/* list(index, first, size): x equals x[first][index], and value j occurs
 * size[j] times. */
SEXP call_distinct(SEXP x) {
  const bool is_whole = TYPEOF(x) == INTSXP || TYPEOF(x) == LGLSXP;
  if (!is_whole && TYPEOF(x) != REALSXP && TYPEOF(x) != STRSXP) {
    Rf_error("A column of type '%s' cannot be matched.", Rf_type2char(TYPEOF(x)));
  }
  const size_t width = is_whole ? sizeof(int32_t) : Rf_isReal(x) ? sizeof(double) : sizeof(SEXP);
  const char *values = DATAPTR_RO(x);
  const int32_t n = Rf_length(x);
  const char *names[] = {"index", "first", "size", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  int32_t *index = new_integers(out, 0, (size_t)n), count = 0;
  table seen = make_table(10);
  for (int32_t i = 0; i < n; i++) {
    uint64_t bits = 0;
    if (width == 8) {
      memcpy(&bits, values + (size_t)i * 8, 8);
    } else {
      memcpy(&bits, values + (size_t)i * 4, 4);
    }
    entry *found = find(seen, bits);
    if (!found->number) {
      *found = (entry){bits, ++count};
    }
    index[i] = found->number;
    if ((size_t)count >> (seen.log_size - 1)) {
      seen = grow(seen);
    }
    if (i % (1 << 22) == 0) {
      R_CheckUserInterrupt();
    }
  }
  int32_t *first = new_integers(out, 1, (size_t)count);
  int32_t *size = new_integers(out, 2, (size_t)count);
  for (int32_t i = 0; i < n; i++) {
    if (size[index[i] - 1]++ == 0) {
      first[index[i] - 1] = i + 1;
    }
  }
  UNPROTECT(1);
  return out;
}
