# Runs replicates and adds them to a fit.

# What can happen in a replicate, in the order of db_event in C.
event_names <- c(
  fallback = "a redraw left a record without probability, and it fell back",
  separation = "the training resample was separated or lacked a level, and got a penalty",
  missing_group = "the training resample lacked a group",
  unconverged = "a fit did not converge",
  warning = "the learner warned",
  rank = "a cell's probabilities lacked full rank, and it took its subgroup's fit"
)

extend_bootstrap <- function(fit, problem, replicates, threads, checkpoint = NULL) {
  done <- NROW(fit$replicates$dual)
  if ((done + replicates) * as.double(length(fit$estimate)) > limits$stored_values) {
    abort(
      "{big(done + replicates)} {.arg replicates} of {big(length(fit$estimate))} estimates are over
       the limit of {big(limits$stored_values)} stored values.",
      "Use fewer replicates, subgroups or outcome levels."
    )
  }
  tick <- progress_ticker(replicates)
  run <- if (is.null(checkpoint)) {
    spread_replicates(problem, fit$seed, done + 1L, replicates, threads, tick)
  } else {
    run_with_checkpoint(fit, problem, replicates, threads, tick, checkpoint)
  }
  fit$replicates <- bind_runs(list(fit$replicates, run))
  if (fit$widen && done == 0) fit$table_errors <- resurvey_errors(problem, fit$seed, threads)
  if (has_replicate_weights(fit)) add_imputation_variance(fit) else fit
}

# A function to call with the number of replicates done. The bar ends with `env`.
progress_ticker <- function(total, env = parent.frame()) {
  if (!show_progress()) {
    return(function(done) NULL)
  }
  bar <- cli::cli_progress_bar("Bootstrap", total = total, auto_terminate = FALSE, .envir = env)
  function(done) cli::cli_progress_update(set = done, id = bar)
}

# list(dual, single, events): a row for each of `count` replicates from `first`.
# `general` turns the fused path off.
run_replicates <- function(problem, seed, first, count, threads, tick = NULL, general = FALSE,
                           lanes = getOption("dualbootstrap.lanes")) {
  collect_garbage(problem$records$n > 5e6)
  control <- list(
    seed = seed, first = first, count = count, threads = threads, tick = tick,
    lanes = lanes, general = general || !fits_in_floats(problem)
  )
  if (!is.null(problem$source$redraw)) {
    return(run_redrawn_in_r(problem, control))
  }
  call_bootstrap(problem, control)
}

call_bootstrap <- function(problem, control) {
  run <- .Call(C_bootstrap, problem, control)
  colnames(run$events) <- names(event_names)
  lapply(run, without_nan)
}

run_redrawn_in_r <- function(problem, control) {
  old <- options(dualbootstrap.threads = control$threads)
  on.exit(options(old))
  warned <- FALSE
  bind_runs(lapply(seq_len(control$count), function(i) {
    replicate <- control$first + i - 1L
    redraw <- problem$source$redraw(problem$source, control$seed, replicate)
    if (!warned && length(redraw$warning) > 0) {
      warned <<- TRUE
      warn("{redraw$warning}")
    }
    problem$source$drawn <- redraw$drawn
    run <- call_bootstrap(
      problem, list(seed = control$seed, first = replicate, count = 1, threads = 1)
    )
    run$events[, names(redraw$events)] <- redraw$events
    if (!is.null(control$tick)) control$tick(i)
    run
  }))
}

# Weights that span too many orders of magnitude would underflow in the lanes.
fits_in_floats <- function(problem) {
  weight <- problem$records$weight
  if (is.null(weight)) {
    return(TRUE)
  }
  least <- min(weight)
  if (least == 0) least <- min(weight[weight > 0])
  least > 1e-12 * max(weight)
}

bind_runs <- function(runs) {
  runs <- Filter(Negate(is.null), runs)
  if (length(runs) == 1) {
    return(runs[[1]])
  }
  lapply(stats::setNames(nm = names(runs[[1]])), function(part) {
    do.call(rbind, lapply(runs, `[[`, part))
  })
}
