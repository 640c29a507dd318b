/* One pass over a delimited file; see R/read-clean.R. Nothing may call R while the file is open. */
#include <stdio.h>

#include "calls.h"

enum { BUFFER = 1 << 20, MOST_DIGITS = 15 };

typedef struct {
  char separator;
  int32_t width, skipped;
  const int32_t *slot; /* each column's place among the numbers, from 1; or 0 */
  bool decimals;       /* may those have a decimal point? */
  /* If `out` is not NULL, row i's numbers go to its row position[i], from 1; or nowhere for 0. */
  const int32_t *position;
  size_t positions, rows;
  double *out;
  /* What was found. */
  size_t lines;
  bool numbers; /* was every cell with a slot a plain number, or empty? */
} scan;

/* NA for an empty cell. */
static double number_in(scan *state, const char *at, const char *end) {
  if (at == end || (end - at == 2 && at[0] == 'N' && at[1] == 'A')) {
    return NA_REAL;
  }
  const double sign = *at == '-' ? -1 : 1;
  int64_t digits = 0, divisor = 0;
  int32_t count = 0;
  for (at += sign < 0; at < end && count < MOST_DIGITS; at++) {
    if (*at >= '0' && *at <= '9') {
      digits = 10 * digits + (*at - '0');
      divisor *= 10;
      count++;
    } else if (*at == '.' && divisor == 0 && state->decimals) {
      divisor = 1;
    } else {
      break;
    }
  }
  state->numbers &= at == end && count > 0;
  return divisor > 1 ? sign * (double)digits / (double)divisor : sign * (double)digits + 0.0;
}

static bool is_plain(char c) { return c != '"' && c != '\r' && c != '\0' && c != '\x1a'; }

/* Returns where a cell's text ends, or NULL if it is not plain. `at` follows any opening quote. */
static const char *end_of_cell(const char *at, const char *end, char separator, bool quoted) {
  const int stop = quoted ? '"' : separator;
  while (at < end && *at != stop && is_plain(*at)) {
    at++;
  }
  return (at < end ? *at == stop : !quoted) ? at : NULL;
}

static bool is_filled(const char *at, const char *end) {
  while (at < end && strchr(" \t,;|\"", *at)) {
    at++;
  }
  return at < end;
}

static bool scan_row(scan *state, const char *at, const char *end) {
  const size_t row = state->lines - (size_t)state->skipped;
  const int32_t position = state->out && row < state->positions ? state->position[row] : 0;
  if (!is_filled(at, end)) {
    return false;
  }
  for (int32_t column = 0; column < state->width; column++) {
    const bool quoted = at < end && *at == '"';
    const char *first = at + quoted, *last = end_of_cell(first, end, state->separator, quoted);
    if (!last) {
      return false;
    }
    if (state->slot[column] > 0) {
      const double value = number_in(state, first, last);
      if (position > 0) {
        state->out[(size_t)position - 1 + (size_t)(state->slot[column] - 1) * state->rows] = value;
      }
    }
    at = last + quoted;
    if (at == end || *at++ != state->separator) {
      return column == state->width - 1 && last + quoted == end;
    }
  }
  return false;
}

static bool scan_line(scan *state, const char *at, const char *end) {
  end -= end > at && end[-1] == '\r';
  const bool clean = state->lines < (size_t)state->skipped ? !memchr(at, '\r', (size_t)(end - at))
                                                           : scan_row(state, at, end);
  state->lines++;
  return clean;
}

static bool scan_lines(scan *state, FILE *file, char *buffer) {
  size_t kept = 0;
  for (size_t read = 0; (read = fread(buffer + kept, 1, BUFFER - kept, file)) > 0;) {
    const char *at = buffer, *end = buffer + kept + read;
    for (const char *stop = NULL; (stop = memchr(at, '\n', (size_t)(end - at))); at = stop + 1) {
      if (!scan_line(state, at, stop)) {
        return false;
      }
    }
    kept = (size_t)(end - at);
    memmove(buffer, at, kept);
  }
  return kept < BUFFER && (kept == 0 || scan_line(state, buffer, buffer + kept));
}

/* list(clean, rows, numbers, values): whether each line after the first `skipped` has `width`
 * plain cells, and how many lines those are. `values` are read if there is a `position`. */
SEXP call_scan_file(SEXP list) {
  SEXP path = field(list, "path"), separator = field(list, "separator");
  check_intact(Rf_isString(path) && XLENGTH(path) == 1 && Rf_isString(separator) &&
                   XLENGTH(separator) == 1,
               "path");
  scan state = {.separator = CHAR(STRING_ELT(separator, 0))[0],
                .width = field_length(list, "slot"),
                .skipped = field_integer(list, "skipped", 0, INT32_MAX),
                .decimals = field_flag(list, "decimals"),
                .positions = (size_t)field_length(list, "position"),
                .numbers = true};
  const int32_t slots = field_integer(list, "slots", 0, state.width);
  state.slot = field_indices(list, "slot", (size_t)state.width, 0, slots);
  const char *names[] = {"clean", "rows", "numbers", "values", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  if (state.positions > 0) {
    const int32_t rows = field_integer(list, "rows", 1, INT32_MAX);
    state.rows = (size_t)rows;
    state.position = field_indices(list, "position", state.positions, 0, rows);
    state.out = new_matrix(out, 3, rows, (size_t)slots);
  }
  char *buffer = DB_NEW(&r_arena, BUFFER, char);
  FILE *file = fopen(R_ExpandFileName(Rf_translateChar(STRING_ELT(path, 0))), "rb");
  const bool clean = file && scan_lines(&state, file, buffer);
  if (file) {
    (void)fclose(file);
  }
  SET_VECTOR_ELT(out, 0, Rf_ScalarLogical(clean));
  SET_VECTOR_ELT(out, 1, Rf_ScalarReal((double)state.lines - state.skipped));
  SET_VECTOR_ELT(out, 2, Rf_ScalarLogical(state.numbers));
  UNPROTECT(1);
  return out;
}
