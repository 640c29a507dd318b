#' Fit again with some arguments changed
#'
#' Calls [disparity()] with the fit's own settings and seed, except those that you give. A fit
#' holds no records, only the expressions that `data` and `subset` were given as. They are
#' evaluated again where `update()` is called. Weights that were given as a vector or as
#' [replicate_weights()] belong to rows, so if the records have changed, give them again.
#'
#' @param object A fit from [disparity()].
#' @param formula. Formula: changes to the fit's, as in [stats::update.formula()].
#' @param ... Named arguments of [disparity()]. `NULL` restores a default.
#' @return A `disparity` fit.
#' @examples
#' race <- race_bisg("surname", "zip", resample_names = FALSE)
#' fit <- disparity(approved ~ 1, simulated_loans, race, replicates = 200, seed = 1)
#' coef(update(fit, estimator = "within"), "gaps")
#' coef(update(fit, . ~ product, subset = rate < 7), "gaps")
#' @export
update.disparity <- function(object, formula., ...) { # nolint: object_name_linter.
  fit <- unsealed(check_fit(object, "object"))
  changes <- as.list(substitute(list(...)))[-1]
  if (length(changes) > 0 && !has_names(changes)) abort("Name each argument that is to change.")
  known <- names(formals(disparity))
  meant <- known[pmatch(names(changes), known)]
  if (anyNA(meant)) abort("{.fn disparity} has no argument {.arg {names(changes)[is.na(meant)]}}.")
  names(changes) <- meant
  arguments <- fit_arguments(fit)
  if (!missing(formula.)) arguments$formula <- stats::update(fit$formula, formula.)
  # These belong to the groups, which another model or merger may change.
  if (any(c("race", "combine") %in% names(changes)) && fit$reference == fit$groups[[1]]) {
    arguments$reference <- NULL
  }
  arguments[names(changes)] <- changes
  if (!"data" %in% names(changes)) check_reachable(arguments$data, parent.frame())
  if (isTRUE(fit$expressions$survey) && !"weights" %in% names(changes)) arguments$weights <- NULL
  by_row <- setdiff(held_by_row(fit), names(changes))
  if (length(by_row) > 0) check_same_rows(fit, eval(arguments$data, parent.frame()), by_row)
  eval(as.call(c(disparity, Filter(Negate(is.null), arguments))), parent.frame())
}

# The records are out of reach after a pipe's dot, or in another session.
check_reachable <- function(data, env) {
  piped <- "." %in% all.vars(data)
  if (is.name(data)) data <- get0(as.character(data), env)
  if (piped || is.null(data) || is.function(data)) {
    abort("{.arg object} does not know where its records are. Give them as {.arg data}.")
  }
}

# The arguments that the fit holds as a value for each row.
held_by_row <- function(fit) {
  weights <- fit$sampling$weights
  named <- is.null(weights) || is_string(weights) || inherits(weights, "formula")
  c(
    if (!named && !isTRUE(fit$expressions$survey)) "weights",
    if (!is.null(fit$subset) && is.null(fit$expressions$subset)) "subset"
  )
}

check_same_rows <- function(fit, data, by_row) {
  force(data)
  tryCatch(fitted_problem(fit, data), dualbootstrap_error = function(e) {
    abort(
      "The records have changed since {.arg object} was made, and it holds {.arg {by_row}} by row.",
      "Give {.arg {by_row}} again."
    )
  })
}

fit_arguments <- function(fit) {
  same <- c(
    "formula", "race", "estimator", "reference", "method", "level", "interval", "seed", "widen",
    "controls", "combine", "shares", "missing"
  )
  arguments <- c(fit[same], fit$sampling, fit$expressions["data"])
  arguments$subset <- fit$expressions$subset %||% fit$subset$rows %||%
    if (!is.null(fit$subset)) which(as.logical(rawToBits(fit$subset$bits)))
  count <- replicate_count(fit$variance)
  # An analytic variance may have had no use for those that were asked for.
  if (count > 0 || fit$variance$kind != "analytic") arguments$replicates <- count
  arguments
}

# What update() needs of a call. An expression may have values inside it, as from do.call().
call_expressions <- function(data, subset, survey) {
  is_plain <- function(x) {
    if (is.call(x)) all(vapply(as.list(x), is_plain, NA)) else is.name(x) || is_constant(x)
  }
  is_constant <- function(x) is.atomic(x) && length(x) <= 1
  kept <- function(x) if (is.language(x) && is_plain(x)) x
  list(data = kept(data), subset = kept(subset), survey = survey)
}
