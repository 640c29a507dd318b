# Statistics that R evaluates. The C core resamples, redraws and makes the memberships, and calls
# back for each sample; see src/call-function.c.

# The bound statistic for `compute(memberships, weights)`, which gives `size`
# numbers. `name` is what messages call it.
bind_in_r <- function(compute, size, problem, name = "The statistic") {
  list(
    kind = "function", evaluate = evaluate_in_r, compute = compute, size = size, name = name,
    groups = problem$groups, seed = problem$seed %||% 0, where = "on the full sample",
    stage = "in replicate"
  )
}

# Its values in the full sample.
evaluate_in_full <- function(bound, problem) {
  sample <- list(
    memberships = .Call(C_memberships, problem),
    weights = problem$blocks[[1]]$records$weight %||% rep(1, problem$records$n), replicate = 0
  )
  evaluate_in_r(bound, sample)$values
}

# list(values, warnings) for list(memberships, weights, replicate).
evaluate_in_r <- function(bound, sample) {
  where <- if (sample$replicate > 0) paste(bound$stage, sample$replicate) else bound$where
  memberships <- merged_columns(sample$memberships, bound$groups)
  run <- collect_warnings(tryCatch(
    with_own_seed("estimator", bound$seed, sample$replicate, {
      as.double(bound$compute(memberships, sample$weights))
    }),
    error = function(e) abort_user("{bound$name} failed {where}: {conditionMessage(e)}")
  ))
  warnings <- length(run$warnings)
  id <- if (sample$replicate > 0) "statistic_in_replicates" else "statistic"
  if (warnings > 0) warn(id, "{bound$name} warned {where}: {run$warnings[[1]]}", once = TRUE)
  list(values = finite_or(run$value, NA), warnings = warnings)
}
