/* Reads the lists made in R/estimator-report.R. */
#include "calls.h"
#include "core/estimator/given.h"
#include "core/report/report.h"
#include "core/report/rivals.h"

static void read_block(SEXP list, const db_records *whole, int32_t controls, db_block *block) {
  const db_records *records = &block->records;
  block->records = read_records(field(list, "records"));
  check_intact(records->n == whole->n && records->groups == whole->groups &&
                   records->subgroups == whole->subgroups && records->outcomes > controls,
               "blocks");
  for (int32_t j = records->outcomes - controls; j < records->outcomes; j++) {
    check_intact(records->outcome[j].value && records->outcome[j].columns == 1, "controls");
  }
  block->observed = optional_indices(list, "observed", (size_t)records->n, 0, 1);
  block->estimator = read_estimator(field(list, "estimator"), records);
  check_intact(block->estimator.mass != NULL, "estimator");
}

const db_report *read_report(SEXP list, const db_records *records) {
  SEXP blocks = field(list, "blocks");
  check_intact(TYPEOF(blocks) == VECSXP && Rf_length(blocks) > 0, "blocks");
  db_report *report = DB_NEW(&r_arena, 1, db_report);
  *report = (db_report){.block = DB_NEW(&r_arena, Rf_length(blocks), db_block),
                        .blocks = Rf_length(blocks),
                        .controls = field_integer(list, "controls", 0, INT16_MAX),
                        .groups = field_integer(list, "groups", 1, records->groups),
                        .rest = field_flag(list, "rest"),
                        .details = field_flag(list, "details"),
                        .walk = db_make_walk(records, &read_lanes(list)->vectors, &r_arena)};
  report->target = field_indices(list, "target", (size_t)records->groups, 1, report->groups);
  for (int32_t b = 0; b < report->blocks; b++) {
    read_block(VECTOR_ELT(blocks, b), records, report->controls, report->block + b);
  }
  db_prepare_report(report, &r_arena);
  return report;
}

/* The same report, with each block's estimator replaced by one that needs no fitting. */
static db_estimator read_rival(SEXP list, const db_report *own) {
  db_report *report = DB_NEW(&r_arena, 1, db_report);
  *report = *own;
  report->block = DB_NEW(&r_arena, own->blocks, db_block);
  for (int32_t b = 0; b < own->blocks; b++) {
    db_block *block = report->block + b;
    *block = own->block[b];
    block->estimator = read_estimator(list, &block->records);
    check_intact(block->estimator.mass != NULL, "rivals");
  }
  return db_report_estimator(report);
}

db_estimator read_report_estimator(SEXP list, const db_records *records) {
  const db_report *report = read_report(list, records);
  const int32_t count = field_length(list, "rivals");
  if (count == 0) {
    return db_report_estimator(report);
  }
  db_rivals *all = DB_NEW(&r_arena, 1, db_rivals);
  *all = (db_rivals){db_report_estimator(report), DB_NEW(&r_arena, count, db_estimator), count,
                     report->start[DB_RAW]};
  for (int32_t r = 0; r < count; r++) {
    all->rival[r] = read_rival(VECTOR_ELT(field(list, "rivals"), r), report);
  }
  return db_rivals_estimator(all);
}

db_estimator read_given(SEXP list, const db_records *records) {
  const size_t cells = db_cells(records);
  const bool by_outcome = (size_t)field_length(list, "mass") > cells;
  db_given *given = DB_NEW(&r_arena, 1, db_given);
  *given = (db_given){records,
                      field_doubles(list, "means", db_statistics(records)),
                      field_doubles(list, "mass", by_outcome ? cells * records->outcomes : cells),
                      optional_doubles(list, "noise", cells),
                      by_outcome,
                      field_number(list, "threshold")};
  return db_given_estimator(given);
}
