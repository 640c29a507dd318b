#' Plot a disparity fit
#'
#' Draws each group's estimate and interval. `ggplot2::autoplot()` makes the same plot without
#' drawing it. Groups have their full names, and rates are in percent, or in percentage points
#' (pp) for their gaps. A solid line marks no disparity, and a dashed one a ratio of 0.8 between
#' rates. The single-bootstrap's interval is drawn only where [print.disparity()] would show it.
#'
#' * **Several outcomes and subgroups** make a grid. An outcome's panels share their scale, as do
#'   all of them if all are rates.
#' * **Dates, periods, numbers, ordered factors and the bands of `cut()`** make a line with a band
#'   for each group. None may be missing, and but for a time there must be three. Numbers in a
#'   column with a name such as "branch" or "id" are only names, as a factor's are.
#' * **An interval over five times as wide as most** of those on its scale runs off it.
#' * **An audit of several decisions** shows, unless `what` is given, each one's accuracy against
#'   its impact ratios.
#' * **Over 12 other subgroups** make a sorted forest for each outcome and group, on its own scale.
#'   It marks those that `disparity_contrast(fit, "rest")` finds with `simultaneous = TRUE`; among
#'   over 200, those whose simultaneous interval excludes the average.
#' * **`what = "explained"`** is a waterfall for each group, from the raw gap to the adjusted one.
#'   Each term's step has its interval, drawn about the step's end.
#'
#' @param x,object A fit from [disparity()].
#' @inheritParams disparity-methods
#' @param ... For `plot()`: the strings `main`, `sub`, `xlab` and `ylab`, and the numeric limits
#'   `xlim` and `ylim`, in which 0.5 is 50% if all outcomes are rates.
#' @return The ggplot, which `plot()` gives invisibly.
#' @examples
#' race <- race_bisg("surname", "zip")
#' plot(disparity(approved ~ product, simulated_loans, race, seed = 1), what = "gaps")
#' @export
plot.disparity <- function(x, what = "means", ..., simultaneous = FALSE, min_count = 0) {
  draw(fit_plot(check_fit(x, "x"), if (!missing(what)) what, simultaneous, min_count), ...)
}

#' @rdname plot.disparity
#' @exportS3Method ggplot2::autoplot
autoplot.disparity <- function(object, what = "means", ..., simultaneous = FALSE, # nolint
                               min_count = 0) {
  check_dots(...)
  fit_plot(check_fit(object, "object"), if (!missing(what)) what, simultaneous, min_count)
}

fit_plot <- function(fit, what, simultaneous, min_count) {
  is_audit <- inherits(statistic_of(fit), "statistic_audit")
  if (is.null(what) && is_audit && any(endsWith(fit$statistics$outcome, ": accuracy"))) {
    return(alternatives_plot(fit, simultaneous, min_count))
  }
  as_ggplot(fit_picture(fit, what %||% "means", simultaneous, min_count))
}
