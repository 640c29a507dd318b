# The gaps that a planned study's default intervals would detect.

# For each row of `at` (a design, a group, n and m): the variances of the group's `mean`, the
# reference's `base` mean and their `gap`; how the first and last grow with the variance of the
# group's own outcome, and with the squared gap (`blur`); the part of a true gap that is `seen`; and
# the variance that `misfit()` adds to a gap, and at the `planned_gap` to the mean.
planned_study <- function(plan, at) {
  unit <- plan$unit
  base <- match(plan$reference, plan$groups)
  imputed <- at$design == "imputed"
  in_design <- function(column, group = at$group) {
    of <- function(design) unit[[design]][group, column]
    scarcity <- function(kind) finite_or(unit$scarcity[[kind]][group] %||% 0, 0)
    scarce <- ifelse(at$n < least_banded_records, scarcity("whole"), scarcity("banded"))
    data.table::fcase(
      imputed, (1 + 2 * scarce / at$n) * of("imputed") / at$n,
      at$design == "known", of("known") / at$m,
      at$design == "both", of("known") / at$n + (1 / at$m - 1 / at$n) * of("unexplained")
    )
  }
  df <- function(group) {
    terms <- ifelse(imputed, at$n * unit$terms$imputed[group], at$m * unit$terms$known[group])
    if (is.null(unit$rate)) pmax(1, terms - 1) else Inf
  }
  misfit <- function(gap) (unit$misfit$scale %||% 0)^2 * gap^2 + unit$misfit$names %||% 0
  gaps <- if (is.null(unit$rate)) 0 * unit$share else unit$rate - unit$rate[base]
  # A shift leaves the overall mean as it is.
  moves <- (diag(length(gaps)) - unit$share)[-base, , drop = FALSE]
  list(
    misfit = function(gap) imputed * misfit(gap), planned_gap = gaps[at$group],
    mean_misfit = imputed * colSums(moves^2 * misfit(gaps[-base]))[at$group],
    mean = in_design("mean"), base = in_design("mean", rep(base, nrow(at))),
    gap = replace(in_design("gap"), at$group == base, NA), mean_growth = in_design("mean_growth"),
    gap_growth = in_design("gap_growth"), mean_blur = in_design("mean_blur"),
    gap_blur = in_design("gap_blur"), seen = ifelse(imputed, unit$seen[at$group], 1),
    own = ifelse(imputed, unit$own[at$group], 1), rate = unit$rate[at$group],
    base_rate = unit$rate[base], everyone = sum(unit$rate * unit$share), df = df(at$group),
    base_df = df(rep(base, nrow(at)))
  )
}

# The logarithm of how many times as large a true `gap` is as it must be: the interval has to
# exclude zero even at the estimate that is exceeded with the planned power.
detection <- function(study, gap, test) {
  change <- function(gap) {
    rate <- pmin(1, study$base_rate + pmax(0, gap))
    if (is.null(study$rate)) 0 else rate * (1 - rate) - study$rate * (1 - study$rate)
  }
  squared <- function(gap) gap^2 - if (is.null(study$rate)) 0 else (study$rate - study$base_rate)^2
  gap_variance <- function(gap) {
    pmax(0, study$gap + study$gap_growth * change(gap) + study$gap_blur * squared(gap))
  }
  shortfall <- test$power * sqrt(gap_variance(gap) + study$misfit(gap))
  estimate <- study$seen * gap - shortfall
  shown <- estimate / study$seen
  growth <- study$mean_growth * change(shown) + study$mean_blur * squared(gap)
  variance <- pmax(0, study$mean + growth)
  together <- variance + study$base - gap_variance(shown) - study$gap_blur * (gap^2 - shown^2)
  correlation <- finite_or(together / (2 * sqrt(variance * study$base)), 0)
  rows <- list(
    own = planned_estimates(study, estimate, variance, study$own, study$df),
    base = planned_estimates(study, 0 * estimate, study$base, 1, study$base_df)
  )
  correlations <- over_pairs(2, function(...) list(replicates = correlation, weights = correlation))
  limits <- combined_limits(compare_gaps(), rows, correlations, rep(test$z, length(estimate)))
  reach <- sqrt((estimate - limits[, 1])^2 + test$z^2 * study$misfit(estimate))
  log(study$seen * gap / pmax(1e-300, reach + shortfall))
}

# Rows of the interval table, for estimates that are `above` the reference's mean.
planned_estimates <- function(study, above, variance, own, df) {
  is_rate <- !is.null(study$rate)
  level <- (study$base_rate %||% 0) + above
  rows <- list(
    estimate = level, level = level, single = sqrt(variance), error = sqrt(variance), origin = 0,
    unit = 1, everyone = study$everyone, linear = 1 * is_rate, quadratic = 1 - 2 * is_rate,
    own = own, dispersion = 1 * is_rate, certain = 1 * is_rate, shifted = FALSE, common = 0,
    common_df = Inf, design_effect = 1, df = df, correction = 1, presumed = FALSE
  )
  rows <- lapply(rows, rep_len, length(level))
  c(rows, list(size = pmax(1e-9, record_variance(rows) / variance)))
}

# The m at which known race alone detects each `gap`.
break_even <- function(plan, at, gap) {
  alone <- function(m) planned_study(plan, replace(at, c("design", "m"), list("known", m)))
  normal <- alone(1)$gap * ((plan$test$z + plan$test$power) / gap)^2
  root_near(normal, function(m) detection(alone(m), gap, plan$test))
}

# Where a rising `f` is zero, starting from the figure of `normal` theory.
root_near <- function(normal, f) {
  wanted <- is.finite(normal) & normal > 0
  root <- rising_root(function(x) finite_or(f(exp(x) * normal), 0), c(-10, 10), wanted) * wanted
  normal * ifelse(root < 10, exp(root), Inf)
}
