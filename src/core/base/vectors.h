/* Arithmetic on arrays of doubles, with the processor's best vector code. */
#ifndef DB_BASE_VECTORS_H
#define DB_BASE_VECTORS_H

#include <stdint.h>

/* The length of the buffers that softmax() works on. */
#define DB_STRIP 256

typedef struct {
  double (*dot)(const double *a, const double *b, int32_t n);
  /* out = a * b */
  void (*multiply)(const double *a, const double *b, int32_t n, double *out);
  /* out += scale * a */
  void (*add_scaled)(const double *a, double scale, int32_t n, double *out);
  /* out = (a - centre) * scale, kept from range[0] to range[1] */
  void (*clamp)(const double *a, double centre, double scale, const double range[2], int32_t n,
                double *out);
  /* Turns the first n rows of x[DB_STRIP x groups] from log odds into
   * probabilities. Later rows may be overwritten. */
  void (*softmax)(double *x, int32_t n, int32_t groups);
} db_vectors;

#endif
