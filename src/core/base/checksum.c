#include "checksum.h"

uint32_t db_crc32(uint32_t before, const uint8_t *bytes, size_t count) {
  /* table[z][b] is the remainder of the byte b followed by z zero bytes. */
  uint32_t table[4][256];
  for (uint32_t byte = 0; byte < 256; byte++) {
    uint32_t remainder = byte;
    for (int32_t bit = 0; bit < 32; bit++) {
      remainder = (remainder >> 1) ^ (remainder & 1 ? UINT32_C(0xedb88320) : 0);
      table[bit / 8][byte] = remainder;
    }
  }
  uint32_t crc = ~before;
  for (; count >= 4; count -= 4, bytes += 4) {
    crc = table[3][(crc ^ bytes[0]) & 255] ^ table[2][((crc >> 8) ^ bytes[1]) & 255] ^
          table[1][((crc >> 16) ^ bytes[2]) & 255] ^ table[0][(crc >> 24) ^ bytes[3]];
  }
  for (; count > 0; count--, bytes++) {
    crc = table[0][(crc ^ *bytes) & 255] ^ (crc >> 8);
  }
  return ~crc;
}
