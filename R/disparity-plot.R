#' Plot a disparity fit
#'
#' Draws each group's estimate and interval. `ggplot2::autoplot()` makes the same plot without
#' drawing it. Groups have their full names, and rates are in percent, or in percentage points
#' (pp) for their gaps. A solid line marks no disparity, and a dashed one a ratio of 0.8 between
#' rates. The single-bootstrap's interval is drawn only where [print.disparity()] would show it.
#'
#' * **Several outcomes and subgroups** make a grid. An outcome's panels share their scale, as do
#'   all of them if all are rates.
#' * **Dates and periods** make a line over time for each group, in the spellings that
#'   [disparity_contrast()] reads. Bare numbers must be years from 1950 to 2035, or be in a column
#'   with a name such as "year" or "month". None may be missing.
#' * **Over 12 other subgroups** make one forest for each outcome and group, on its own scale, with
#'   the subgroups sorted and long names shortened. It marks those that stand out from the rest, as
#'   `disparity_contrast(fit, "rest")` finds with `simultaneous = TRUE`; among over 200, it
#'   marks those whose simultaneous interval excludes the average.
#' * **`what = "explained"`** is a waterfall, with a panel for each group. It starts at the raw gap,
#'   takes away what each term explains, and ends at the adjusted gap. Each step has its interval,
#'   drawn about the step's end.
#'
#' @param x,object A fit from [disparity()].
#' @inheritParams disparity-methods
#' @param ... For `plot()`: the strings `main`, `sub`, `xlab` and `ylab`, and the numeric limits
#'   `xlim` and `ylim`, in which 0.5 is 50% if all outcomes are rates.
#' @return The ggplot, which `plot()` gives invisibly.
#' @examples
#' race <- race_bisg("surname", "zip", resample_names = FALSE)
#' plot(disparity(approved ~ product, simulated_loans, race, seed = 1), what = "gaps")
#' @export
plot.disparity <- function(x, what = "means", ..., simultaneous = FALSE, min_count = 0) {
  draw(as_ggplot(fit_picture(check_fit(x, "x"), what, simultaneous, min_count)), ...)
}

#' @rdname plot.disparity
#' @exportS3Method ggplot2::autoplot
autoplot.disparity <- function(object, what = "means", ..., simultaneous = FALSE, # nolint
                               min_count = 0) {
  check_dots(...)
  as_ggplot(fit_picture(check_fit(object, "object"), what, simultaneous, min_count))
}
