/* Reads the models made in R/estimator-birdie-model.R, and fits them to the full
 * sample. */
#include <math.h>

#include "calls.h"
#include "core/birdie/means.h"
#include "core/birdie/parts.h"
#include "core/birdie/sampler.h"

static void read_centring(SEXP list, db_birdie *model) {
  db_records *records = DB_NEW(&r_arena, 1, db_records);
  *records = read_records(field(list, "records"));
  model->centring = read_cells(list, records);
  model->strength = field_number(list, "strength");
  check_intact(records->n == model->n && records->groups == model->groups &&
                   records->columns == model->levels &&
                   model->centring->by_cell.subgroups == model->cells && model->terms == 0 &&
                   model->strength > 0,
               "centring");
}

static db_birdie read_model(SEXP list, const db_records *records, int32_t columns) {
  const size_t n = (size_t)records->n;
  db_birdie model = {.family = field_is(list, "family", "normal")  ? &db_normal_family
                               : field_is(list, "family", "mixed") ? &db_mixed_family
                                                                   : &db_dirichlet_family,
                     .mixtures = &read_lanes(list)->mixtures,
                     .n = records->n,
                     .groups = records->groups,
                     .cells = field_integer(list, "cells", 1, INT32_MAX),
                     .levels = field_integer(list, "levels", 1, INT32_MAX),
                     .terms = field_integer(list, "terms", 0, INT16_MAX),
                     .centre = field_number(list, "centre"),
                     .scale = field_number(list, "scale")};
  const size_t runs = db_runs(&model), groups = (size_t)model.groups;
  const bool normal = model.family == &db_normal_family, mixed = model.family == &db_mixed_family;
  check_intact(runs < INT32_MAX - 1 && (!normal || model.levels == 1) &&
                   (!mixed || model.terms > 0),
               "cells");
  model.run = field_indices(list, "run", n, 1, (int32_t)runs);
  model.subgroup = field_indices(list, "subgroup", runs, 0, records->subgroups);
  model.level = field_indices(list, "level", runs, 0, columns);
  model.y = normal ? field_doubles(list, "y", n) : NULL;
  model.x = field_doubles(list, "x", (size_t)model.terms * model.cells);
  model.prior = field_doubles(list, "prior",
                              groups * (normal  ? 1
                                        : mixed ? model.terms
                                                : 2 * model.levels));
  model.start = field_doubles(list, "start", model.family->parameters(&model));
  model.people = field_number(list, "people");
  model.value = optional_doubles(list, "value", n);
  model.bin_mean = model.value ? field_doubles(list, "bin_mean", (size_t)model.levels) : NULL;
  if (!Rf_isNull(field(list, "centring"))) {
    read_centring(field(list, "centring"), &model);
  }
  return model;
}

static db_em_control read_control(SEXP list) {
  return (db_em_control){field_number(list, "tolerance"),
                         field_integer(list, "steps", 1, INT32_MAX - 3)};
}

static void read_part(SEXP list, const db_records *whole, db_birdie_part *part) {
  const db_records *records = &part->records;
  part->records = read_records(field(list, "records"));
  part->row = optional_indices(list, "rows", (size_t)records->n, 1, whole->n);
  part->subgroup =
      field_indices(list, "subgroups", (size_t)records->subgroups, 1, whole->subgroups);
  SEXP models = field(list, "models");
  check_intact(TYPEOF(models) == VECSXP && Rf_length(models) == whole->outcomes &&
                   records->outcomes == whole->outcomes && (part->row || records->n == whole->n),
               "models");
  db_birdie *model = DB_NEW(&r_arena, records->outcomes + 1, db_birdie);
  for (int32_t j = 0; j < records->outcomes; j++) {
    model[j] = read_model(VECTOR_ELT(models, j), records, whole->outcome[j].columns);
  }
  part->model = model;
  if (!Rf_isNull(field(list, "first"))) {
    model[records->outcomes] = read_model(field(list, "first"), records, 0);
    part->first = model + records->outcomes;
  }
}

db_estimator read_birdie(SEXP list, const db_records *records) {
  SEXP parts = field(list, "parts");
  check_intact(TYPEOF(parts) == VECSXP && Rf_length(parts) > 0, "parts");
  db_birdie_part *part = DB_NEW(&r_arena, Rf_length(parts), db_birdie_part);
  for (int32_t p = 0; p < Rf_length(parts); p++) {
    read_part(VECTOR_ELT(parts, p), records, part + p);
  }
  db_birdie_estimator *birdie = DB_NEW(&r_arena, 1, db_birdie_estimator);
  *birdie =
      (db_birdie_estimator){records,
                            part,
                            Rf_length(parts),
                            read_control(list),
                            field_doubles(list, "means", db_mean_count(records)),
                            field_doubles(list, "mass", db_cells(records) * records->outcomes)};
  return db_make_birdie_estimator(birdie);
}

/* One model with its data loaded. `job` holds the model, the records, the
 * probabilities and the number of the outcome (0 for none). */
typedef struct {
  db_records records;
  db_birdie model;
  db_birdie_fit *fit;
  db_sample sample;
  double *mass;
  int32_t outcome;
  size_t statistics;
} loaded;

static loaded load(SEXP job) {
  loaded in = {.records = read_records(field(job, "records"))};
  in.outcome = field_integer(job, "outcome", 0, in.records.outcomes) - 1;
  const int32_t columns = in.outcome < 0 ? 0 : in.records.outcome[in.outcome].columns;
  in.statistics = db_cells(&in.records) * columns;
  in.model = read_model(field(job, "model"), &in.records, columns);
  in.sample.weight = record_weights(&in.records);
  in.sample.probability = field_doubles(job, "probability", (size_t)in.model.n * in.model.groups);
  in.mass = DB_NEW(&r_arena, db_cells(&in.records), double);
  in.fit = db_make_birdie_fit(&in.model, &r_arena);
  db_load_birdie(&in.model, &in.sample, in.fit);
  return in;
}

static bool maximise(const loaded *in, SEXP list, bool full) {
  const db_em_control control = read_control(list);
  return in->model.family->maximise(&in->model, &control, full, in->fit);
}

SEXP call_fit_birdie(SEXP job, SEXP control) {
  const loaded in = load(job);
  const db_birdie *model = &in.model;
  const char *names[] = {"converged", "parameters", "theta", "sums",
                         "means",     "updated",    "mass",  ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  SET_VECTOR_ELT(out, 0, Rf_ScalarLogical(maximise(&in, control, field_flag(control, "full"))));
  copy_out(out, 1, in.fit->parameters, model->family->parameters(model));
  copy_out(out, 2, in.fit->theta, db_runs(model) * model->groups);
  copy_out(out, 3, in.fit->sums, db_birdie_sums(model));
  if (in.outcome >= 0) {
    db_birdie_means(&in.records, in.outcome, model, in.fit, false, in.mass,
                    new_doubles(out, 4, in.statistics));
    copy_out(out, 6, in.mass, db_cells(&in.records));
  }
  if (field_flag(control, "update")) {
    db_update_probabilities(model, in.fit, in.sample.probability,
                            new_matrix(out, 5, model->n, (size_t)model->groups));
  }
  UNPROTECT(1);
  return out;
}

/* Starts the sampler at the mode. Gives a row of `means` for each draw, and
 * either every draw of `theta` or, unless `keep`, their average. */
SEXP call_sample_birdie(SEXP job, SEXP control) {
  const loaded in = load(job);
  const db_birdie *model = &in.model;
  check_intact(model->family->draw && in.outcome >= 0, "family");
  const int32_t draws = field_integer(control, "draws", 1, INT32_MAX);
  const bool keep = field_flag(control, "keep");
  const size_t size = db_runs(model) * model->groups;
  db_stream stream = db_make_stream(field_seed(control), DB_FOR_GIBBS, (uint32_t)in.outcome);
  const char *names[] = {"means", "theta", ""};
  SEXP out = PROTECT(Rf_mkNamed(VECSXP, names));
  double *means = new_matrix(out, 0, draws, in.statistics);
  double *theta = new_matrix(out, 1, keep ? draws : 1, size);
  double *row = DB_NEW(&r_arena, in.statistics, double);
  maximise(&in, control, false);
  db_sampler sampler = db_make_sampler(model, in.fit, in.sample, &r_arena);
  for (int32_t d = -field_integer(control, "warmup", 0, INT32_MAX); d < draws; d++) {
    R_CheckUserInterrupt();
    db_sweep(model, &sampler, &stream, in.fit);
    if (d < 0) {
      continue;
    }
    db_birdie_means(&in.records, in.outcome, model, in.fit, true, in.mass, row);
    db_store_row(row, in.statistics, d, draws, means);
    for (size_t at = 0; at < size; at++) {
      theta[keep ? d + at * draws : at] += in.fit->theta[at] / (keep ? 1 : draws);
    }
  }
  UNPROTECT(1);
  return out;
}
