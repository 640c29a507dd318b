# Runs replicates and adds them to a fit.

# What can happen in a replicate, in the order of db_event in C.
event_names <- c(
  fallback = "a redraw left a record without probability, and it fell back",
  separation = "the training resample was separated or lacked a level, and got a penalty",
  missing_group = "the training resample lacked a group",
  unconverged = "a fit did not converge",
  warning = "the learner warned",
  rank = "a cell's probabilities lacked full rank, and it took its subgroup's effects",
  estimator_warning = "the estimator warned",
  unraked = "the probabilities could not be raked to `shares`, and gave no estimate",
  separated_outcome = "a control separated the outcome, and gave no coefficient",
  infinite_group = "a group had no finite coefficient"
)

# Adds any replicates, and what the default interval needs beyond the variance.
with_intervals <- function(fit, problem, replicates, threads, checkpoint = NULL) {
  # Replicate weights have done their work, and need not go to workers.
  problem$design$replicates <- NULL
  if (replicates > 0) {
    # A packing cannot be sent to a worker, which makes its own.
    if (planned_workers() == 0) problem <- with_packing(problem)
    run <- new_replicates(fit, problem, replicates, threads, checkpoint)
    fit$variance <- with_replicates(fit$variance, run)
  }
  if (has_intervals(fit) && is.null(fit$variance$basis)) {
    fit$variance$basis <- interval_basis(fit, problem)
    fit$variance$shifts <- fit_shifts(fit, problem, threads)
    fit$variance <- with_alternative(fit$variance, problem)
  }
  if (replicates > 0 && is.null(fit$variance$table_errors)) {
    fit$variance <- spinning("Table noise", with_table_noise(fit$variance, fit, problem, threads))
  }
  check_fit(fit)
}

new_replicates <- function(fit, problem, replicates, threads, checkpoint) {
  tick <- progress_ticker(replicates)
  if (!is.null(checkpoint)) {
    return(run_with_checkpoint(fit, problem, replicates, threads, tick, checkpoint))
  }
  first <- replicate_count(fit$variance) + 1L
  spread_replicates(problem, fit$seed, first, replicates, threads, tick)
}

# Sorts and packs the records, once for all the runs that follow. `general` turns
# the faster jobs off, and keeps the resamples.
with_packing <- function(problem, general = FALSE) {
  if (is.null(problem$packed)) {
    local_spinner("Sorting the records")
    collect_garbage(problem$records$n * (1 + length(problem$model$columns)) > 5e6)
    general <- general || is_redrawn_in_r(problem)
    problem$summed_design <- if (!is_redrawn_in_r(problem)) summed_design(problem)
    control <- list(general = general, summed = !general && !is.null(problem$summed_design))
    problem$packed <- .Call(C_pack_records, as_resampled(problem), control)
  }
  problem
}

as_resampled <- function(problem) {
  replace(problem, "design", list(problem$summed_design %||% problem$design))
}

is_redrawn_in_r <- function(problem) !is.null(problem$source$redraw)

# The fewest replicates worth making at once: fewer would leave vector lanes idle.
batch_size <- function(problem) {
  if (is_redrawn_in_r(problem) || !is.null(problem$statistic$evaluate)) 1 else 16
}

# list(dual, single, events): a row for each of `count` replicates from `first`.
run_replicates <- function(problem, seed, first, count, threads, tick = NULL, general = FALSE) {
  problem <- with_packing(problem, general)
  control <- list(seed = seed, first = first, count = count, threads = threads, tick = tick)
  # Users' functions read the option.
  withr::local_options(dualbootstrap.threads = threads)
  run <- if (is_redrawn_in_r(problem)) run_redrawn_in_r else call_bootstrap
  told_once(run(problem, control))
}

call_bootstrap <- function(problem, control) {
  # A worker lacks the session's options.
  control$lanes <- getOption("dualbootstrap.lanes", problem$lanes)
  run <- .Call(C_bootstrap, as_resampled(problem), control)
  colnames(run$events) <- names(event_names)
  lapply(run, without_nan)
}

run_redrawn_in_r <- function(problem, control) {
  bind_runs(lapply(seq_len(control$count), function(i) {
    replicate <- control$first + i - 1L
    redraw <- problem$source$redraw(problem$source, control$seed, replicate)
    problem$source$drawn <- redraw$drawn
    just_one <- list(seed = control$seed, first = replicate, count = 1, threads = 1)
    run <- call_bootstrap(problem, just_one)
    run$events[, names(redraw$events)] <- redraw$events
    if (!is.null(control$tick)) control$tick(i)
    run
  }))
}

bind_runs <- function(runs) {
  runs <- Filter(Negate(is.null), runs)
  if (length(runs) > 1) do.call(Map, c(rbind, runs)) else runs[[1]]
}
