#' Impute race, for any other analysis
#'
#' `impute_race()` gives copies of the records with race filled in, for whatever you would run with
#' race known. Run it on each copy, and pool by Rubin's rules, as `mitools::MIcombine()` does.
#' `predict()` gives the probabilities behind the draws, as for sharing out a remedy.
#'
#' Draws from BISG know nothing of the outcome, so they dilute every gap. Here each subgroup's
#' probabilities are tilted, by a multinomial logit, until the groups have the estimator's means of
#' the outcomes, the controls and `variables`. Each copy's tilt is fitted to a replicate of the fit
#' and a draw of the misfit ([disparity-selection]), so pooled intervals allow for both.
#'
#' @section Limits:
#' * **A variable that is left out has its tie to race diluted.** List in `variables` all else that
#'   the analysis uses. Slopes on those may differ by race, as in `race * sex`.
#' * **A draw is no fact about a person,** and nor is a probability. Both use the person's outcomes,
#'   so do not decide anything about the person by them, but for a remedy.
#' * The estimator's assumptions must hold for each variable: none may be made from the name.
#' * A group that names do not identify keeps its plain probabilities, so its gaps are diluted.
#'
#' @param fit,object A fit from [disparity()], by the within estimator or [estimator_known()]. Races
#'   that are known are kept. It needs no replicates.
#' @param data Data frame: the records that it was made from.
#' @param m Whole number: how many copies.
#' @param variables `NULL`, or a formula with one side: what else the analysis uses. A time to an
#'   event is `Surv(time, event)`. A factor of over 30 levels, such as a hospital, enters by the
#'   means of its other records, as the fit's `cluster` does.
#' @param name String: the new column's name.
#' @param seed `NULL` or a whole number.
#' @param ... Not used.
#' @return `impute_race()`: a list of `m` data frames, which share all columns but the new one,
#'   unless they are data.tables. That is a factor whose first level is the reference. `predict()`:
#'   a data frame with a column for each group. Both have a row for each of `data`, which is `NA`
#'   outside the fit's `subset`.
#' @examples
#' fit <- disparity(approved ~ 1, simulated_loans, race_bisg("surname", "zip"), replicates = 0)
#' colSums(predict(fit, simulated_loans))
#'
#' copies <- impute_race(fit, simulated_loans, m = 5, variables = ~ rate, name = "group", seed = 1)
#' models <- lapply(copies, function(x) glm(approved ~ group + rate, binomial, x))
#' if (requireNamespace("mitools", quietly = TRUE)) summary(mitools::MIcombine(models))
#' @export
impute_race <- function(fit, data, m = 20, variables = NULL, name = "race", seed = NULL) {
  fit <- check_tilted_fit(fit, "fit")
  m <- check_whole(m, 1, 1000)
  seed <- resolve_seed(seed)
  data <- fetched(data, fit, variables)
  if (check_string(name) %in% names(records_of(data))) {
    abort("{.arg data} already has a column {.val {name}}.", "Give another {.arg name}.")
  }
  if (!is.null(fit$frequency)) {
    abort(
      "A row with a {.arg frequency} is many people, and cannot have one race.",
      "Repeat each row so many times, and fit again."
    )
  }
  model <- tilt_model(fit, data, variables, name)
  changes <- total_changes(model, m, seed)
  groups <- model$problem$groups$reported
  levels <- union(intersect(fit$reference, groups), groups)
  tick <- progress_ticker(m, label = "Copies")
  draws <- lapply(seq_len(m), function(j) {
    on.exit(tick(j))
    with_own_seed("estimator", seed, j, drawn_groups(tilted_probabilities(model, changes[j, ])))
  })
  warn_about_lost_levels(draws, model$problem)
  lapply(draws, function(drawn) {
    # A data.table's columns can be changed in place, so they cannot be shared.
    copy <- if (data.table::is.data.table(data)) data.table::copy(data) else records_of(data)
    copy[[name]] <- as_factor(match(groups, levels)[drawn[model$record]], levels)
    copy
  })
}

warn_about_lost_levels <- function(draws, problem) {
  groups <- problem$groups$reported
  lacks_level <- function(drawn, level) {
    counts <- tabulate(drawn + length(groups) * level, length(groups) * (max(level) + 1))
    rowSums(matrix(counts == 0, length(groups))) > 0
  }
  lost <- lapply(Filter(function(x) x$rate, problem$records$outcomes), function(outcome) {
    level <- distinct(outcome$value %||% outcome$code)$index - 1L
    groups[Reduce(`|`, lapply(draws, lacks_level, level))]
  })
  if (length(unlist(lost)) > 0) {
    warn("lost_level",
      "In some copies {.val {unique(unlist(lost))}} lack{?s/} a value of an outcome. A logistic or
       Cox model then has no finite coefficient, and pooled errors are huge.",
      "Use {.arg combine}, or the fit's own intervals, which allow for few events."
    )
  }
}

#' @rdname impute_race
#' @export
predict.disparity <- function(object, data, variables = NULL, ...) {
  check_dots(...)
  fit <- check_tilted_fit(object, "object")
  if (missing(data)) abort("{.arg data} is needed: the records that the fit was made from.")
  model <- tilt_model(fit, fetched(data, fit, variables), variables)
  as.data.frame(model$probabilities[model$record, , drop = FALSE], optional = TRUE)
}

check_tilted_fit <- function(fit, arg) {
  fit <- unstandardized(check_fit(fit, arg))
  if (!inherits(fit$estimator, c("estimator_within", "estimator_known")) || !is_of_means(fit)) {
    abort(
      "{.arg {arg}} must be of means, by the within estimator or {.fn estimator_known}.",
      "Make it with {.fn disparity}, leaving out {.arg estimator}."
    )
  }
  fit
}

drawn_groups <- function(p) {
  left <- stats::runif(nrow(p))
  group <- 1L
  for (k in seq_len(ncol(p) - 1)) {
    left <- left - p[, k]
    group <- group + (left > 0)
  }
  group
}

# Copies x the model's totals: what a replicate and a draw of the shifts add to them. They are
# centred, so that the copies' average is not left to chance.
total_changes <- function(model, m, seed) {
  problem <- model$problem
  fit <- model$fit
  # What the fitted probabilities foresee of a resample is for the analysis's own errors to show.
  unforeseen <- function(memberships, weights) {
    tilt_totals(model$tilts, memberships - model$probabilities, weights)
  }
  size <- sum(lengths(lapply(model$tilts, `[[`, "totals")))
  if (size == 0) {
    return(matrix(0, m, 0))
  }
  problem$statistic <- bind_in_r(unforeseen, size, problem)
  fitted <- point_estimate(problem)$estimate
  problem$statistic$statistics <- new_statistics(fitted, "", 1L, NA_character_)
  other <- if (!is.null(problem$blocks[[1]]$estimator$alternative)) alternative_problem(problem)
  shifted <- if (allows_for_misfit(fit)) with_outcomes(problem, model$outcomes) else problem
  shifts <- hushed(rbind(
    fit_shifts(fit, shifted),
    variance_method(fit)$start(fit, problem, model$data)$deviations,
    # The mean square of a bias that is as likely to be there as not.
    if (!is.null(other)) (point_estimate(other)$estimate - fitted) / sqrt(2)
  ))
  problem$design$replicates <- NULL
  changes <- t(t(hushed(run_replicates(problem, seed, 1L, m, 1L))$dual) - fitted)
  if (!is.null(shifts)) {
    normal <- with_own_seed("estimator", seed, 0, matrix(stats::rnorm(m * nrow(shifts)), m))
    changes <- changes + normal %*% shifts
  }
  finite_or(scale(changes, center = m > 1, scale = FALSE), 0)
}

# What names say of any of these may be mistaken for race.
with_outcomes <- function(problem, outcomes) {
  block <- problem$blocks[[1]]
  problem$records$outcomes <- c(problem$records$outcomes, outcomes)
  block$records$outcomes <- c(problem$records$outcomes, problem$model$columns)
  block$outcomes <- seq_along(problem$records$outcomes)
  replace(problem, "blocks", list(list(block)))
}
