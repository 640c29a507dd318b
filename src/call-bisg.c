/* Reads the list made by bisg_source() in R. */
#include "calls.h"

db_priors read_priors(SEXP list) {
  db_priors priors = {.groups = field_integer(list, "groups", 1, DB_MAX_GROUPS),
                      .nodes = field_length(list, "parent"),
                      .factor_columns = field_integer(list, "factor_columns", 0, INT16_MAX),
                      .joint = field_flag(list, "joint"),
                      .zero_counts = (db_zero_counts)field_integer(list, "zero_counts",
                                                                   DB_ZERO_NORMAL, DB_ZERO_FIXED)};
  const size_t cells = (size_t)priors.groups * priors.nodes;
  priors.share = field_doubles(list, "share", cells);
  priors.sd = optional_doubles(list, "sd", cells);
  priors.factor = optional_doubles(list, "factor", cells * priors.factor_columns);
  check_intact(!priors.factor || priors.joint || priors.factor_columns == priors.groups, "factor");
  priors.shape = optional_doubles(list, "shape", cells);
  priors.scale = priors.shape ? field_doubles(list, "scale", cells) : NULL;
  for (size_t c = 0; priors.shape && c < cells; c++) {
    check_intact(priors.shape[c] < 1e12 && priors.scale[c] >= 0 && priors.scale[c] <= 1, "shape");
  }
  priors.parent = field_indices(list, "parent", (size_t)priors.nodes, 0, priors.nodes);
  for (int32_t i = 0; i < priors.nodes; i++) {
    check_intact(priors.parent[i] == 0 || priors.parent[i] > i + 1, "parent");
  }
  return priors;
}

static db_names read_names(SEXP list, int32_t n, int32_t groups) {
  db_names names = {.groups = groups,
                    .rows = field_length(list, "count") / groups,
                    .compounds = field_length(list, "part_end")};
  const int32_t parts = field_length(list, "part");
  names.count = field_doubles(list, "count", (size_t)names.rows * groups);
  double total = 0;
  for (int32_t c = 0; c < names.rows * groups; c++) {
    check_intact(names.count[c] >= 0, "count");
    total += names.count[c];
  }
  check_intact(total > 0 && total < INT32_MAX, "count");
  names.part_end = field_indices(list, "part_end", (size_t)names.compounds, 1, parts);
  names.part = field_indices(list, "part", (size_t)parts, 1, names.rows);
  names.scale = optional_doubles(list, "scale", (size_t)names.compounds * groups);
  names.key = field_indices(list, "key", (size_t)n, 1, db_name_keys(&names));
  return names;
}

static const db_bisg *read_model(SEXP source, bool redraw) {
  db_bisg *bisg = DB_NEW(&r_arena, 1, db_bisg);
  bisg->n = field_integer(source, "n", 0, INT32_MAX);
  bisg->priors = read_priors(field(source, "priors"));
  bisg->node = field_indices(source, "node", (size_t)bisg->n, 1, bisg->priors.nodes);
  bisg->factors = field_length(source, "factors");
  check_intact(bisg->factors >= 1 && bisg->factors <= DB_MAX_FACTORS, "factors");
  bisg->names = field_integer(source, "names", 1, bisg->factors);
  for (int32_t t = 0; t < bisg->factors; t++) {
    SEXP factor = VECTOR_ELT(field(source, "factors"), t);
    const int32_t stream = field_integer(factor, "stream", 0, DB_MAX_FACTORS - 1);
    const int32_t purpose =
        stream < 2 ? DB_FOR_SURNAMES + stream : DB_FOR_MORE_FACTORS + stream - 2;
    bisg->factor[t] = read_names(factor, bisg->n, bisg->priors.groups);
    db_prepare_names(bisg->factor + t, redraw && field_flag(factor, "resample"),
                     (db_purpose)purpose, &r_arena);
  }
  if (bisg->names < bisg->factors) {
    bisg->trait_cells = field_integer(source, "trait_cells", 1, INT32_MAX);
    bisg->trait_cell = field_indices(source, "trait_cell", (size_t)bisg->n, 1, bisg->trait_cells);
  }
  return bisg;
}

db_race read_bisg(SEXP source, bool redraw) { return db_bisg_race(read_model(source, redraw)); }

SEXP call_settle_records(SEXP source) {
  const db_bisg *bisg = read_model(source, false);
  const size_t n = (size_t)bisg->n;
  const char *names[] = {"node", "keys", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  int32_t *node = new_integers(out, 0, n);
  int32_t *key[DB_MAX_FACTORS] = {NULL};
  SET_VECTOR_ELT(out, 1, Rf_allocVector(VECSXP, bisg->factors));
  for (int32_t t = 1; t < bisg->factors; t++) {
    key[t] = new_integers(VECTOR_ELT(out, 1), t, n);
  }
  db_settle_records(bisg, key, node);
  UNPROTECT(1);
  return out;
}
