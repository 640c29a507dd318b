/* The statistic of an audit; see R/statistic-audit.R. */
#include "calls.h"
#include "core/statistic/audit.h"
#include "core/statistic/layout.h"

db_statistic read_audit(SEXP problem, const db_records *records) {
  SEXP bound = field(problem, "statistic"), groups = field(problem, "groups");
  const size_t n = (size_t)records->n;
  const int32_t reported = field_length(groups, "reported");
  const int32_t decisions = field_integer(bound, "decisions", 1, INT16_MAX);
  check_intact(reported <= records->groups, "groups");
  db_audit *audit = DB_NEW(&r_arena, 1, db_audit);
  *audit =
      (db_audit){.members = read_members(problem, records),
                 .groups = reported,
                 .decisions = decisions,
                 .rates = field_integer(bound, "rates", 1, DB_AUC),
                 .has_score = field_flag(bound, "has_score"),
                 .target = field_indices(groups, "target", (size_t)records->groups, 1, reported),
                 .reference = field_integer(problem, "reference", DB_ALL_GROUPS + 1, reported) - 1,
                 .cell = field_indices(bound, "cell", n * decisions, 1, DB_ANSWERS * DB_ANSWERS),
                 .rank = field_indices(bound, "rank", n, 0, records->n),
                 .order = field_indices(bound, "order", n, 1, records->n)};
  SEXP blocks = field(problem, "blocks");
  if (!audit->has_score && Rf_length(blocks) == 1) {
    check_intact(records->columns == decisions * DB_ANSWERS * DB_ANSWERS, "outcomes");
    db_members *of_cells = DB_NEW(&r_arena, 1, db_members);
    of_cells->records = records;
    of_cells->estimator = read_estimator(field(VECTOR_ELT(blocks, 0), "estimator"), records);
    audit->of_cells = of_cells;
  }
  return db_audit_statistic(audit, &r_arena);
}
