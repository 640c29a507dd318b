#include "sort.h"

#include "poll.h"

const int32_t *db_sort_by(const int32_t *key, int32_t keys, int32_t n, const int32_t *before,
                          const db_arena *arena) {
  if (!key) {
    return before;
  }
  int32_t *next = DB_NEW(arena, (size_t)keys + 1, int32_t);
  int32_t *order = DB_NEW(arena, n, int32_t);
  for (int32_t i = 0; i < n; i++) {
    next[key[i]]++;
  }
  for (int32_t k = 1; k <= keys; k++) {
    next[k] += next[k - 1];
  }
  for (int32_t i = 0; i < n; i++) {
    db_poll_at(i);
    const int32_t record = before ? before[i] : i;
    order[next[key[record] - 1]++] = record;
  }
  return order;
}

const int32_t *db_key_ends(const int32_t *key, int32_t keys, int32_t n, const db_arena *arena) {
  int32_t *end = DB_NEW(arena, keys, int32_t);
  for (int32_t i = 0; key && i < n; i++) {
    end[key[i] - 1]++;
  }
  for (int32_t k = 1; k < keys; k++) {
    end[k] += end[k - 1];
  }
  end[keys - 1] = n;
  return end;
}
