/* Defines the db_lanes named by ENTRY and LABEL, from these primitives:
 *
 *   floats square_root(floats x)
 *   floats smaller(floats a, floats b)
 *   doubles larger(doubles a, doubles b)    b unless a is greater
 *   doubles to_doubles(const float *x)      WIDTH of them
 *   int32_t any(ints mask)                  1 if any lane is set
 *   ints widen(const uint8_t *bytes)        LANES bytes
 *   words gather(const uint32_t *table, words index)
 *   void leave_lanes(void)                  before long scalar work, which wide registers would
 *                                           slow; compilers do not always see to it
 */
#ifndef DB_LANES_ALL_H
#define DB_LANES_ALL_H

#include "fused-job.h"
#include "mixture-steps.h"

const db_lanes ENTRY = {LABEL,
                        fused_job,
                        sample_normals,
                        {total, dot, multiply, add_scaled, add_product, add_combinations, clamp,
                         softmax, exponentiate, logistic},
                        {mix_categorical, mix_normal, impute, curvature}};

#endif
