/* P(name | group) for the names that occur in the records.
 *
 * A record points to a key. Keys come in this order:
 *   rows - 1     listed names
 *   1            all other rows of the table, pooled; no record points to it
 *   1            no information: the same likelihood for every group
 *   compounds    double names, each the mean of some listed names' keys
 * A listed name's likelihood is scaled to P(group | name) / P(group), so that a
 * compound averages its parts' group shares. A compound may have one part, and be
 * scaled by group, which is how other totals than the table's take the place of P(group). */
#ifndef DB_TABLES_NAMES_H
#define DB_TABLES_NAMES_H

#include "../random/multinomial.h"

typedef struct {
  int32_t groups, rows, compounds;
  const double *count;     /* groups x rows */
  const int32_t *part_end; /* compound j has parts part_end[j - 1] .. [j] - 1 */
  const int32_t *part;     /* 1-based rows */
  const double *scale;     /* groups x compounds; or NULL */
  const int32_t *key;      /* each record's, 1-based */
  /* Set by db_prepare_names(). */
  const double *row_scale;
  const double *likelihood;        /* groups x keys, as published */
  const db_table_sampler *sampler; /* NULL if the table is held fixed */
} db_names;

static inline int32_t db_name_keys(const db_names *names) {
  return names->rows + 1 + names->compounds;
}

void db_prepare_names(db_names *names, bool resample, db_purpose purpose, const db_arena *arena);

/* likelihood[groups x keys] from a resampled table; needs a sampler.
 * Overwrites drawn[groups x rows]. */
void db_draw_likelihoods(const db_names *names, uint64_t seed, uint32_t replicate, uint32_t *drawn,
                         double *likelihood);

#endif
