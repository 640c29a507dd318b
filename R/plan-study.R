#' Plan how many races to collect
#'
#' Compares three designs for one outcome: `n` records with **imputed** race; `m` with **known**
#' race; and **both**, where `m` of the `n` are known `"at random"`, as in [estimator_known()].
#'
#' The standard errors are for large samples of independent records, with an outcome that depends on
#' race alone; divide `n` and `m` by any design effect. They leave out the race model's sampling
#' error. The imputed design's include the usual misfit ([disparity-selection]), **which more
#' records do not shrink**: 19% of the gap, and 0.09 standard deviations for what surnames say apart
#' from race. That is its root mean square on real people; a decision blind to names has none.
#'
#' The detectable gap is that of the default interval; `vignette("coverage")` measures its power.
#' Trust it only for a group that will have 30 records and, for a rate, 10 events. A rate's gap is
#' toward one half, which is the harder to find. With `sd`, the outcome is taken to be symmetric:
#' for a skewed amount, trust only a gap under a tenth of the mean.
#'
#' @param race A race model, or an area table from [geo_table()] for BISG on it.
#' @param data Data frame of pilot records, which need no outcome or known race. Or, for BISG, a
#'   table of the records' areas, from which the same 200,000 people are always simulated.
#' @param n,m Numeric vectors: numbers of records in all, and of those with known race.
#' @param rate,sd Numeric: a binary outcome's rate, or another outcome's standard deviation. Give
#'   one of them, as one number or as one for each group by name.
#' @param estimator For the imputed design: `"within"`; or, to take the race model for true,
#'   `estimator_within(misfit = FALSE)` or `"weighted"`. The last has smaller errors because it
#'   shrinks a gap, which `detectable.gap` allows for.
#' @param reference,shares As in [disparity()], but `reference` must be a group.
#' @param level,power Numbers: a two-sided test's confidence level and power.
#' @param x A result of `plan_study()`.
#' @param ... For `plot()`: as in [plot.disparity()].
#' @return A data frame with a row for each `n`, `m`, `design` and `group`:
#' * `share` of the records; `std.error` of the mean; `gap.std.error` of the gap to the reference.
#' * `detectable.gap`: the smallest true gap that is detected with that `power`; `Inf` if none is.
#' * `break.even`: the `m` at which known race alone detects as small a gap as this design.
#'
#' `plot()` draws each group's detectable gap against `m`, for the largest `n`.
#' @examples
#' plan <- plan_study(race_bisg("surname", "zip"), simulated_loans, n = 50000, m = 2000, rate = 0.2)
#' plot(plan)
#' @export
plan_study <- function(race, data = NULL, n = 1e5, m = 1000, rate = NULL, sd = NULL,
                       estimator = "within", reference = NULL, shares = NULL, level = 0.95,
                       power = 0.8) {
  estimator <- planned_estimator(estimator)
  sizes <- study_sizes(n, m)
  test <- list(z = normal_quantile(check_fraction(level)))
  test$power <- stats::qnorm(check_fraction(power))
  if (test$z + test$power <= 0) {
    abort("{.arg power} must be higher than the test's own false-alarm rate.")
  }
  source <- pilot_source(race, data, shares, estimator$within)
  groups <- source$groups
  reference <- check_choice(reference %||% groups[[1]], groups, "reference")
  unit <- unit_variances(source, planned_outcome(rate, sd, groups), estimator, reference)
  plan <- list(groups = groups, reference = reference, unit = unit, test = test)
  table <- planned_rows(plan, sizes$n, sizes$m)
  structure(table, class = c("study_plan", "data.frame"), plan = plan)
}

planned_estimator <- function(estimator) {
  if (!inherits(estimator, "estimator_within")) {
    is_within <- check_choice(estimator, c("within", "weighted")) == "within"
    return(list(within = is_within, misfit = is_within))
  }
  if (!is.null(estimator$cells) || !is.null(estimator[["names"]])) {
    abort("A plan's {.arg estimator} takes only {.arg misfit}. Leave out its other arguments.")
  }
  list(within = TRUE, misfit = estimator$misfit)
}

study_sizes <- function(n, m) {
  for (arg in c("n", "m")) {
    x <- get(arg)
    if (!is.numeric(x) || length(x) == 0 || !all(is.finite(x) & x >= 1)) {
      abort("{.arg {arg}} must be numbers of records, each at least 1, not {describe(x)}.")
    }
  }
  sizes <- expand.grid(m = m, n = n)
  sizes <- sizes[sizes$m <= sizes$n, ]
  if (!all(m %in% sizes$m) || !all(n %in% sizes$n)) {
    abort("{.arg m} counts some of the {.arg n} records, so it cannot be more.")
  }
  sizes
}

# list(rate, mean, variance): whether it is a rate, and the others by group.
planned_outcome <- function(rate, sd, groups) {
  if (is.null(rate) == is.null(sd)) {
    abort("Give either {.arg rate}, for a binary outcome, or {.arg sd}, for any other.")
  }
  if (is.null(rate)) {
    variance <- for_each_group(sd, groups, Inf)^2
    return(list(rate = FALSE, mean = 0 * variance, variance = variance))
  }
  rate <- for_each_group(rate, groups, 1)
  list(rate = TRUE, mean = rate, variance = rate * (1 - rate))
}

for_each_group <- function(x, groups, high, arg = deparse(substitute(x))) {
  if (!is.numeric(x) || length(x) == 0 || !all((x > 0 & x < high) %in% TRUE)) {
    abort("{.arg {arg}} must be above 0 and below {high}, not {describe(x)}.")
  }
  if (length(x) == 1 && is.null(names(x))) {
    return(rep(x, length(groups)))
  }
  at <- match(tolower(groups), tolower(names(x)))
  if (anyNA(at) || length(x) != length(groups)) {
    abort("{.arg {arg}} must be one number, or one for each of {.val {groups}} by name.")
  }
  as.double(x)[at]
}

# For pairs of `n` and `m`.
planned_rows <- function(plan, n, m) {
  at <- expand.grid(
    group = seq_along(plan$groups), design = c("imputed", "known", "both"), size = seq_along(m),
    stringsAsFactors = FALSE
  )
  at[c("n", "m")] <- list(rep_len(n, length(m))[at$size], m[at$size])
  study <- planned_study(plan, at)
  normal <- (plan$test$z + plan$test$power) * sqrt(study$gap + study$misfit(0)) / study$seen
  gap <- root_near(normal, function(gap) detection(study, gap, plan$test))
  gap[which(gap > 1 - study$base_rate)] <- Inf
  data.frame(
    at[c("n", "m", "design")], group = plan$groups[at$group], share = plan$unit$share[at$group],
    std.error = sqrt(study$mean + study$mean_misfit),
    gap.std.error = sqrt(study$gap + study$misfit(study$planned_gap)), detectable.gap = gap,
    break.even = round(break_even(plan, at, gap)), row.names = NULL
  )
}

#' @rdname plan_study
#' @export
print.study_plan <- function(x, ...) {
  check_dots(..., harmless = print_arguments)
  shown <- lapply(x, function(column) {
    if (!is.numeric(column)) {
      return(column)
    }
    whole <- all(column == round(column), na.rm = TRUE)
    text <- if (whole) big(column) else formatC(column, digits = 2, format = "fg", flag = "#")
    replace(text, is.na(column), "")
  })
  short <- c(std.error = "s.e.", gap.std.error = "gap s.e.", detectable.gap = "detectable")
  names(shown) <- ifelse(names(x) %in% names(short), short[names(x)], names(x))
  print(list2DF(shown), row.names = FALSE)
  few <- unique(x$group[x$design != "imputed" & x$m * x$share < 30])
  if (length(few) > 0) {
    print_fields("Rough, with under 30 members of known race" = toString(few))
  }
  invisible(x)
}

#' @rdname plan_study
#' @export
plot.study_plan <- function(x, ...) {
  plan <- upgrade_plan(attr(x, "plan"))
  if (is.null(plan) || NROW(x$n) == 0) abort("{.arg x} must have all its columns, and some rows.")
  n <- max(x$n)
  m <- exp(seq(log(min(x$m, max(1, n / 1000))), log(n), length.out = 50))
  curves <- planned_rows(plan, n, m)
  curves <- curves[curves$group %in% x$group & is.finite(curves$detectable.gap), ]
  if (nrow(curves) == 0) abort("{.arg x} has no group with a gap to plot.")
  labels <- c(imputed = paste(big(n), "imputed"), known = "known race alone", both = "both")
  curves$design <- factor(curves$design, names(labels), labels)
  curves$group <- in_order(curves$group)
  lines <- mapped(x = "m", y = "detectable.gap", colour = "design", linetype = "design")
  plot <- ggplot2::ggplot(curves, lines) +
    ggplot2::geom_vline(xintercept = unique(x$m), colour = "grey80") + ggplot2::geom_line() +
    ggplot2::scale_x_log10(labels = big) + ggplot2::scale_y_log10(labels = big) +
    ggplot2::scale_colour_manual(values = series_colours) + ggplot2::facet_wrap("group") +
    ggplot2::labs(x = "Records with known race", y = paste("Detectable gap to", plan$reference))
  draw(plot + plot_theme(), ...)
}
