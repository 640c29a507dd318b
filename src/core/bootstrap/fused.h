/* The fast path for the weighted estimator with BISG or fixed probabilities.
 *
 * Each lane of a vector is one replicate. Records are sorted by subgroup and
 * area and visited once for all lanes; an area's prior is drawn when it is
 * reached, and no matrix of probabilities is ever formed. Arithmetic is in
 * float within a chunk of records and in double across chunks. The random draws
 * are those of the general path. */
#ifndef DB_BOOTSTRAP_FUSED_H
#define DB_BOOTSTRAP_FUSED_H

#include "../base/estimator.h"
#include "../base/job.h"
#include "packed.h"

typedef struct {
  const db_records *records;
  const db_finisher *finisher;
  const db_design *design;
  const db_bisg *bisg;    /* one of these two is NULL */
  const double *constant; /* n x groups */
  bool varies;            /* does the dual-bootstrap differ from the single? */
  db_replicates out;
  db_packed packed;
} db_fused;

#endif
