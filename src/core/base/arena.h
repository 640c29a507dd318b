/* Memory for the core. The caller owns the arena and frees it as a whole, so
 * nothing in the core calls free(). Allocate on the main thread only: a failed
 * allocation does not return. */
#ifndef DB_BASE_ARENA_H
#define DB_BASE_ARENA_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

typedef struct {
  void *(*allocate)(void *owner, size_t bytes);
  void *owner;
} db_arena;

/* Zeroed memory for `count` elements. */
static inline void *db_allocate(const db_arena *arena, size_t count, size_t size) {
  const size_t bytes = count * size > 0 ? count * size : 1;
  return memset(arena->allocate(arena->owner, bytes), 0, bytes);
}

/* The same, on cache lines of its own: fit for vector loads, and never shared
 * between two threads' workspaces. */
static inline void *db_allocate_aligned(const db_arena *arena, size_t count, size_t size) {
  char *start = db_allocate(arena, count * size + 128, 1);
  return start + (64 - (uintptr_t)start % 64);
}

#define DB_NEW(arena, count, type) ((type *)db_allocate((arena), (size_t)(count), sizeof(type)))
#define DB_NEW_ALIGNED(arena, count, type)                                                         \
  ((type *)db_allocate_aligned((arena), (size_t)(count), sizeof(type)))

#endif
