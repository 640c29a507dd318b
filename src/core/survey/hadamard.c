#include "hadamard.h"

#include <stddef.h>

static bool is_odd_prime(int32_t n) {
  for (int32_t d = 2; d * d <= n; d++) {
    if (n % d == 0) {
      return false;
    }
  }
  return n > 2;
}

/* Euler's criterion: 1 for a square modulo p, -1 for a non-square, 0 for 0. */
static int32_t legendre(int64_t a, int32_t p) {
  int64_t power = 1;
  a = (a % p + p) % p;
  for (int32_t e = (p - 1) / 2; e > 0; e /= 2, a = a * a % p) {
    power = e % 2 ? power * a % p : power;
  }
  return power > 1 ? -1 : (int32_t)power;
}

/* The field of p or p^2 elements; the latter's are a + b sqrt(non_square). */
typedef struct {
  int32_t size, p, non_square;
} field;

/* p is 0 unless the size is an odd prime or the square of one. */
static field make_field(int32_t size) {
  field f = {size, is_odd_prime(size) ? size : 0, 2};
  for (int32_t p = 3; p * p <= size; p += 2) {
    f.p = p * p == size && is_odd_prime(p) ? p : f.p;
  }
  while (f.p && legendre(f.non_square, f.p) != -1) {
    f.non_square++;
  }
  return f;
}

/* Paley's conference matrix: the quadratic character of i - j, with a border. */
static int32_t conference(field f, int32_t i, int32_t j) {
  if (i == 0 || j == 0) {
    return i == j ? 0 : i == 0 || f.size % 4 == 1 ? 1 : -1;
  }
  const int64_t a = (i - 1) % f.p - (j - 1) % f.p, b = (i - 1) / f.p - (j - 1) / f.p;
  return legendre(f.size == f.p ? a : a * a - f.non_square * b * b, f.p);
}

/* Fills the top left corner of a matrix with `stride` rows. */
static bool paley(int32_t order, size_t stride, int32_t *out) {
  const field first = make_field(order - 1), second = make_field(order / 2 - 1);
  if (order % 4 != 0 || (!first.p && !(second.p && second.size % 4 == 1))) {
    return false;
  }
  for (int32_t j = 0; j < order; j++) {
    for (int32_t i = 0; i < order; i++) {
      const int32_t c = first.p ? conference(first, i, j) : conference(second, i / 2, j / 2);
      out[i + j * stride] = first.p ? c + (i == j)
                            : c     ? (i % 2 && j % 2 ? -c : c)
                                    : (i % 2 || j % 2 ? -1 : 1);
    }
  }
  return true;
}

bool db_hadamard(int32_t order, int32_t *out) {
  const size_t n = (size_t)order;
  size_t size = n;
  out[0] = 1;
  while (size > 1 && !paley((int32_t)size, n, out)) {
    if (size % 2) {
      return false;
    }
    size /= 2;
  }
  for (; size < n; size *= 2) {
    for (size_t j = 0; j < size; j++) {
      for (size_t i = 0; i < size; i++) {
        out[i + size + j * n] = out[i + (j + size) * n] = out[i + j * n];
        out[i + size + (j + size) * n] = -out[i + j * n];
      }
    }
  }
  /* Signs are changed last in the first row and column, which decide them. */
  for (size_t j = n; j-- > 0;) {
    for (size_t i = n; i-- > 0;) {
      out[i + j * n] *= out[i] * out[j * n] * out[0];
    }
  }
  return true;
}
