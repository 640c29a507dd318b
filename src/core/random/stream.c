#include "stream.h"

#include <math.h>

/* One step of SplitMix64, which turns related seeds into unrelated states. */
static uint64_t scramble(uint64_t x) {
  x += 0x9E3779B97F4A7C15u;
  x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9u;
  x = (x ^ (x >> 27)) * 0x94D049BB133111EBu;
  return x ^ (x >> 31);
}

static uint64_t root(uint64_t seed, db_purpose purpose) {
  return scramble(scramble(seed) + (uint64_t)purpose);
}

db_key db_make_key(uint64_t seed, db_purpose purpose) {
  const uint64_t bits = root(seed, purpose);
  return (db_key){{(uint32_t)bits, (uint32_t)(bits >> 32)}};
}

db_stream db_make_stream(uint64_t seed, db_purpose purpose, uint32_t replicate) {
  db_stream stream;
  uint64_t bits = root(seed, purpose) + replicate;
  for (int32_t i = 0; i < 4; i++) {
    bits = scramble(bits);
    stream.state[i] = bits;
  }
  return stream;
}

void db_normal_pair(db_key key, uint32_t replicate, uint32_t counter, double pair[2]) {
  uint32_t a = replicate, b = counter;
  DB_THREEFRY(a, b, key);
  const double radius = sqrt(-2 * log(((a >> 1) + 0.5) * 0x1p-31));
  const double angle = b * (2 * DB_PI / DB_TWO_32);
  pair[0] = radius * cos(angle);
  pair[1] = radius * sin(angle);
}

void db_uniform_pair(db_key key, uint32_t replicate, uint32_t counter, double pair[2]) {
  uint32_t a = replicate, b = counter;
  DB_THREEFRY(a, b, key);
  pair[0] = ((a >> 1) + 0.5) * 0x1p-31;
  pair[1] = ((b >> 1) + 0.5) * 0x1p-31;
}
