/* Arithmetic on arrays of doubles, with the processor's best vector code. */
#ifndef DB_BASE_VECTORS_H
#define DB_BASE_VECTORS_H

#include <stdint.h>

/* The length of the buffers that the last three functions work on. They may overwrite more than n
 * of its elements. */
#define DB_STRIP 256

#define DB_COMBINATIONS 4

typedef struct {
  double (*total)(const double *a, int32_t n);
  double (*dot)(const double *a, const double *b, int32_t n);
  /* out = a * b */
  void (*multiply)(const double *a, const double *b, int32_t n, double *out);
  /* out += scale * a */
  void (*add_scaled)(const double *a, double scale, int32_t n, double *out);
  /* out += a * b */
  void (*add_product)(const double *a, const double *b, int32_t n, double *out);
  /* out[n x DB_COMBINATIONS] += a[n x count] times the transpose of b[DB_COMBINATIONS x count] */
  void (*add_combinations)(const double *a, int32_t n, int32_t count, const double *b, double *out);
  /* out = (a - centre) * scale, kept from range[0] to range[1] */
  void (*clamp)(const double *a, double centre, double scale, const double range[2], int32_t n,
                double *out);
  /* Turns the first n rows of x[DB_STRIP x groups] from log odds into
   * probabilities. */
  void (*softmax)(double *x, int32_t n, int32_t groups);
  /* out = exp(scale * a + shift), to at most exp(300) */
  void (*exponentiate)(const double *a, double scale, double shift, int32_t n, double *out);
  /* out = 1 / (1 + exp(-a - shift)), and complement = 1 - out without cancellation */
  void (*logistic)(const double *a, double shift, int32_t n, double *out, double *complement);
} db_vectors;

#endif
