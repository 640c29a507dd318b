/* Where the prior of each small cell is centred.
 *
 * A small cell's estimate is mostly its prior, so the centre must be consistent.
 * It is b[k] + r[cell]: b is the within estimator's effect of each group, and r the
 * level that the cell's make-up predicts. */
#ifndef DB_BIRDIE_CENTRE_H
#define DB_BIRDIE_CENTRE_H

#include "birdie.h"

struct db_centring_work *db_make_centring_work(const db_birdie *model, const db_arena *arena);

/* Sets fit->centre. `scale` turns the sample's weights into numbers of records. */
void db_centre_priors(const db_birdie *model, const db_sample *sample, double scale,
                      db_birdie_fit *fit);

#endif
