# Saves a run's replicates as it goes, and resumes from them; see ?add_replicates.

new_checkpoint <- function(seed, fingerprint, replicates) {
  structure(class = "disparity_checkpoint", list(
    format = stored_format("disparity_checkpoint"), seed = seed, fingerprint = fingerprint,
    replicates = replicates, digest = checkpoint_digest(seed, replicates)
  ))
}

checkpoint_digest <- function(seed, replicates) .Call(C_digest, c(list(seed), replicates))

# list(file, saved), where `saved` is NULL until the file exists.
open_checkpoint <- function(file) {
  if (is.null(file)) {
    return(NULL)
  }
  if (!dir.exists(dirname(check_string(file, "checkpoint")))) {
    abort_stored("The folder of {.arg checkpoint} {.val {file}} does not exist.")
  }
  list(file = file, saved = if (file.exists(file)) read_checkpoint(file))
}

read_checkpoint <- function(file) {
  refuse <- function(...) {
    abort_stored(
      "{.arg checkpoint} {.val {file}} exists and is not a checkpoint, or is a damaged one.",
      "Choose another file."
    )
  }
  saved <- tryCatch(readRDS(file), error = identity, warning = identity)
  if (!inherits(saved, "disparity_checkpoint")) refuse()
  saved <- tryCatch(check_stored(saved, "disparity_checkpoint", "checkpoint"), simpleError = refuse)
  whole <- is.list(saved$replicates) && length(saved$replicates) == 3 &&
    identical(saved$digest, checkpoint_digest(saved$seed, saved$replicates))
  if (whole) saved else refuse()
}

# The first replicate depends on every setting that the others do, so making it
# again shows whether `run` is from this problem.
is_same_run <- function(run, fit, problem) {
  means <- seq_len(mean_count(fit$statistics))
  change <- function(run) {
    c(run$dual[1, means], run$single[1, means]) - fit$statistics$estimate[means]
  }
  again <- hushed(run_replicates(problem, fit$seed, 1L, 1L, 1L))
  ncol(run$dual) >= length(means) && isTRUE(all.equal(change(again), change(run), tolerance = 1e-3))
}

resumed_replicates <- function(checkpoint, fit, problem, replicates) {
  saved <- checkpoint$saved
  same <- saved$seed == fit$seed && same_records(saved$fingerprint, fit$fingerprint) &&
    is_same_run(saved$replicates, fit, problem)
  if (!same) {
    abort_stored(
      "{.arg checkpoint} {.val {checkpoint$file}} is from other records, settings or seed, or from a
       version that gave other results.", "Delete it to start afresh, or choose another file."
    )
  }
  # An earlier version may have kept other statistics or events, and then they are made again.
  widths <- vapply(saved$replicates[c("dual", "events")], ncol, 0L)
  if (all(widths == c(nrow(fit$statistics), length(event_names)))) {
    lapply(saved$replicates, utils::head, replicates)
  }
}

# The file is replaced whole or not at all.
save_checkpoint <- function(saved, file) {
  partial <- tempfile(".checkpoint", dirname(file))
  on.exit(unlink(partial))
  failed <- function(e) {
    abort_stored("{.arg checkpoint} {.val {file}} cannot be written: {conditionMessage(e)}")
  }
  tryCatch(warning = failed, simpleError = failed, {
    saveRDS(saved, partial, compress = FALSE)
    file.rename(partial, file)
  })
}

# Runs rounds that take about the set time, saving after each.
run_with_checkpoint <- function(fit, problem, replicates, threads, tick, checkpoint) {
  run <- if (!is.null(checkpoint$saved)) resumed_replicates(checkpoint, fit, problem, replicates)
  seconds <- getOption("dualbootstrap.checkpoint_seconds", 60)
  unit <- max(planned_workers(), threads) * batch_size(problem)
  round <- unit
  while ((done <- NROW(run$dual)) < replicates) {
    count <- min(round, replicates - done)
    start <- Sys.time()
    tick_on <- function(n) tick(done + n)
    more <- spread_replicates(problem, fit$seed, done + 1, count, threads, tick_on)
    run <- bind_runs(list(run, more))
    save_checkpoint(new_checkpoint(fit$seed, fit$fingerprint, run), checkpoint$file)
    elapsed <- max(1e-3, as.double(Sys.time() - start, "secs"))
    round <- unit * max(1, floor(count * seconds / elapsed / unit))
  }
  run
}
