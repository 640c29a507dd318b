# Warnings that a model has the wrong form, which can invent a gap where a control differs by group.

# The check of a curve looks at no more records than this, so that a misfit must be plain.
most_scored <- 1e5

score_stride <- function(records) ceiling(records$n / most_scored)

# Do the scores of a numeric control's tenths add up to more than chance allows? This is Hosmer and
# Lemeshow's test, with a variance that allows for weights, clusters and overdispersion.
warn_about_curves <- function(problem) {
  model <- problem$model
  rows <- seq.int(1, problem$records$n, by = score_stride(problem$records))
  scores <- problem$means$scores
  cluster <- problem$design$cluster[rows]
  # A sample of counted rows varies as rows do.
  frequency <- if (length(rows) == problem$records$n) problem$records[["frequency"]]
  numbers <- which(model$is_number)
  level <- 1e-4 / (length(numbers) * dim(scores)[[3]])
  is_bent <- function(column) {
    x <- model$columns[[model$exposed + column]]$value[rows]
    bin <- findInterval(x, unique(deciles(x, frequency)), left.open = TRUE)
    misfit <- function(own) binned_misfit(own[1, ], own[2, ], bin, cluster, frequency %||% 1)
    max(bin) > 1 && any(apply(scores, 3, misfit) < level, na.rm = TRUE)
  }
  bent <- model$terms[model$term[Filter(is_bent, numbers)]]
  if (length(bent) > 0) {
    warn("too_simple",
      "The {model$label} model is plainly too simple for {.code {bent}}. What it misses can pass for
       a gap between groups.",
      "Let {cli::qty(bent)}{?it/them} bend, as in {.code splines::ns({bent[[1]]}, 4)}."
    )
  }
}

deciles <- function(x, frequency) {
  if (is.null(frequency)) {
    return(stats::quantile(x, 1:9 / 10, names = FALSE))
  }
  order <- order(x)
  x[order][findInterval(1:9 / 10, cumsum(frequency[order]) / sum(frequency), left.open = TRUE) + 1]
}

# A p-value. Where events are few the scores understate their variance, and the model's serves.
binned_misfit <- function(score, variance, bin, cluster, frequency) {
  squares <- score^2 / frequency
  sums <- rowsum(cbind(score, squares, variance * sum(squares) / sum(variance)), bin)
  spread <- pmax(sums[, 2], sums[, 3])
  if (!is.null(cluster)) {
    cells <- cell_index(list(bin, cluster), length(bin))
    spread <- pmax(spread, rowsum(rowsum(score, cells$index)^2, bin[cells$first]))
  }
  statistic <- sum(sums[, 1]^2 / spread, na.rm = TRUE) * min(1, most_scored / sum(frequency))
  stats::pchisq(statistic, nrow(sums) - 1, lower.tail = FALSE)
}

# A straight line fits a 0/1 outcome badly enough to matter if a logistic model fits it better and
# moves a gap by over half of its standard error.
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

is_zero_or_one <- function(outcome) outcome$rate & outcome$low == 0 & outcome$high == 1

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
