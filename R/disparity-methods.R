#' Results of a disparity fit
#'
#' @param x,object,fit A fit from [disparity()].
#' @param what String: `"means"`, or `"gaps"` for each other group minus the
#'   reference. With [estimator_function()], `"means"` gives its statistics.
#' @param type String: `"dual"`, or `"single"` to leave out the uncertainty of
#'   the imputation.
#' @param parm Character or numeric vector: which estimates; by default all.
#' @param level Number: the confidence level; by default the fit's.
#' @param interval String: the kind of interval (see [disparity()]); by default the fit's.
#' @param row.names,optional,... Not used.
#' @return
#' `as.data.frame()` and `tidy()` give a row for each outcome, subgroup and group:
#' `outcome` (the column's name, or `"column=level"` for a factor), the subgroup
#' columns, `group`, `estimate`, the dual-bootstrap's `std.error`, `conf.low` and
#' `conf.high`, and the single-bootstrap's `std.error.single`, `conf.low.single`
#' and `conf.high.single`.
#'
#' `coef()`, `vcov()` and `confint()` give the same rows, named by group and, if
#' there are several, by outcome and subgroup. `replicates()` gives a matrix with
#' those as its columns and a row for each replicate. `nobs()` is the number of
#' records, and `glance()` is one row that describes the fit.
#' @examples
#' race <- race_bisg("surname", "zip", resample_names = FALSE)
#' fit <- disparity(rate ~ product, simulated_loans, race, replicates = 200, seed = 1)
#' head(as.data.frame(fit))
#' confint(fit, what = "gaps", level = 0.9)
#' glance(fit)
#' @name disparity-methods
NULL

#' @rdname disparity-methods
#' @export
as.data.frame.disparity <- function(x, row.names = NULL, optional = FALSE, ..., # nolint
                                    what = "means") {
  # The generic's second argument is where as.data.frame(fit, "gaps") lands.
  if (is_string(row.names)) what <- row.names
  x <- check_fit(x, "x")
  view <- comparison_view(x, what)
  dual <- interval_matrix(view, x, "dual")
  values <- cbind(view$estimate, dual, interval_matrix(view, x, "single"))
  out <- view$labels
  out[result_columns[-(1:2)]] <- as.data.frame(unname(values))
  out
}

check_type <- function(type) check_choice(type, c("dual", "single"))

#' @rdname disparity-methods
#' @export
coef.disparity <- function(object, what = "means", ...) {
  view <- comparison_view(check_fit(object, "object"), what)
  stats::setNames(view$estimate, view$terms)
}

#' @rdname disparity-methods
#' @export
vcov.disparity <- function(object, what = "means", type = "dual", ...) {
  object <- check_fit(object, "object")
  view <- comparison_view(object, what)
  covariance <- view_covariance(view, object$variance, check_type(type))
  structure(covariance, dimnames = list(view$terms, view$terms))
}

#' @rdname disparity-methods
#' @export
confint.disparity <- function(object, parm, level = object$level, what = "means", type = "dual",
                              interval = object$interval, ...) {
  object <- check_fit(object, "object")
  view <- comparison_view(object, what)
  check_choice(interval, interval_kinds)
  with_errors <- interval_matrix(view, object, check_type(type), check_fraction(level), interval)
  out <- with_errors[, -1, drop = FALSE]
  dimnames(out) <- list(view$terms, paste(signif(50 * c(1 - level, 1 + level), 6), "%"))
  if (missing(parm)) {
    return(out)
  }
  known <- if (is.numeric(parm)) abs(parm) <= nrow(out) else parm %in% view$terms
  if (!all(known)) {
    abort("{.arg parm} must be among {.val {view$terms}}, not {.val {parm[!known]}}.")
  }
  out[parm, , drop = FALSE]
}

#' @rdname disparity-methods
#' @export
nobs.disparity <- function(object, ...) object$n

#' @rdname disparity-methods
#' @export
replicates <- function(fit, what = "means", type = "dual") {
  fit <- check_fit(fit)
  view <- comparison_view(fit, what)
  draws <- view_draws(view, fit$variance, check_type(type)) %||% matrix(0, 0, length(view$terms))
  structure(draws, dimnames = list(NULL, view$terms))
}

#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' @rdname disparity-methods
#' @export
tidy.disparity <- function(x, what = "means", ...) as.data.frame(x, what = what)

#' @rdname disparity-methods
#' @export
glance.disparity <- function(x, ...) {
  x <- check_fit(x, "x")
  data.frame(
    nobs = x$n, groups = length(x$groups), reference = x$reference, race = x$race$label,
    estimator = x$estimator$label, method = x$method, replicates = replicate_count(x$variance),
    level = x$level, interval = x$interval, seed = x$seed %||% NA_real_
  )
}
