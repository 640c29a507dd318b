/* Stable counting sort of records by small whole-number keys. */
#ifndef DB_BASE_SORT_H
#define DB_BASE_SORT_H

#include "arena.h"

/* Returns the 0-based order of n records by their 1-based key, with ties left
 * in the order `before` (NULL for the records' own). A NULL key returns
 * `before`. */
const int32_t *db_sort_by(const int32_t *key, int32_t keys, int32_t n, const int32_t *before,
                          const db_arena *arena);

/* Where each key's records end in that order. A NULL key is 1 for all. */
const int32_t *db_key_ends(const int32_t *key, int32_t keys, int32_t n, const db_arena *arena);

#endif
