# The model behind adjusted means and rates, and its rows of statistics;
# see src/core/statistic/model.h.

# Without a `family`, a fit keeps its coefficients and what they explain only up to this many rows.
most_table_rows <- 20000

# A model is its row of `families`, what control_columns() gives, and
#   exposed       is the first of the `columns` an exposure?
#   shares_slopes have the subgroups one set of them?
#   tabulates     does the fit keep its coefficients, and what explains its gaps?
#   regressed     is it fitted to the memberships, and not from the groups' means?
#   many_levels   has it too many levels to expand?
#   is_linear     1 for each outcome column that has a linear model instead; NULL if none has
#   is_multinomial   for each such column
bound_model <- function(settings, data, records, groups, knots = list()) {
  exposure <- if (!is.null(settings$exposure)) exposure_values(settings, data)
  controls <- control_columns(settings, data, records, exposure$observed, knots)
  model <- c(family_of(settings), controls)
  linear <- settings$family[["linear"]][outcome_columns(records$outcomes)$outcome]
  model$is_linear <- if (!is.null(linear)) 1L * linear
  check_control_size(records, length(model$columns))
  model$exposed <- !is.null(exposure)
  model$shares_slopes <- isTRUE(settings$shared_slopes) && records$subgroups > 1
  model$is_multinomial <- is_multinomial(model, records$outcomes)
  if (any(model$is_multinomial)) check_multinomial(model, records$outcomes, length(groups$reported))
  if (model$exposed) {
    time <- as_column(exposure$value, "exposure", records, model$used)
    model$columns <- c(list(time), model$columns)
  }
  per_fit <- length(model$names) + length(groups$reported) * (length(model$terms) + 3)
  model$rows <- as.double(per_fit) * records$subgroups * column_count(records)
  model$many_levels <- model$expanded > limits$controls
  if (model$many_levels) check_whole_rows(settings$estimator, "A model with so many levels")
  c(model, fitting_plan(model, settings))
}

fitting_plan <- function(model, settings) {
  asked <- !is.null(settings$family) || is_curved(settings)
  tabulates <- is.null(untabulated(settings)) && (asked || model$rows <= most_table_rows)
  groups_alone <- tabulates && is.null(settings$controls)
  regressed <- is_curved(settings) || length(model$factors) > 0 || groups_alone ||
    model$shares_slopes
  list(tabulates = tabulates, regressed = regressed)
}

# What would give a fit its coefficients, if its settings rule them out; otherwise NULL.
untabulated <- function(fit) {
  if (!is_of_means(fit) || !can(fit$estimator, "memberships")) {
    "They need an estimator of means that has memberships, such as \"within\"."
  } else if (is.null(fit$controls) && is.null(fit$family)) {
    "Give `controls`, or a `family` such as \"gaussian\"."
  } else if (!can(variance_method(fit), "regression")) {
    "Use method = \"bootstrap\"."
  }
}

# The `group`, `control` and `part` of each of one outcome's coefficients, or of what its terms
# explain, in one subgroup. NULL for any other part.
model_labels <- function(part, problem) {
  model <- problem$model
  groups <- problem$groups$reported
  if (part == "explained") {
    terms <- c(model$terms, if (model$link != "identity") "(remainder)")
    list(group = rep(groups, each = length(terms)), control = terms)
  } else if (part == "coefficient") {
    # Absorbed levels leave the intercept without a meaning.
    intercept <- if (length(model$factors) > 0) "arbitrary" else part
    of_groups <- ifelse(seq_along(groups) == baseline_group(problem), "baseline", part)
    list(
      group = c(NA, groups, rep(NA, length(model$names))),
      control = c("(Intercept)", rep(NA, length(groups)), model$names),
      part = c(intercept, of_groups, rep(part, length(model$names)))
    )
  }
}

# The statistics, with other parts for those that mean nothing or cannot be trusted.
with_sound_parts <- function(statistics, problem) {
  columns <- outcome_columns(problem$records$outcomes)
  is_of <- function(chosen) statistics$outcome %in% columns$name[chosen]
  is_linear <- is_of(problem$model$is_linear == 1)
  # A multinomial model's coefficients are against its first level.
  several <- problem$model$is_multinomial
  is_idle <- statistics$part == "odds_scale" & (is_linear | is_of(several)) |
    statistics$part == "coefficient" & is_of(several & !duplicated(columns$outcome))
  statistics$part[is_idle] <- "arbitrary"
  if (has_small_levels(problem)) {
    statistics$part[!is_linear & statistics$part %in% c("coefficient", "odds_scale")] <- "withheld"
  }
  statistics
}

# The columns of unknown_outcomes() that a model changes, for the statistics `own`, whose places
# among the details are in `column`.
modelled_outcomes <- function(known, own, column, problem) {
  model <- problem$model
  details <- problem$means$details
  adjusted <- own$part %in% c("mean", "rest") & !is.null(details$unexplained)
  known$unexplained[adjusted] <- details$unexplained[column][adjusted]
  if (!is.null(model) && model$link != "identity") {
    curved <- adjusted & !column[, 3] %in% which(model$is_linear == 1)
    known$stretch[curved] <- margin_stretch(own, column, problem)[curved]
  }
  if (isTRUE(model$exposed)) as_counts(known, own, problem$means$parts) else known
}

# Imputed race leaves noise in a group's own variance, which is taken to be at least that noise.
margin_stretch <- function(own, column, problem) {
  details <- problem$means$details
  group <- match(own$group, problem$groups$reported)
  variance <- function(group) details$variance[cbind(group, column[, -1, drop = FALSE])]
  at <- cbind(group, own$subgroup, own$number)
  unit <- typical_weights(problem$records)[own$subgroup]
  noise <- sqrt(details$inflation[at] * unit / problem$means$parts$count[at])
  relative <- pmax(variance(group) / variance(length(problem$groups$reported) + 1), pmin(noise, 1))
  if (problem$model$shares_slopes) relative <- relative / pooling_stretch(column, problem)
  varies <- own$part == "mean" & problem$model$family != "Gamma" & is.finite(relative)
  ifelse(varies, 1 / pmin(pmax(relative, 1e-9), 10), 1)
}

# How many times as large the outcome's variance is at a subgroup's margins over all the records as
# at its own mean.
pooling_stretch <- function(column, problem) {
  parts <- problem$means$parts
  count <- pmax(parts$count[, , outcome_columns(problem$records$outcomes)$outcome, drop = FALSE], 0)
  margin <- colSums(count * parts$mean, na.rm = TRUE) / colSums(count, na.rm = TRUE)
  variance <- function(x) if (problem$model$family == "binomial") x * (1 - x) else x
  own <- problem$means$details$centre[column]
  ratio <- variance(margin[column[, -1, drop = FALSE]]) / variance(own)
  ifelse(is.finite(ratio) & ratio > 0, ratio, 1)
}

# Events in some time vary as Poisson's do, and what they vary beyond that grows with the square of
# their rate, as for the negative binomial. With no events at all, half of one stands in.
as_counts <- function(known, own, parts) {
  time <- colSums(parts$time, na.rm = TRUE)[cbind(own$subgroup, own$number)]
  per_record <- time_per_record(parts, own)
  none <- which(!known$mean > 1e-12 / per_record)
  known$mean[none] <- 0.5 / time[none]
  known$sd[none] <- sqrt(known$mean / per_record)[none]
  known$skew[none] <- 1
  poisson_part <- known$mean / (per_record * known$sd^2)
  replace(known, "zero", list(pmin(1, pmax(known$zero, poisson_part, na.rm = TRUE))))
}

# The mean exposure in each statistic's subgroup; 1 without one.
time_per_record <- function(parts, own) {
  total <- function(x) colSums(x, na.rm = TRUE)[cbind(own$subgroup, own$number)]
  total(parts$time %||% parts$count) / total(parts$count)
}
