/* Checks against accidental damage. Each adds to the value for what came before, from 0. */
#ifndef DB_BASE_CHECKSUM_H
#define DB_BASE_CHECKSUM_H

#include <stddef.h>
#include <stdint.h>

/* The CRC-32 of zip archives. */
uint32_t db_crc32(uint32_t before, const uint8_t *bytes, size_t count);

/* A hash that is the same on every machine. A change in any one word changes it. */
static inline uint64_t db_hash(uint64_t before, uint64_t word) {
  const uint64_t mixed = (before ^ word) * UINT64_C(0x9e3779b97f4a7c15) + 1;
  return mixed ^ (mixed >> 29);
}

#endif
