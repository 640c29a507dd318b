# A numeric control bends where the records show that a straight line misfits, since what a model
# misses can pass for a gap. The bends are chosen once, on the full sample and without race.

# A control that still misfits gets the next of these numbers of degrees of freedom.
bend_sizes <- c(4, 8, 16)

# The chance that a straight control is bent.
bend_level <- 0.001

with_bends <- function(model, settings, data, records, groups, cluster) {
  numbers <- model$numbers
  fit <- if (length(numbers) > 0) race_free_fit(model, records)
  counts <- rep_len((model$used %||% TRUE) * (records[["frequency"]] %||% 1), records$n)
  knots <- list()
  for (size in bend_sizes) {
    numbers <- Filter(function(x) is_bent(x, fit, counts, 2.5 * size, cluster), numbers)
    wanted <- utils::modifyList(knots, lapply(numbers, spline_knots, counts, size))
    if (identical(wanted, knots) || model$expanded + size * length(numbers) > limits$controls) break
    bent <- bound_model(settings, data, records, groups, wanted)
    refit <- race_free_fit(bent, records)
    # A spline can separate an outcome at a cutoff.
    if (refit$failures > fit$failures) break
    model <- bent
    fit <- refit
    knots <- wanted
  }
  if (length(knots) > 0) {
    inform("bends",
      "The records show a bend in {.code {names(knots)}}, so {?it is/each is} a natural spline.",
      "For a straight line, write {.code I({names(knots)[[1]]})}."
    )
  }
  model[names(model) != "numbers"]
}

# list(scores, failures). Each outcome column that the model leaves something of has its records'
# scores, their squares and the model's variances. Fits fail if they separate or do not converge.
race_free_fit <- function(model, records) {
  everyone <- data.frame(all = rep(1, records$n), none = 0)
  race <- settled_race(race_fixed(names(everyone)), everyone)
  records$groups <- 2L
  model[c("regressed", "tabulates")] <- list(TRUE, FALSE)
  problem <- list(
    records = records, source = race_source(race, everyone), groups = group_plan(race$groups),
    reference = 1L, model = model
  )
  problem$blocks <- lapply(
    outcome_blocks(problem, FALSE, FALSE), c, list(estimator = list(kind = "weighted"))
  )
  means <- fit_means(problem, scores = TRUE)
  left <- colSums(matrix(means$details$unexplained, records$subgroups) > 1e-9, na.rm = TRUE) > 0
  scores <- function(column) {
    score <- means$scores[1, , column]
    squares <- score^2 / (records[["frequency"]] %||% 1)
    cbind(score, squares, proportions(means$scores[2, , column]) * sum(squares))
  }
  list(
    scores = lapply(which(left), scores),
    failures = sum(named_events(means)[c("separated_outcome", "unconverged")])
  )
}

# Do the scores of a control's `bins` add up to more than chance allows? This is Hosmer and
# Lemeshow's test, with a variance that allows for weights, clusters and overdispersion.
is_bent <- function(x, fit, counts, bins, cluster) {
  rows <- evenly_spaced(which(counts > 0), 3e4)
  edges <- unique(counted_quantiles(x[rows], counts[rows], seq_len(bins - 1) / bins))
  bin <- findInterval(x, edges, left.open = TRUE)
  # The mass at an end can leave no edge between the other values.
  if (length(edges) < 3) bin <- findInterval(x, spline_knots(x, counts, bins), left.open = TRUE)
  p_values <- vapply(fit$scores, binned_misfit, 0, bin, cluster)
  max(bin) > 1 && any(p_values < bend_level / length(p_values), na.rm = TRUE)
}

# A p-value. Where events are few the scores understate their variance, and the model's serves.
binned_misfit <- function(scores, bin, cluster) {
  sums <- rowsum(scores, bin)
  spread <- pmax(sums[, 2], sums[, 3])
  if (!is.null(cluster)) {
    cells <- cell_index(list(bin, cluster), length(bin))
    spread <- pmax(spread, rowsum(rowsum(scores[, 1], cells$index)^2, bin[cells$first]))
  }
  stats::pchisq(sum(sums[, 1]^2 / spread, na.rm = TRUE), nrow(sums) - 1, lower.tail = FALSE)
}

# The outer ones leave far records on a straight line. If most records share a value, the knots are
# spread over the distinct values.
spline_knots <- function(x, counts, size) {
  at <- c(0.01, seq_len(size - 1) / size, 0.99)
  knots <- unique(counted_quantiles(x, counts, at))
  if (length(knots) > 2) {
    return(knots)
  }
  values <- unique(x[counts > 0])
  unique(counted_quantiles(values, rep(1, length(values)), at))
}

spline_columns <- function(x, knots) {
  ends <- c(1, length(knots))
  basis <- splines::ns(x, knots = knots[-ends], Boundary.knots = knots[ends])
  matrix(basis, length(x), dimnames = list(NULL, sprintf(" (spline %d)", seq_len(ncol(basis)))))
}
