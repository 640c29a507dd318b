/* Replicate factors for a sample in its sort order (White and Opsomer). Each
 * function fills out[n x replicates]. */
#ifndef DB_SURVEY_FACTORS_H
#define DB_SURVEY_FACTORS_H

#include <stdbool.h>

#include "../random/stream.h"

typedef struct {
  int32_t n, replicates, strata;
  const int32_t *size;     /* of each stratum */
  int32_t *order;          /* 0-based units, stratum by stratum; may be shuffled */
  const int32_t *hadamard; /* replicates x replicates; unused by the jackknife */
} db_survey_units;

/* Within a stratum, each unit shares a row with the next and the last with the
 * first. */
void db_sdr_factors(const db_survey_units *sample, double *out);

/* Each stratum takes a row, and splits consecutive pairs between two halves;
 * with a stream, a coin decides which of a pair goes where. */
void db_brr_factors(const db_survey_units *sample, db_stream *stream, double *out);

/* Each stratum is dealt at random into the replicates' groups. */
void db_jackknife_factors(const db_survey_units *sample, db_stream *stream, double *out);

#endif
