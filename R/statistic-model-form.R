# A factor of several levels has a linear model by default, which can invent a gap where a control
# differs by group.

# A straight line fits a factor's level badly enough to matter if a logistic model fits it better
# and moves a gap by over half of its standard error.
warn_about_straight_line <- function(settings, problem, support) {
  unasked <- is.null(settings$family) && !is.null(settings$controls) && !is_curved(settings)
  steep <- if (unasked && !can(settings$estimator, "own adjustment")) steep_lines(problem)
  if (!any(steep)) {
    return(invisible())
  }
  linear <- problem$means
  logistic <- logistic_means(problem)
  groups <- length(problem$groups$reported)
  by_group <- function(x) rep(c(x), each = groups)
  base <- groups * by_group(seq_along(steep) - 1) + baseline_group(problem)
  gaps <- lapply(list(linear, logistic), function(x) c(x$parts$mean) - x$parts$mean[base])
  moved <- abs(gaps[[1]] - gaps[[2]])
  inflation <- c(linear$details$inflation[, , outcome_columns(problem$records$outcomes)$outcome])
  left <- linear$details$unexplained * linear$parts$spread^2
  variance <- by_group(left) * (1 + inflation) / support$count
  sound <- support$count >= 30 & !support$weak & is.finite(c(logistic$details$intercept))
  better <- by_group(steep & logistic$details$unexplained < linear$details$unexplained)
  matters <- better & sound & sound[base] & moved^2 > (variance + variance[base]) / 4
  for (row in which.max(ifelse(matters, moved, NA))) {
    own <- problem$statistic$statistics[row, ]
    warn("straight_line",
      "A straight line fits {.val {own$outcome}} badly, which can invent a gap or hide one. That of
       {.val {own$group}} is {signif(gaps[[1]][[row]], 2)}, but {signif(gaps[[2]][[row]], 2)} by a
       logistic model, which fits better.",
      "Use {.code family = \"binomial\"}, or {.code family = \"gaussian\"} to keep the line."
    )
  }
}

# For each subgroup and column. A line that moves a rate little is near enough to any curve.
steep_lines <- function(problem) {
  binary <- is_zero_or_one(outcome_columns(problem$records$outcomes))
  rate <- c(problem$means$details$centre)
  explained <- (1 - c(problem$means$details$unexplained)) * rate * (1 - rate)
  steep <- explained > (pmin(rate, 1 - rate) / 4)^2
  rep(binary, each = problem$records$subgroups) & steep %in% TRUE
}

# Any other outcome becomes zero, which takes no time to fit.
logistic_means <- function(problem) {
  logistic <- family_of(list(family = stats::binomial()))
  problem$model[names(logistic)] <- logistic
  problem$model[c("regressed", "tabulates")] <- list(TRUE, FALSE)
  problem["start"] <- list(NULL)
  zero <- function(outcome) {
    if (!is_zero_or_one(outcome)) outcome[c("value", "centre")] <- list(0 * outcome$value, 0)
    outcome
  }
  problem$blocks <- lapply(problem$blocks, function(block) {
    shown <- seq_along(block$outcomes)
    block$records$outcomes[shown] <- lapply(block$records$outcomes[shown], zero)
    block
  })
  fit_means(problem)
}
