# What statistics have in common. A statistic is computed from the records, an estimator's
# memberships and the weights, as if race were known. An estimator's own is its group means, and
# with_statistic() gives it another.
#
# A statistic is a list with a `noun` for one of its values, a `label`, and `random`: does it need a
# seed? It may have `fields` for the printout, `definitions` of its outcomes for a report, a `line`
# that its ratios are held to, and what it `can` do:
#   "pooled reference"   it has the part "rest" if the reference is no one group
#   "own omissions"      it takes every record, and leaves out missing values itself
#   "outlast update"     it stays when update() is given another estimator
#
# A read_outcomes() method may give the records other outcomes than the formula's. Its
# bind_statistic() method takes a problem whose estimator is bound, and gives a list with
#   kind         which C statistic reads the list (see src/call-statistics.c); for one that is
#                written in R, see bind_in_r()
#   statistics   from new_statistics(): a row for each value, with its estimate
#   outcomes     optional: function(problem), what is known of each row's outcome, in the columns
#                that unknown_outcomes() lists
#   sizes        optional: function(weights, problem), which corrects linear_weights()
#   members      optional: each mean's expected members, if they are not all of its group's
#   omitted      optional: how many records lack each of its inputs, by name
#   functions    optional: the user's functions, whose globals and `packages` a worker needs
# and whatever that C statistic needs.

new_statistic <- function(class, noun, random = FALSE, ...) {
  with_sealed_code(structure(list(noun = noun, random = random, ...), class = class))
}

read_outcomes <- function(statistic, formula, data, records, omit) UseMethod("read_outcomes")

#' @rawNamespace S3method(read_outcomes, default, formula_outcomes)
formula_outcomes <- function(statistic, ...) record_outcomes(...)

bind_statistic <- function(statistic, problem, data) UseMethod("bind_statistic")

# disparity() takes a `statistic` with the estimator whose memberships it is of, and parts them.
with_statistic <- function(estimator, statistic, needing = "Your own statistic") {
  both <- list(estimator = as_estimator(estimator))
  check_memberships(both, needing)
  both$statistic <- statistic
  class <- sub("^statistic", "estimator", class(statistic))
  new_estimator(class, estimator_label(both), estimator = both$estimator, statistic = statistic)
}

# Each takes a specification, or a fit.
is_of_means <- function(fit) is.null(fit[["statistic"]])

statistic_of <- function(fit) unsealed(fit[["statistic"]] %||% statistic_means())

estimator_label <- function(fit) {
  label <- fit$estimator$label
  if (!is_of_means(fit)) label <- c(fit$statistic$label, sprintf("(%s)", label))
  if (length(label) > 0) paste(label, collapse = " ")
}

statistic_noun <- function(fit) statistic_of(fit)$noun

# A row for each value of a statistic. It declares
#   its labels              `outcome`, with its `number` in the formula; `subgroup`, a number;
#                           `group`, which may be any name; and a model's `control`
#   its role                its `part`; those that users see come first, as "mean"
#   its range               from `low` to `high`
#   its variance function   its `kind`: one of `statistic_kinds`
new_statistics <- function(estimate, outcome, subgroup, group, kind = "any",
                           low = ifelse(kind == "any", -Inf, 0),
                           high = ifelse(kind == "rate", 1, Inf), part = "mean", number = 1L,
                           control = NA_character_) {
  # Rounding can leave an estimate just beside an end of its range.
  nearer_end <- ifelse(estimate - low < high - estimate, low, high)
  is_bounded <- rep_len(is.finite(high - low), length(estimate))
  nearest <- ifelse(is_bounded, nearer_end, pmin(pmax(estimate, low), high))
  rounded <- which(abs(nearest - estimate) < 1e-12 * pmin(1e3, high - low) + 1e-15 * abs(estimate))
  estimate <- without_nan(replace(estimate, rounded, nearest[rounded]))
  data.frame(outcome, subgroup, group, estimate, low, high, part, number, kind, control)
}

statistic_kinds <- c("any", "rate", "non-negative")

is_statistics <- function(x, subgroups) {
  columns <- names(formals(new_statistics))
  is.data.frame(x) && all(columns %in% names(x)) && nrow(x) > 0 && max(x$subgroup) <= subgroups
}

mean_rows <- function(statistics, ...) which(statistics$part == "mean")

mean_count <- function(statistics) sum(statistics$part == "mean")

# The rows of another `part` that go with some `rows`. That part may not be by group, and may be
# by outcome where those rows are by a factor's level.
part_rows <- function(statistics, part, rows) {
  own <- which(statistics$part == part)
  code <- function(x) match(x, unique(x))
  by_level <- all(statistics$outcome[rows] %in% statistics$outcome[own])
  outcome <- if (by_level) code(statistics$outcome) else statistics$number
  key <- as.double(outcome) * max(statistics$subgroup) + statistics$subgroup
  if (!anyNA(statistics$group[own])) key <- key * (limits$groups + 2) + code(statistics$group)
  own[match(key[rows], key[own])]
}

# The same, from some parts to others: `parts` is named by the first.
mapped_rows <- function(statistics, parts, rows) {
  for (from in names(parts)) {
    own <- statistics$part[rows] == from
    rows[own] <- part_rows(statistics, parts[[from]], rows[own])
  }
  rows
}

# Each row's place among groups x subgroups; NA if it is not about one group.
cell_of <- function(statistics, groups) {
  match(statistics$group, groups) + length(groups) * (statistics$subgroup - 1L)
}

# list(estimate, events): the problem's statistic, with the fitted probabilities. `where`
# describes the sample in errors.
point_estimate <- function(problem, where = NULL) {
  problem$statistic$where <- where %||% problem$statistic$where
  point <- .Call(C_point_estimate, problem)
  list(estimate = point$estimate, events = named_events(point))
}

named_events <- function(result) stats::setNames(result$events, names(event_names))
