# BIRDiE fits each subgroup as if it were all the records, so that no other can move its priors,
# its scale or its choice of model. A part is one subgroup, or those that differ only in `given`.

# For each part that has weight: its `rows` (NULL for all) and `subgroups` among the problem's, its
# `name`, and its own `records`, `probability`, `source`, `cells` and `covariates`.
birdie_parts <- function(estimator, problem, cells, data) {
  records <- problem$records
  dividing <- setdiff(names(records$subgroup_table), names(given_columns(estimator, records)))
  table <- records$subgroup_table[dividing]
  parts <- cell_index(table, records$subgroups)
  whole <- list(
    subgroups = seq_len(records$subgroups), records = records,
    probability = fitted_probabilities(problem$source), cells = cells,
    covariates = if (!is.null(estimator$covariates)) covariate_matrix(estimator$covariates, data)
  )
  check_birdie_size(whole)
  rows <- split(seq_len(records$n), parts$index[subgroup_of(records, seq_len(records$n))])
  names <- subgroup_names(table[parts$first, , drop = FALSE])
  counted <- function(rows) is.null(records$weight) || any(records$weight[rows] > 0)
  lapply(unname(which(vapply(rows, counted, NA))), function(p) {
    part <- if (length(rows) == 1) whole else part_of_records(whole, rows[[p]])
    part$records$outcomes <- lapply(part$records$outcomes, part_outcome, part$records)
    source <- fixed_probabilities(part$probability, problem$source$groups)
    c(part, list(source = source, name = names[p]))
  })
}

part_of_records <- function(whole, rows) {
  records <- whole$records
  subgroups <- sort(unique(records$subgroup[rows]))
  of_rows <- function(outcome) {
    outcome[c("value", "code")] <- list(outcome$value[rows], outcome$code[rows])
    outcome
  }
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
  used <- with_weight(records)
  own <- as_outcome(outcome$value, outcome$columns, list(subgroups = 1L), used)
  c(own, list(always_binary = outcome$binary))
}

check_birdie_size <- function(whole) {
  records <- whole$records
  cells <- length(cell_index(c(records["subgroup"][records$subgroups > 1], whole$cells), 1)$first)
  levels <- max(2, lengths(lapply(records$outcomes, `[[`, "columns")))
  check_birdie_parameters(as.double(cells) * levels * records$groups)
}

check_birdie_parameters <- function(size) {
  check_limit(
    "birdie_parameters", size, "The BIRDiE model would have {big(size)} parameters",
    "Use fewer cells or levels."
  )
}

# Places each part's groups x subgroups x columns among those of all the `subgroups`. With `rows`,
# each part has a matrix with that many rows of those.
across_parts <- function(values, parts, subgroups, empty = NA_real_, rows = 1) {
  width <- rows * parts[[1]]$records$groups
  columns <- length(values[[1]]) / width / length(parts[[1]]$subgroups)
  all <- array(empty, c(width, subgroups, columns))
  for (p in seq_along(parts)) all[, parts[[p]]$subgroups, ] <- values[[p]]
  c(all)
}
