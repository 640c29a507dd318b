#' Power of the sign test
#'
#' A test that finds nothing is evidence only if it could have found something. The power is for a
#' [sign_test()]'s own method, `mid_p` and variance ratio. It holds fixed the counts that the test
#' rejects, and estimates their chance from the reference group.
#'
#' @param test,x A result of [sign_test()].
#' @param gap Numeric vector of gaps, in the units of the formula's left side and in
#'   the direction of the alternative (downward, for a two-sided test).
#' @param alpha,power Numbers: the level of the test, and the power wanted.
#' @param what String: plot the `"null"` distribution beside the binomial, or the `"power"` curve.
#' @param ... As in [plot.disparity()], which also gives its ggplot invisibly.
#' @return `sign_power()` gives a data frame of `gap` and `power`. `detectable_gap()` gives the
#'   smallest gap with that `power`, or `Inf` if no count would be significant in so small a group.
#' @inherit sign_test references
#' @examples
#' # Simulated salaries.
#' reference <- data.frame(pay = rnorm(120, 40000, 5000))
#' test <- sign_test(pay ~ 1, reference, data.frame(pay = rnorm(11, 38000, 5000)), seed = 1)
#' sign_power(test, c(1000, 3000, 5000))
#' detectable_gap(test, power = 0.8)
#' plot(test)
#' @export
sign_power <- function(test, gap, alpha = 0.05) {
  if (!is.numeric(gap) || !all(is.finite(gap))) {
    abort("{.arg gap} must be numbers, not {describe(gap)}.")
  }
  data.frame(gap = gap, power = vapply(gap, power_function(test, alpha), 0))
}

power_function <- function(test, alpha) {
  model <- check_stored(test, "sign_test", "test")$model
  sides <- sign_sides[[test$alternative]]
  level <- check_fraction(alpha) / length(sides)
  rejected <- lapply(sides, function(side) sign_null(side, model)$p_values <= level)
  function(gap) {
    sum(mapply(function(side, counts) {
      sum(sign_null(side, model, gap * side * sides[[1]])$mass[counts])
    }, sides, rejected))
  }
}

#' @rdname sign_power
#' @export
detectable_gap <- function(test, power = 0.8, alpha = 0.05) {
  check_fraction(power)
  at <- power_function(test, alpha)
  model <- test$model
  limits <- c(0, 20 * max(1, model$ratio) * max(abs(model$residual)))
  if (at(limits[[2]]) < power) {
    return(Inf)
  }
  while (diff(limits) > 1e-4 * model$sigma) {
    middle <- mean(limits)
    limits[[if (at(middle) >= power) 2 else 1]] <- middle
  }
  limits[[2]]
}

#' @rdname sign_power
#' @export
plot.sign_test <- function(x, what = "null", alpha = 0.05, ...) {
  plot <- if (check_choice(what, c("null", "power")) == "power") {
    widest <- 2.5 * x$model$sigma * max(x$model$ratio, 0.2)
    curve <- sign_power(x, seq(0, widest, length.out = 30), alpha)
    ggplot2::ggplot(curve, mapped(x = "gap", y = "power")) + ggplot2::geom_line() +
      ggplot2::geom_hline(yintercept = alpha, linetype = 3) + ggplot2::expand_limits(y = 0:1) +
      ggplot2::labs(x = "Gap", y = "Power")
  } else {
    count <- 0:x$parameter
    null <- data.frame(
      count, probability = x$distribution, binomial = stats::dbinom(count, x$parameter, 0.5)
    )
    ggplot2::ggplot(null, mapped(x = "count", y = "probability")) +
      ggplot2::geom_col(fill = ifelse(count >= x$statistic, series_colours[[1]], "grey70")) +
      ggplot2::geom_point(mapped(y = "binomial"), colour = marked_colour) +
      ggplot2::labs(
        x = paste("Members", names(x$statistic), "their prediction"), y = "Probability",
        subtitle = "Blue: as many as observed, or more. Points: the binomial."
      )
  }
  draw(plot + plot_theme(), ...)
}
