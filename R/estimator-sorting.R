# The correction for how race sorts people into subgroups, and into the records that are not
# omitted; see src/core/estimator/sorting.h.

corrects_sorting <- function(fit) fit$sorting && can(fit$estimator, "sorting")

# What a problem keeps for the correction: which `subgroups` are made of the race model's own
# columns, and those of its `columns` that have few values. It allows for such things already.
seen_by_model <- function(settings, data) {
  terms <- unique(operands(settings$formula[[3]], c("+", "*", ":", "(")))
  terms <- Filter(function(term) !identical(term, 1), terms)
  predictors <- intersect(settings$race$predictors$columns, names(data))
  is_few <- function(x) is.atomic(x) && is.null(dim(x)) && length(unique(x)) <= nrow(data) / 20
  is_seen <- function(term) all(all.vars(term) %in% c(settings$race$columns, predictors))
  list(
    subgroups = which(vapply(terms, is_seen, NA)),
    columns = lapply(Filter(is_few, as.list(data)[predictors]), function(x) match(x, unique(x)))
  )
}

# The `correction` of an estimator that is bound to a block, with the full sample's `tilt`; or NULL.
# Its `cells` stand for the areas of a race model that has none.
correction_of <- function(problem, cells = NULL) {
  area <- if (!is.null(problem$sorting)) divided_areas(problem, cells)
  if (is.null(area)) {
    return(problem$doubted)
  }
  sorting <- list(area = area, areas = max(area), unit = typical_weights(problem$records))
  # Only BISG is known to have seen nothing but names and those places.
  trusted <- problem$source$kind == "bisg" || length(cells) > 0
  c(sorting, .Call(C_fit_sorting, problem, sorting), trusted = trusted, problem$doubted)
}

# Each record's area, numbered from 1; NULL if none is divided, which leaves nothing to correct.
divided_areas <- function(problem, cells) {
  records <- problem$records
  if (isTRUE(problem$source$known) || (records$subgroups == 1 && is.null(problem$observed))) {
    return(NULL)
  }
  parts <- Filter(length, list(records[["subgroup"]], problem$observed))
  is_constant <- function(part, area) all(part == part[area$first][area$index])
  seen <- problem$sorting
  decides <- function(x) {
    values <- distinct(x)
    any(vapply(c(subgroup_columns(records), parts), function(part) {
      length(unique(part)) > 1 && is_constant(match(part, unique(part)), values)
    }, NA))
  }
  columns <- c(
    if (isTRUE(problem$source$has_areas)) list(problem$source$node) else cells,
    trait_columns(problem$source),
    lapply(records$subgroup_table[seen$subgroups], `[`, records[["subgroup"]]),
    Filter(decides, seen$columns)
  )
  area <- if (length(columns) == 1) distinct(columns[[1]]) else cell_index(columns, records$n)
  if (!all(vapply(parts, is_constant, NA, area))) area$index
}

# A block whose estimator corrects for sorting gets a `source` that has the full sample's factors.
with_sorting <- function(block, source) {
  correction <- block$estimator$correction
  if (!is.null(correction$tilt)) {
    before <- block$weighted
    block$source <- corrected_source(source, correction, block$records)
    block$weighted <- weighted_sums(block$records, block$source)
    if (!correction$trusted) warn_about_correction(before, block$weighted, source$groups)
  }
  block
}

corrected_source <- function(source, correction, records) {
  if (!is.null(correction$tilt)) {
    source$raked_by <- source$raked_by %||% rep(1, nrow(correction$tilt))
    source$sorted_by <- list(tilt = correction$tilt, subgroup = records[["subgroup"]])
  }
  source
}

# Of a change in some subgroup's shares by five points, which is beyond chance too.
warn_about_correction <- function(before, after, groups) {
  shares <- lapply(list(before, after), function(x) proportions(matrix(x$mass, length(groups)), 2))
  size <- before$mass^2 / before$squares
  # Two groups change alike, and rounding error is not to choose between them.
  change <- round(abs(shares[[2]] - shares[[1]]), 9)
  for (at in which.max(ifelse(change > pmax(0.05, 2 / sqrt(size)), change, NA))) {
    warn("large_correction",
      "The correction for sorting takes one subgroup's share of
       {.val {groups[[row(change)[[at]]]]}} from {percent(shares[[1]][[at]])} to
       {percent(shares[[2]][[at]])}. That is wrong if the probabilities already allow for the
       subgroup, as they may for a place or a predictor.",
      "Then set {.code sorting = FALSE}, or give those places as the estimator's {.arg cells}.",
      once = TRUE
    )
  }
}

# For the printout.
sorting_label <- function(problem) {
  sorted <- Filter(function(block) !is.null(block$source), problem$blocks)
  omitted <- any(lengths(lapply(sorted, `[[`, "observed")) > 0)
  into <- c(names(problem$records$subgroup_table), if (omitted) "the complete records")
  if (length(sorted) > 0) toString(into)
}
