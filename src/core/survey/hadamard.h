/* Hadamard matrices by Paley's two constructions and by doubling. */
#ifndef DB_SURVEY_HADAMARD_H
#define DB_SURVEY_HADAMARD_H

#include <stdbool.h>
#include <stdint.h>

/* Fills out[order x order] with 1 and -1, the first row and column all 1.
 * Returns false for an order that these constructions do not reach. */
bool db_hadamard(int32_t order, int32_t *out);

#endif
