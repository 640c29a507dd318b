# What the known races say of the records, and of the other estimators.

# list(known, p.value): the data frame of ?summary.disparity, and Wald's test that the
# probabilities have the same means among the known records and the others.
known_overview <- function(bound, problem) {
  plan <- problem$groups
  p <- unname(merged_columns(fitted_probabilities(problem$source), plan))
  weight <- problem$records$weight %||% rep(1, nrow(p))
  group <- factor(c(NA, plan$target)[bound$group + 1L], seq_along(plan$reported))
  known <- !is.na(group)
  check_known_races(p[known, , drop = FALSE], unclass(group)[known], plan$reported, bound$ethnicity)
  parts <- prop.table(cbind(weight * known, weight * !known), 2)
  means <- crossprod(p, parts)
  table <- data.frame(
    group = plan$reported, known = c(table(group[weight > 0])),
    share = c(tapply(parts[, 1], group, sum, default = 0)), expected = means[, 1],
    expected.others = without_nan(means[, 2]), row.names = NULL
  )
  list(
    known = table, records = sum(weight > 0),
    p.value = equal_means_test(p, parts, means, problem$design$cluster)
  )
}

# `parts` are each record's share of the weight in two sets, and `means` those of p in them.
equal_means_test <- function(p, parts, means, cluster) {
  if (anyNA(means)) {
    return(NA_real_)
  }
  for (k in seq_len(ncol(p))) {
    p[, k] <- parts[, 1] * (p[, k] - means[k, 1]) - parts[, 2] * (p[, k] - means[k, 2])
  }
  if (!is.null(cluster)) p <- rowsum(p, cluster)
  spread <- eigen(crossprod(p), symmetric = TRUE)
  kept <- which(spread$values > max(1e-9 * spread$values[[1]], 1e-24))
  df <- nrow(p) - length(kept)
  if (length(kept) == 0 || df < 1) {
    return(NA_real_)
  }
  apart <- crossprod(spread$vectors[, kept], means[, 1] - means[, 2])
  f <- sum(apart^2 / spread$values[kept]) / length(kept) * df / nrow(p)
  stats::pf(f, length(kept), df, lower.tail = FALSE)
}

# Each comparator's means and gaps, less the fit's own.
comparator_biases <- function(fit) {
  estimators <- rep(c("weighted", "within"), each = 2)
  do.call(rbind, Map(comparator_bias, list(fit), c("means", "gaps"), estimators))
}

comparator_bias <- function(fit, what, estimator) {
  ours <- comparison_view(fit, what)
  theirs <- lapply(ours$inputs, comparator_rows, statistics = fit$statistics, name = estimator)
  signs <- c(1, -1)[seq_along(theirs)]
  inputs <- unname(c(theirs, ours$inputs))
  bias <- new_view(compare_weighted_sum(c(signs, -signs)), fit$statistics, inputs)
  limits <- interval_matrix(bias, fit, "dual", interval = "centered")
  joined_columns(ours$labels, list(
    estimator = rep(estimator, nrow(limits)), what = what,
    estimate = new_view(ours$comparison, fit$statistics, theirs)$estimate, bias = bias$estimate,
    std.error = limits[, 1], conf.low = limits[, 2], conf.high = limits[, 3]
  ))
}

print_known <- function(x, rows, min_count) {
  fit <- x$fit
  known <- x$known
  is_small <- known$known > 0 & known$known < min_count
  unknown <- fit$overview$records - sum(known$known)
  # Their total, or their shares of it, would give a small count away.
  if (any(is_small, hides_size(fit), unknown > 0 && unknown < min_count)) {
    writeLines("\nKnown race")
    known$known[is_small | !any(is_small)] <- known$share <- NA
  } else {
    writeLines(paste0("\nKnown race: ", big(sum(known$known)), " of ", big(fit$overview$records)))
  }
  print(row.names = FALSE, list2DF(list(
    group = known$group, known = big(known$known), share = percent(known$share, 1),
    expected = percent(known$expected, 1), expected.others = percent(known$expected.others, 1)
  )))
  writeLines("The race model alone gives the expected shares, among these and the others.")
  p <- x$reporters.p.value
  if (!is.na(p)) {
    verdict <- if (p < 0.05) "differ" else "do not differ plainly"
    shown <- if (p < 0.001) "p < 0.001" else paste("p =", signif(p, 2))
    writeLines(paste0("Their names and places ", verdict, " from the others' (", shown, ")."))
  }
  if (!is.null(x$bias)) print_biases(x, rows, min_count)
}

print_biases <- function(x, rows, min_count) {
  fit <- x$fit
  blank <- shown_view(comparison_view(fit, "gaps"), fit, min_count = min_count)$blank
  # Columns are taken by place, since a subgroup may have the name of one.
  labels <- seq_len(ncol(fit$subgroups) + 2)
  values <- x$bias[-labels]
  names(values) <- c("estimator", "what", "theirs", result_columns[3:6])
  for (estimator in c("weighted", "within")) {
    gaps <- values$what == "gaps" & values$estimator == estimator
    table <- cbind(x$bias[labels], values[4:7])[gaps, ]
    table[blank, -labels] <- NA
    writeLines(c("", paste0("Bias of the ", estimator, " estimator's gaps, by the known races")))
    print_estimates(table, fit, 2, rows, heading = "bias")
  }
}
