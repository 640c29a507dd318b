# BIRDiE fits each subgroup as if it were all the records, so that no other can move its priors,
# its scale or its choice of model. A part is one subgroup, or those that differ only in `given`.

# For each part that has weight, by name: its `rows` (NULL for all) and `subgroups` among the
# problem's, and its own `records`, `probability`, `source`, `cells` and `covariates`.
birdie_parts <- function(estimator, problem, cells, data) {
  records <- problem$records
  absent <- setdiff(estimator$given, names(records$subgroup_table))
  if (length(absent) > 0) {
    abort(
      "{.arg given} names {.val {absent}}, which must be on the right side of {.arg formula}.",
      "Write it the same way in both, best as a plain column."
    )
  }
  table <- records$subgroup_table[setdiff(names(records$subgroup_table), estimator$given)]
  parts <- cell_index(table, records$subgroups)
  whole <- list(
    subgroups = seq_len(records$subgroups), records = records,
    probability = fitted_probabilities(problem$source), cells = cells,
    covariates = if (!is.null(estimator$covariates)) covariate_matrix(estimator$covariates, data)
  )
  all_cells <- cell_index(c(records["subgroup"][records$subgroups > 1], cells), records$n)$first
  levels <- max(2, lengths(lapply(records$outcomes, `[[`, "columns")))
  check_birdie_size(length(all_cells), levels, records$groups)
  rows <- split(seq_len(records$n), parts$index[subgroup_of(records, seq_len(records$n))])
  names(rows) <- subgroup_names(table[parts$first, , drop = FALSE])
  counted <- function(rows) is.null(records$weight) || any(records$weight[rows] > 0)
  lapply(Filter(counted, rows), function(own) {
    part <- if (length(rows) == 1) whole else part_of_records(whole, own)
    part$records$outcomes <- lapply(part$records$outcomes, part_outcome, part$records)
    c(part, list(source = fixed_probabilities(part$probability, problem$source$groups)))
  })
}

part_of_records <- function(whole, rows) {
  records <- whole$records
  subgroups <- sort(unique(records$subgroup[rows]))
  of_rows <- function(x) replace(x, c("value", "code"), list(x$value[rows], x$code[rows]))
  own <- list(
    n = length(rows), groups = records$groups, subgroups = length(subgroups),
    subgroup = match(records$subgroup[rows], subgroups), weight = records$weight[rows],
    subgroup_table = lapply(records$subgroup_table, `[`, subgroups),
    outcomes = lapply(records$outcomes, of_rows)
  )
  list(
    rows = rows, subgroups = subgroups, records = own,
    probability = whole$probability[rows, , drop = FALSE], cells = lapply(whole$cells, `[`, rows),
    covariates = whole$covariates[rows, , drop = FALSE]
  )
}

# A number's range is the part's own, and one centre serves all its subgroups. `always_binary`
# says whether it has two values in all the records.
part_outcome <- function(outcome, records) {
  if (is.null(outcome$value)) {
    return(outcome)
  }
  own <- as_outcome(outcome$value, outcome$columns, list(subgroups = 1L), with_weight(records))
  c(own, list(always_binary = outcome$binary))
}

check_birdie_size <- function(cells, levels, groups) {
  size <- as.double(cells) * levels * groups
  check_limit(
    "birdie_parameters", size, "The BIRDiE model would have {big(size)} parameters",
    "Use fewer cells or levels."
  )
}

# Places an element of each part's fit, which is groups x subgroups x columns, among those of all
# the subgroups. With `rows`, each part has a matrix with that many rows of those.
across_parts <- function(fits, name, records, empty = NA_real_, rows = 1) {
  width <- rows * records$groups
  columns <- length(fits[[1]][[name]]) / width / length(fits[[1]]$subgroups)
  all <- array(empty, c(width, records$subgroups, columns))
  for (fit in fits) all[, fit$subgroups, ] <- fit[[name]]
  c(all)
}
