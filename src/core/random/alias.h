/* Walker's alias method: a draw from any discrete distribution in one look-up.
 */
#ifndef DB_RANDOM_ALIAS_H
#define DB_RANDOM_ALIAS_H

#include "stream.h"

/* A slot keeps its own index with probability keep / 2^32. */
typedef struct {
  uint32_t keep, other;
} db_alias;

/* Fills table[n]. Overwrites weight[n], whose sum must be positive, and
 * work[n]. */
void db_build_alias(double *weight, int32_t n, int32_t *work, db_alias *table);

/* The draw from a uniform `slot` and 32 random bits. */
static inline uint32_t db_resolve_alias(const db_alias *table, uint32_t slot, uint32_t bits) {
  const uint32_t kept = 0u - (bits < table[slot].keep);
  return (slot & kept) | (table[slot].other & ~kept);
}

#endif
