# What estimators have in common. An estimator turns the records' probabilities into each group's
# means. One that is linear in the outcome does so by **memberships**, which serve any statistic.
#
# It is a list with a `label`; `random`, whether it needs a seed; its `account` for a report, which
# is a sentence on how it works and one on each thing that it assumes; and what it `can` do:
#   "memberships"        it has them, so its means can be adjusted for controls
#   "own adjustment"     but a record's do not add up to 1, so they serve no other regression
#   "sandwich"           it has the analytic variance of src/core/statistic/sandwich.h
#   "negative weights"   replicate weights may be below zero
#   "outcomes apart"     it is bound to one outcome at a time, with any controls
#   "any race model"     a wrong or noisy one does not bias it
#   "held race model"    nor does the model's own error add to its error, so none is redrawn
#   "sorting"            it corrects for how race sorts people into subgroups
#   "draw"               its replicates draw something of their own, even with the records held
#   "regression"         it learns of groups by regressing the outcome on the probabilities
#
# Its bind_estimator() method takes the problem as one block sees it (R/problem-blocks.R). It
# gives a list with the `kind` of C estimator that reads it (see src/call-estimators.c), whatever
# that one needs, and any of these optional fields:
#   diagnostics   `warnings`, as lists of an `id`, `which` means, `text` and `remedy`;
#                 `results` to keep; and an `overview` function
#   comparators   other bound estimators to replicate beside it, by name
#   alternative   a bound estimator that may be the right one; see R/variance-alternative.R
#   stand_in      if it has no memberships: a bound estimator whose linear weights serve for its own
#   sizes         function(weights, bound, problem, statistics), which corrects the effective sizes
#   correction    from correction_of()
#   fingerprint   a number for each record, which changes with its inputs

new_estimator <- function(class, label, can = NULL, random = FALSE, ...) {
  with_sealed_code(structure(class = c(class, "disparity_estimator"), list(
    format = stored_format("disparity_estimator"), label = label, can = can, random = random, ...
  )))
}

can <- function(estimator, ability) ability %in% estimator$can

bind_estimator <- function(estimator, problem, data) UseMethod("bind_estimator")

named_estimators <- function() {
  list(
    weighted = estimator_weighted, threshold = estimator_threshold, linear = estimator_linear,
    ols = estimator_ols, birdie = estimator_birdie, within = estimator_within
  )
}

# NULL leaves it to default_estimator().
as_estimator <- function(estimator) {
  if (is.function(estimator)) {
    abort(
      "{.arg estimator} is a function.",
      "Call it, as in {.code estimator_ols()}, or wrap your own in {.fn estimator_function}."
    )
  }
  if (inherits(estimator, "disparity_estimator")) {
    check_stored(estimator, "disparity_estimator", "estimator")
  } else if (!is.null(estimator)) {
    named_estimators()[[check_choice(estimator, names(named_estimators()))]]()
  }
}

check_memberships <- function(settings, needing) {
  estimator <- settings$estimator
  if (!is_of_means(settings) || !is_of_means(estimator)) {
    abort(
      "{needing} cannot be used with this {.arg estimator}, {estimator_label(settings)}.",
      "Call {.fn disparity} afresh with an estimator of means, such as {.val within}."
    )
  }
  if (!is.null(estimator) && !can(estimator, "memberships")) {
    abort(
      "{needing} cannot be used with this {.arg estimator}, {estimator$label}: it has no
       memberships.",
      "Use {.code estimator = \"within\"}, which also allows race to affect the outcome."
    )
  }
}

# Does anything vary between replicates when the records do not?
has_redraws <- function(settings) {
  length(redrawn_sources(settings)) > 0 || can(settings$estimator, "draw")
}

redrawn_sources <- function(settings) {
  if (!can(settings$estimator, "held race model")) settings$race$included
}

#' @export
print.disparity_estimator <- function(x, ...) {
  check_dots(..., harmless = print_arguments)
  print_fields(Estimator = x$label)
  invisible(x)
}

# `cells` as in estimator_ols(), and checked: list(cells, in_areas, label).
chosen_cells <- function(cells) {
  in_areas <- is.null(cells)
  cells <- if (!is_one_sided(cells) || !identical(cells[[2]], 1)) check_categories(cells)
  within <- if (in_areas) "any areas" else if (!is.null(cells)) toString(category_names(cells))
  list(cells = cells, in_areas = in_areas, label = sprintf("within %s", within))
}

# The columns of the cells of an estimator that was given those.
estimator_cells <- function(estimator, problem, data) {
  source <- problem$source
  named <- function(x, name) stats::setNames(as.list(x), make.unique(rep(name, length(x))))
  own <- if (isTRUE(estimator$in_areas)) {
    nodes <- sort(unique(source$node))
    areas <- if (isTRUE(source$has_areas)) {
      list(as_factor(match(source$node, nodes), make.unique(source$codes[nodes])))
    }
    c(named(c(areas, source[["places"]]), "area"), named(trait_columns(source), "trait"))
  }
  as.list(c(own, cell_columns(data, estimator$cells)))
}

cell_columns <- function(data, cells) if (length(cells) > 0) named_columns(data, cells, "cells")

# See db_cell_layout in src/core/estimator/moments.h.
cell_layout <- function(records, columns) {
  found <- cell_index(Filter(length, c(list(records[["subgroup"]]), columns)), records$n)
  sums <- length(found$first) * records$groups * (records$groups + column_count(records))
  check_limit(
    "cell_sums", sums, "{big(length(found$first))} {.arg cells} need {big(sums)} sums",
    "Use fewer cells, subgroups or outcome levels."
  )
  list(cell = found$index, subgroup = subgroup_of(records, found$first))
}

# Given names may have joined the traits, and do not divide places.
trait_columns <- function(source) source$traits %||% Filter(length, list(source[["trait_cell"]]))

subgroup_columns <- function(records) lapply(records$subgroup_table, `[`, records[["subgroup"]])

subgroup_of <- function(records, rows) records[["subgroup"]][rows] %||% rep(1L, length(rows))

# list(index, place, subgroup): each record's cell, and each cell's `place` and subgroup.
place_cells <- function(records, place) {
  key <- if (records$subgroups > 1) (records$subgroup - 1) * max(place) + place else place
  found <- .Call(C_distinct, key)
  first <- found$first
  list(index = found$index, place = place[first], subgroup = subgroup_of(records, first))
}
