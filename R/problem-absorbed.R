# Controls that are factors with many levels. Each level gets an effect, and no column:
# see src/core/regression/levels.h.

most_expanded_levels <- 30

# For each term, the one variable that it is made of; NA for an interaction.
lone_variables <- function(terms) {
  inside <- attr(terms, "factors") > 0
  unname(ifelse(colSums(inside) == 1, apply(inside, 2, which.max), NA_integer_))
}

# Which terms are absorbed. A factor that is also in an interaction must have its columns.
absorbed_terms <- function(terms, frame, settings, outcomes) {
  variable <- lone_variables(terms)
  alone <- rowSums(attr(terms, "factors") > 0)[variable] == 1
  large <- vapply(frame, nlevels, 0L)[variable] > most_expanded_levels
  # The sandwich, shared slopes and a multinomial model need the columns, and a model of who reports
  # race can use them.
  wants_columns <- can(settings$estimator, "outcomes apart") && !is_curved(settings) &&
    design_width(terms, frame) <= limits$controls
  expanded <- !can(variance_method(settings), "regression") || settings$shared_slopes ||
    wants_columns || any(is_multinomial(family_of(settings), outcomes))
  unname((alone & large & !expanded) %in% TRUE)
}

# list(factors, levels): each record's `level` of each factor, and the number of levels in each
# subgroup. A subgroup has its own, which are numbered from 1 across the factors; `overall`, a
# factor's are numbered across the subgroups.
absorbed_levels <- function(factors, records) {
  levels <- integer(records$subgroups)
  numbered <- list()
  for (name in names(factors)) {
    x <- factors[[name]]
    if (nlevels(x) > 0.9 * record_count(records)) {
      abort_data(
        "The control {.val {name}} has {big(nlevels(x))} levels in
         {counted(record_count(records), 'record')}, so no records are left to compare.",
        "Merge its levels, and check that it is no ID, or number that was read as text."
      )
    }
    cells <- cell_index(Filter(length, list(records[["subgroup"]], as.integer(x))), records$n)
    subgroup <- subgroup_of(records, cells$first)
    number <- levels[subgroup] + data.table::rowid(subgroup)
    numbered <- c(numbered, list(list(level = number[cells$index], overall = cells$index)))
    levels <- levels + tabulate(subgroup, records$subgroups)
  }
  list(factors = numbered, levels = levels)
}

# Added over the fits; zero without absorbed factors.
level_totals <- function(problem) {
  counts <- if (length(problem$model$factors) > 0) problem$means$details$levels else 0
  names <- c("levels_aside", "records_aside", "levels_kept", "records_kept")
  as.list(stats::setNames(rowSums(matrix(counts, 4)), names))
}

# Under a binomial family, coefficients are too large by at least one over a level's records.
has_small_levels <- function(problem) {
  total <- level_totals(problem)
  identical(problem$model$family, "binomial") && isTRUE(total$records_kept < 20 * total$levels_kept)
}

check_absorbed_levels <- function(problem) {
  model <- problem$model
  terms <- paste0("`", model$terms[utils::tail(model$term, length(model$factors))], "`")
  total <- level_totals(problem)
  if (has_small_levels(problem)) {
    inform("small_levels",
      "The levels of {listed(terms)} have under 20 records on average, which would bias a
       {model$label} model's coefficients. They are withheld, and odds ratios are of the means.",
      "To have them, merge small levels, or use {.code family = \"poisson\"}."
    )
  }
  if (total$levels_aside > 0) {
    added <- if (length(problem$means$details$levels) > 4) " (added over the fits)" else ""
    inform("levels_aside",
      "In {counted(total$levels_aside, 'level')} of {listed(terms)}, with
       {counted(total$records_aside, 'record')}{added}, the outcome never varies. They are set
       aside: they say nothing of the coefficients, and count alike in every group's mean.",
      "To use them, merge small levels."
    )
  }
}
