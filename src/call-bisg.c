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
  bisg->name_tables = field_length(source, "names");
  check_intact(bisg->name_tables == 1 || bisg->name_tables == 2, "names");
  for (int32_t t = 0; t < bisg->name_tables; t++) {
    bisg->names[t] =
        read_names(VECTOR_ELT(field(source, "names"), t), bisg->n, bisg->priors.groups);
    db_prepare_names(bisg->names + t, redraw && field_flag(source, "resample_names"),
                     t == 0 ? DB_FOR_SURNAMES : DB_FOR_FIRST_NAMES, &r_arena);
  }
  return bisg;
}

db_race read_bisg(SEXP source, bool redraw) { return db_bisg_race(read_model(source, redraw)); }

SEXP call_settle_records(SEXP source) {
  const db_bisg *bisg = read_model(source, false);
  const size_t n = (size_t)bisg->n;
  const char *names[] = {"node", "first_key", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  int32_t *node = new_integers(out, 0, n);
  db_settle_records(bisg, bisg->name_tables == 2 ? new_integers(out, 1, n) : NULL, node);
  UNPROTECT(1);
  return out;
}

SEXP call_zero_weight(SEXP problem, SEXP list) {
  const db_records records = read_records(field(problem, "records"));
  const db_bisg *bisg = read_model(field(problem, "source"), false);
  check_intact(bisg->priors.sd && bisg->n == records.n && bisg->priors.groups == records.groups,
               "sd");
  const char *names[] = {"all", "zero", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  double *all = new_doubles(out, 0, db_cells(&records));
  db_zero_weight(bisg, &records, field_number(list, "fill"), all,
                 new_doubles(out, 1, db_cells(&records)));
  UNPROTECT(1);
  return out;
}
