#' Fit again with some arguments changed
#'
#' Calls [disparity()] with the fit's own settings and seed, except those that you give, and repeats
#' none of its messages. A fit holds only the expressions for `data` and `subset`. They are
#' evaluated again where `update()` is called, with a warning if they now give other records, as
#' after a loop. If the records have changed, weights that were given by row must be given again.
#'
#' @param object A fit from [disparity()].
#' @param formula. Formula: changes to the fit's, as in [stats::update.formula()].
#' @param ... Named arguments of [disparity()]. `NULL` restores a default.
#' @return A `disparity` fit.
#' @examples
#' fit <- disparity(approved ~ 1, simulated_loans, race_bisg("surname", "zip"), replicates = 0)
#' coef(update(fit, . ~ product, subset = rate < 7), "gaps")
#' @export
update.disparity <- function(object, formula., ...) { # nolint: object_name_linter.
  object <- check_fit(object, "object")
  changes <- with_full_names(as.list(substitute(list(...)))[-1])
  fit <- unstandardized(object)
  caller <- parent.frame()
  optional <- c(names(changes), if (isTRUE(fit$expressions$survey)) "weights")
  fit <- unsealed(whole_fit(fit, NULL, list(race = eval(changes$race, caller)), optional))
  arguments <- fit_arguments(fit)
  if (!missing(formula.)) arguments$formula <- stats::update(fit$formula, formula.)
  # These belong to the groups, which another model or merger may change.
  if (any(c("race", "combine") %in% names(changes)) && fit$reference == fit$groups[[1]]) {
    arguments$reference <- NULL
  }
  arguments[names(changes)] <- changes
  if ("estimator" %in% names(changes) && can(statistic_of(fit), "outlast update")) {
    estimator <- eval(changes$estimator, caller)
    arguments$estimator <- with_statistic(estimator, fit$statistic, "This fit's statistic")
  }
  if (isTRUE(fit$expressions$survey) && !"weights" %in% names(changes)) arguments$weights <- NULL
  expression <- arguments$data
  data <- arguments$data <- updated_records(fit, expression, names(changes), caller)
  call <- as.call(c(disparity, Filter(Negate(is.null), arguments)))
  new <- told_once(eval(call, caller), fit$notes[fit$notes$severity == "message", ])
  kept <- setdiff(intersect(c("race", "weights"), names(fit$expressions)), names(changes))
  new <- with_expressions(new, c(fit$expressions[kept], list(data = plain_expression(expression))))
  is_comparable <- is.null(fit[["held"]]) & !any(fit$notes$severity == "fault")
  if (is_comparable && !any(c("data", "subset") %in% names(changes))) {
    new$notes <- noting(warn_about_other_records(fit, new, data), new$notes)
  }
  standardized_like(new, object)
}

with_full_names <- function(changes) {
  if (length(changes) > 0 && !has_names(changes)) abort("Name each argument that is to change.")
  stats::setNames(changes, full_argument_names(names(changes)))
}

# Spells out arguments of disparity() that are given by their start. Unnamed ones stay so.
full_argument_names <- function(given) {
  known <- names(formals(disparity))
  meant <- known[pmatch(given, known)]
  unknown <- given[is.na(meant) & nzchar(given)]
  if (length(unknown) > 0) {
    abort("{.fn disparity} has no argument {.arg {unknown}}.", "Check it, or make the fit afresh.")
  }
  replace(meant, is.na(meant), "")
}

# The records that the expression `data` gives, where some arguments have `changed`.
updated_records <- function(fit, data, changed, env) {
  # They are out of reach after a pipe's dot, or in another session.
  found <- if (is.name(data)) get0(as.character(data), env) else data
  is_lost <- "." %in% all.vars(data) || is.null(found) || is.function(found)
  if (is_lost && !"data" %in% changed) {
    abort("{.arg object} does not know where its records are. Give them as {.arg data}.")
  }
  data <- eval(data, env)
  by_row <- setdiff(held_by_row(fit), changed)
  if (length(by_row) > 0 && !has_records(fit, data)) {
    abort_stored(
      "The records have changed since {.arg object} was made, and it holds {.arg {by_row}} by row.",
      "Give {.arg {by_row}} again."
    )
  }
  data
}

# The arguments that the fit holds as a value for each row.
held_by_row <- function(fit) {
  weights <- fit$weights
  named <- is.null(weights) || is_string(weights) || inherits(weights, "formula")
  c(
    if (!named && !isTRUE(fit$expressions$survey)) "weights",
    if (!is.null(fit$race[["values"]])) "race",
    if (!is.null(fit$subset) && is.null(fit$expressions$subset)) "subset"
  )
}

has_records <- function(fit, data) {
  tryCatch(is.list(fitted_problem(fit, data)), dualbootstrap_error = function(e) FALSE)
}

# The new fit also differs if its settings do, and then the old settings must decide.
warn_about_other_records <- function(old, new, data) {
  same_rows <- identical(c(old$subset$n, rows_of(old$subset)), c(new$subset$n, rows_of(new$subset)))
  unchanged <- same_records(old$fingerprint, new$fingerprint) &&
    (is.null(old$estimator[["cells"]]) || same_estimates(new$statistics, old$statistics))
  same_design <- is.null(old$expressions) || old$expressions$survey == new$expressions$survey
  if (all(same_rows, same_design) && (unchanged || has_records(old, data))) {
    return(invisible())
  }
  arg <- if (same_rows || old$subset$n != new$subset$n) "data" else "subset"
  warn("other_records",
    "The update is of other records than {.arg object}: its {.arg {arg}}, or an object that the
     fit's formulas use, has changed since.",
    "Give {.arg {arg}} again, to say which records you mean."
  )
}

fit_arguments <- function(fit) {
  arguments <- c(unclass(unsealed(fit))[names(setting_checks())], list(data = fit$expressions$data))
  if (isTRUE(fit$estimator$by_default)) arguments$estimator <- NULL
  if (isTRUE(fit$family$by_default)) arguments$family <- NULL
  if (!is_of_means(fit)) arguments$estimator <- with_statistic(arguments$estimator, fit$statistic)
  arguments$subset <- fit$expressions$subset %||% rows_of(fit$subset)
  count <- replicate_count(fit$variance)
  # An analytic variance may have had no use for those that were asked for.
  if (count > 0 || fit$variance$kind != "analytic") arguments$replicates <- count
  arguments
}

# What update() needs of some arguments of the call whose `frame` this is.
call_expressions <- function(frame, names) {
  code <- function(name) plain_expression(do.call(substitute, list(as.name(name), frame)))
  lapply(stats::setNames(nm = names), code)
}

# NULL for a value, or for an expression with values inside it, as from do.call().
plain_expression <- function(x) {
  is_plain <- function(x) {
    if (is.call(x)) all(vapply(as.list(x), is_plain, NA)) else is.name(x) || is_constant(x)
  }
  is_constant <- function(x) is.atomic(x) && length(x) <= 1
  if (is.language(x) && is_plain(x)) x
}
