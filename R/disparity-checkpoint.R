# Saves a run's replicates as it goes, and resumes from them; see ?add_replicates.

new_checkpoint <- function(seed, fingerprint, replicates) {
  structure(class = "disparity_checkpoint", list(
    format = stored_format("disparity_checkpoint"), seed = seed, fingerprint = fingerprint,
    replicates = replicates
  ))
}

# list(file, saved), where `saved` is NULL until the file exists.
open_checkpoint <- function(file) {
  if (is.null(file)) {
    return(NULL)
  }
  if (!dir.exists(dirname(check_string(file, "checkpoint")))) {
    abort("The folder of {.arg checkpoint} {.val {file}} does not exist.")
  }
  if (!file.exists(file)) {
    return(list(file = file))
  }
  saved <- tryCatch(readRDS(file), error = identity, warning = identity)
  if (!inherits(saved, "disparity_checkpoint")) {
    abort("{.arg checkpoint} {.val {file}} exists and is not a checkpoint. Choose another file.")
  }
  list(file = file, saved = check_stored(saved, "disparity_checkpoint", "checkpoint"))
}

# The first replicate depends on every setting that the others do, so making it
# again shows whether `run` is from this problem.
is_same_run <- function(run, fit, problem) {
  means <- seq_len(mean_count(fit$statistics))
  if (!ncol(run$dual) %in% c(length(means), nrow(fit$statistics))) {
    return(FALSE)
  }
  again <- run_replicates(problem, fit$seed, 1L, 1L, 1L)
  change <- function(run) {
    c(run$dual[1, means], run$single[1, means]) - fit$statistics$estimate[means]
  }
  isTRUE(all.equal(change(again), change(run), tolerance = 1e-3))
}

resumed_replicates <- function(checkpoint, fit, problem, replicates) {
  saved <- checkpoint$saved
  if (is.null(saved)) {
    return(NULL)
  }
  same <- saved$seed == fit$seed && same_records(saved$fingerprint, fit$fingerprint) &&
    is_same_run(saved$replicates, fit, problem)
  if (!same) {
    abort(
      "{.arg checkpoint} {.val {checkpoint$file}} is from other records, settings or seed.",
      "Delete it to start afresh, or choose another file."
    )
  }
  resized_run(lapply(saved$replicates, utils::head, replicates), nrow(fit$statistics))
}

# Runs rounds that take about the set time, saving after each.
run_with_checkpoint <- function(fit, problem, replicates, threads, tick, checkpoint) {
  run <- resumed_replicates(checkpoint, fit, problem, replicates)
  seconds <- getOption("dualbootstrap.checkpoint_seconds", 60)
  unit <- max(planned_workers(), threads) * batch_size(problem)
  round <- unit
  while ((done <- NROW(run$dual)) < replicates) {
    count <- min(round, replicates - done)
    start <- Sys.time()
    tick_on <- function(n) tick(done + n)
    more <- spread_replicates(problem, fit$seed, done + 1, count, threads, tick_on)
    run <- bind_runs(list(run, more))
    partial <- tempfile(".checkpoint", dirname(checkpoint$file))
    saveRDS(new_checkpoint(fit$seed, fit$fingerprint, run), partial, compress = FALSE)
    file.rename(partial, checkpoint$file)
    elapsed <- max(1e-3, as.double(Sys.time() - start, "secs"))
    round <- unit * max(1, floor(count * seconds / elapsed / unit))
  }
  run
}
