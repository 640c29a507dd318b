# Estimators that R evaluates. The C core resamples and redraws as for any other,
# and calls back for each sample; see src/call-function.c.

# The bound estimator for `compute(probabilities, weights)`, which gives `size`
# numbers. `name` is what messages call it.
bind_in_r <- function(compute, size, problem, name = "The estimator") {
  list(
    kind = "function", evaluate = evaluate_in_r, compute = compute, size = size, name = name,
    groups = problem$groups, seed = problem$seed %||% 0, where = "on the full sample",
    stage = "in replicate"
  )
}

# list(values, warnings) for list(probabilities, weights, replicate).
evaluate_in_r <- function(bound, sample) {
  where <- if (sample$replicate > 0) paste(bound$stage, sample$replicate) else bound$where
  if (is_merged(bound$groups)) {
    sample$probabilities <- sample$probabilities %*% membership(bound$groups)
  }
  colnames(sample$probabilities) <- bound$groups$reported
  run <- collect_warnings(tryCatch(
    with_own_seed("estimator", bound$seed, sample$replicate, {
      as.double(bound$compute(sample$probabilities, sample$weights))
    }),
    error = function(e) abort("{bound$name} failed {where}: {conditionMessage(e)}")
  ))
  warnings <- length(run$warnings)
  source <- paste("estimator", if (sample$replicate > 0) "in replicates")
  if (warnings > 0) warn_once(source, "{bound$name} warned {where}: {run$warnings[[1]]}")
  list(values = finite_or_na(run$value), warnings = warnings)
}

finite_or_na <- function(x) replace(x, !is.finite(x), NA)
