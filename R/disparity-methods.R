#' Results of a disparity fit
#'
#' @section What can be had:
#' | `what` | For each group |
#' |---|---|
#' | `"means"` | Its mean, or the statistics of [estimator_function()] |
#' | `"gaps"` | Its mean minus the reference's |
#' | `"ratios"` | Its mean over the reference's: an impact ratio, or a relative risk |
#' | `"odds_ratios"` | The odds of its mean over those of the reference's, or a logistic model's |
#' | `"standardized_gaps"` | Its gap over the outcome's standard deviation in the whole subgroup |
#' | `"shares"` | Its share of the weight of the subgroup's records that have the outcome |
#' | `"counts"` | Its weight: the expected number of its records that have it, times their weights |
#' | `"totals"` | Its total of the outcome: its count times its unadjusted mean |
#' | `"excess"` | Its gap times its count or exposure: the excess denials, deaths or dollars |
#' | `"coefficients"` | A model's, with those of the controls |
#' | `"explained"` | How much of its raw gap each of the controls' terms accounts for |
#'
#' With `controls`, the first five and the excess are of the adjusted means ([disparity-models]).
#' With loan amounts as `weights`, the excess of an interest rate is in money a year, times 100 if
#' in percent. A ratio of a negative mean, or the odds of one outside 0 to 1, is `NA` with a
#' warning.
#'
#' @section P-values:
#' `p.value` is 1 minus the level at which the fit's dual interval just reaches no disparity, so it
#' is two-sided, and under 0.05 exactly when the 95% interval excludes that. By default all
#' comparisons with the reference have the same one. Standard errors are on the estimate's own
#' scale.
#'
#' @section Many rows at once:
#' Of 40 innocent dealers, two will have a p-value under 0.05. With `simultaneous = TRUE` the level
#' is the chance that *all* the table's intervals cover, and p-values are adjusted to match. Each
#' row's interval is taken out to the quantile of the largest error, in normal draws that have the
#' replicates' correlation. Over 500 rows are taken as independent, which is safe. Fewer rows give
#' more power: merge small groups with `combine`, or pick rows with `parm` in `confint()`.
#'
#' @param x,object,fit A fit from [disparity()].
#' @param what String: `"means"`, `"gaps"`, `"ratios"`, or another in [disparity-methods].
#' @param type String: `"dual"`, or `"single"` to leave out the uncertainty of the imputation.
#' @param parm Character or numeric vector: which estimates; by default all.
#' @param level,conf.level Number: the confidence level; by default the fit's.
#' @param interval String: the kind of interval (see [disparity-intervals]); by default the fit's.
#' @param exponentiate Logical: give the exponentials of `"coefficients"` and of their limits?
#' @param simultaneous Logical: should intervals and p-values hold for all the rows together?
#' @param min_count Number: the fewest members or events that a row may rest on. Others, and any
#'   that would give them away, are `NA`; see [disparity-privacy].
#' @param row.names,optional Not used.
#' @param ... Not used: any other argument is an error.
#' @return
#' `as.data.frame()` and `tidy()` give the columns `outcome` (`"column=level"` for a factor), those
#' of the subgroups, `group` and `estimate`; the dual-bootstrap's `std.error`, `conf.low` and
#' `conf.high`, and the same three ending in `.single`; and `p.value`, which is `NA` unless groups
#' are compared. `tidy()` adds `term`, the row's name in `coef()`. If a subgroup has the name of one
#' of those two, or of a column of another table of results, the added column ends in `.1`.
#'
#' `coef()`, `vcov()` and `confint()` give the same rows, and `replicates()` a matrix with those as
#' its columns. `nobs()` is the number of records that some outcome used. `glance()` is one row that
#' describes the fit, with the `version` of the package that made it.
#' @references For simultaneous intervals: Hothorn, T., Bretz, F. and Westfall, P. (2008).
#'   Simultaneous inference in general parametric models. *Biometrical Journal* 50, 346-363.
#' @seealso [disparity_contrast()], [disparity_standardize()], [update.disparity()].
#' @examples
#' race <- race_bisg("surname", "zip")
#' fit <- disparity(rate ~ product, simulated_loans, race, replicates = 200, seed = 1)
#' tidy(fit, "ratios")[c("term", "estimate", "conf.low", "conf.high", "p.value")]
#' @name disparity-methods
NULL

#' @rdname disparity-methods
#' @export
as.data.frame.disparity <- function(x, row.names = NULL, optional = FALSE, ..., # nolint
                                    what = "means", simultaneous = FALSE, min_count = 0) {
  check_dots(..., harmless = frame_arguments)
  # The generic's second argument is where as.data.frame(fit, "gaps") lands.
  if (is_string(row.names)) what <- row.names
  x <- check_fit(x, "x")
  result_frame(shown_view(comparison_view(x, what), x, simultaneous, min_count), x)
}

# `more` columns come before the view's last.
result_frame <- function(view, fit, more = NULL) {
  warn_about_faults(fit)
  tables <- interval_tables(fit)
  parts <- view_batches(view, replicate_count(fit$variance))
  tick <- progress_ticker(length(parts), label = "Intervals")
  values <- lapply(seq_along(parts), function(i) {
    # A part keeps its replicates, so it must not outlast its turn.
    part <- parts[[i]]
    parts[i] <<- list(NULL)
    on.exit(tick(i))
    cbind(interval_values(part, fit, tables), p.value = p_values(part, fit, tables$dual))
  })
  joined_columns(view$labels, c(as.data.frame(do.call(rbind, values)), more, view$last))
}

interval_frame <- function(view, fit, tables = interval_tables(fit)) {
  local_spinner("Intervals")
  joined_columns(view$labels, as.data.frame(interval_values(view, fit, tables)))
}

interval_tables <- function(fit) {
  local_spinner("Intervals")
  single <- interval_table(fit, "single")
  list(dual = if (!is.null(single)) with_dual_errors(single, fit$variance), single = single)
}

interval_values <- function(view, fit, tables) {
  limits <- function(type) interval_matrix(view, fit, type, table = tables[[type]])
  values <- cbind(view$estimate, limits("dual"), limits("single"))
  structure(values, dimnames = list(NULL, result_columns[-(1:2)]))
}

check_type <- function(type) check_choice(type, c("dual", "single"))

#' @rdname disparity-methods
#' @export
coef.disparity <- function(object, what = "means", ...) {
  check_dots(..., harmless = "complete")
  view <- comparison_view(check_fit(object, "object"), what)
  stats::setNames(view$estimate, view$terms)
}

#' @rdname disparity-methods
#' @export
vcov.disparity <- function(object, what = "means", type = "dual", ...) {
  check_dots(..., harmless = "complete")
  object <- check_fit(object, "object")
  named_covariance(comparison_view(object, what), object, type)
}

named_covariance <- function(view, fit, type) {
  check_limit(
    "covariance", length(view$terms), "The fit has {big(length(view$terms))} such estimates",
    "Take standard errors from {.fn as.data.frame}, or covariances from some columns of
     {.fn replicates}."
  )
  warn_about_faults(fit)
  local_spinner("Covariances")
  covariance <- view_covariance(view, fit$variance, check_type(type))
  if (type == "dual") warn_about_table_bias(view, fit)
  structure(covariance, dimnames = list(view$terms, view$terms))
}

#' @rdname disparity-methods
#' @export
confint.disparity <- function(object, parm, level = object$level, what = "means", type = "dual",
                              interval = object$interval, ..., simultaneous = FALSE,
                              min_count = 0) {
  check_dots(...)
  object <- check_fit(object, "object")
  view <- comparison_view(object, what)
  named_limits(view, object, parm, level, type, interval, simultaneous, min_count)
}

named_limits <- function(view, fit, parm, level, type, interval, ...) {
  if (!missing(parm) && !is.null(parm)) {
    known <- if (is.numeric(parm)) abs(parm) <= length(view$terms) else parm %in% view$terms
    if (!all(known)) {
      abort(
        "{.arg parm} must be among {.val {view$terms}}, not {.val {parm[!known]}}.",
        "Name a comparison as in {.code what = \"gaps\"}."
      )
    }
    view <- cut_view(view, unname(stats::setNames(seq_along(view$terms), view$terms)[parm]))
  }
  view <- shown_view(view, fit, ...)
  check_choice(interval, interval_kinds)
  warn_about_faults(fit)
  local_spinner("Intervals")
  limits <- interval_matrix(view, fit, check_type(type), check_fraction(level), interval)
  tails <- paste(signif(50 * c(1 - level, 1 + level), 6), "%")
  structure(limits[, -1, drop = FALSE], dimnames = list(view$terms, tails))
}

#' @rdname disparity-methods
#' @export
nobs.disparity <- function(object, ...) {
  check_dots(..., harmless = "use.fallback")
  object$n
}

#' @rdname disparity-methods
#' @export
replicates <- function(fit, what = "means", type = "dual") {
  fit <- check_fit(fit)
  view <- comparison_view(fit, what)
  draws <- view_draws(view, fit$variance, check_type(type)) %||% matrix(0, 0, length(view$terms))
  structure(without_nan(draws), dimnames = list(NULL, view$terms))
}

#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' @rdname disparity-methods
#' @export
tidy.disparity <- function(x, what = "means", ..., conf.level = x$level, # nolint
                           exponentiate = FALSE, simultaneous = FALSE, min_count = 0) {
  check_dots(..., harmless = "conf.int")
  x <- check_fit(x, "x")
  x$level <- check_fraction(conf.level)
  view <- shown_view(comparison_view(x, what), x, simultaneous, min_count)
  out <- result_frame(view, x, list(term = view$terms))
  if (check_flag(exponentiate) && identical(what, "coefficients")) {
    if (!is.null(x$family[["linear"]])) {
      abort("Some outcomes have a linear model, so {.arg exponentiate} is wrong. Fit them apart.")
    }
    columns <- grep("^(estimate|conf)", result_columns, value = TRUE)
    out[columns] <- lapply(out[columns], exp)
  } else if (exponentiate) {
    abort(
      "{.arg exponentiate} is only for {.code what = \"coefficients\"}.",
      "Ask for those, or for {.val ratios} or {.val odds_ratios}."
    )
  }
  out
}

#' @rdname disparity-methods
#' @export
glance.disparity <- function(x, ...) {
  check_dots(...)
  x <- check_fit(x, "x")
  data.frame(
    nobs = x$n, groups = length(x$groups), reference = x$reference, race = x$race$label,
    estimator = estimator_label(x), method = x$method, replicates = replicate_count(x$variance),
    level = x$level, interval = x$interval, seed = x$seed %||% NA_real_, version = x$version,
    controls = controls_label(x) %||% NA_character_, shares = shares_label(x) %||% NA_character_,
    family = if (has_model(x)) family_name(x) else NA_character_,
    weights = weight_name(x$weights) %||% NA_character_
  )
}
