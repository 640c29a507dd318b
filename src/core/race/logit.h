/* A logistic race model, refitted on each resample of its training set. */
#ifndef DB_RACE_LOGIT_H
#define DB_RACE_LOGIT_H

#include "../random/design.h"
#include "race.h"
#include "regression.h"

typedef struct {
  db_logit_data training, records;
  db_design design;     /* of the training set */
  const double *weight; /* of the training set; NULL for 1 */
  const double *beta;   /* the full fit */
  db_penalty rescue;    /* for a resample without a maximum */
  bool separated;       /* does the training set itself lack one? */
} db_logit;

/* out[count x groups] */
void db_predict_logit(const db_logit_data *data, const double *beta, db_some some, double *out);

/* The result borrows `logit`. */
db_race db_logit_race(const db_logit *logit);

#endif
