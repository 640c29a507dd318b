#' Long runs: more replicates, checkpoints and clusters
#'
#' `add_replicates()` extends a fit, which may have been saved. The result equals
#' that of asking for all the replicates at once with the same seed.
#'
#' @section Checkpoints:
#' With `checkpoint = "file.rds"`, [disparity()] saves its replicates to that file
#' about every `getOption("dualbootstrap.checkpoint_seconds", 60)` seconds. If the
#' run is interrupted, the same call resumes from the file and gives the result
#' that it would have given. A file from other records or settings is an error.
#' The file holds no records, and stays until you delete it.
#'
#' @section Clusters:
#' If a `future::plan()` is set, replicates are shared among its workers, each of
#' which needs this package. The result is identical to that without a plan, on
#' processors with the same vector code (see [dualbootstrap-package]). A worker
#' gets the records once, or once a round with a checkpoint, and uses one thread, so
#' plan a worker for each core. A scheduler without a set number of workers gets 16
#' jobs. A lost worker is an error. In a forked process, such as one from
#' `parallel::mclapply()`, one thread is used.
#'
#' @param fit A fit from [disparity()].
#' @param data Data frame: the records that it was fitted to, which it does not hold.
#' @param replicates Whole number of replicates to add.
#' @inheritParams disparity
#' @return The fit, with more replicates.
#' @examples
#' race <- race_bisg("surname", "zip", resample_names = FALSE)
#' fit <- disparity(approved ~ 1, simulated_loans, race, replicates = 100, seed = 1)
#' glance(add_replicates(fit, simulated_loans, 400))
#' @export
add_replicates <- function(fit, data, replicates,
                           threads = getOption("dualbootstrap.threads", 2L)) {
  check_stored(fit, "disparity", "fit", "disparity")
  if (fit$method == "sandwich") abort("{.arg fit} uses the sandwich, which has no replicates.")
  replicates <- check_whole(replicates, 1, limits$replicates - NROW(fit$replicates$dual))
  threads <- check_whole(threads, 1)
  fit$seed <- resolve_seed(fit$seed)
  fit <- extend_bootstrap(fit, fitted_problem(fit, data), replicates, threads)
  warn_about_fit(fit)
  fit
}

# The saved state, or NULL if there is none yet.
read_checkpoint <- function(file) {
  if (is.null(file)) {
    return(NULL)
  }
  if (!dir.exists(dirname(check_string(file, "checkpoint")))) {
    abort("The folder of {.arg checkpoint} {.val {file}} does not exist.")
  }
  if (!file.exists(file)) {
    return(NULL)
  }
  saved <- tryCatch(readRDS(file), error = identity, warning = identity)
  if (!inherits(saved, "disparity_checkpoint")) {
    abort("{.arg checkpoint} {.val {file}} exists and is not a checkpoint. Choose another file.")
  }
  check_stored(saved, "disparity_checkpoint", "checkpoint", "disparity")
}

# The first replicate depends on every setting that the others do, so making it
# again shows whether a checkpoint is from this run.
resumed_replicates <- function(saved, fit, problem, replicates, file) {
  if (is.null(saved)) {
    return(NULL)
  }
  rows <- function(n) lapply(saved$replicates, utils::head, n)
  same <- saved$seed == fit$seed && same_records(saved$fingerprint, fit$fingerprint)
  if (same) {
    again <- run_replicates(problem, fit$seed, 1L, 1L, 1L)
    change <- function(run) c(run$dual, run$single) - fit$estimate
    same <- isTRUE(all.equal(change(again), change(rows(1)), tolerance = 1e-3))
  }
  if (!same) {
    abort(
      "{.arg checkpoint} {.val {file}} is from other records, settings or seed.",
      "Delete it to start afresh, or choose another file."
    )
  }
  rows(replicates)
}

# Runs rounds that take about the set time, saving after each.
run_with_checkpoint <- function(fit, problem, replicates, threads, tick, file) {
  run <- resumed_replicates(read_checkpoint(file), fit, problem, replicates, file)
  seconds <- getOption("dualbootstrap.checkpoint_seconds", 60)
  unit <- max(planned_workers(), threads) * if (is.null(problem$source$redraw)) 16 else 1
  round <- unit
  while ((done <- NROW(run$dual)) < replicates) {
    count <- min(round, replicates - done)
    start <- Sys.time()
    more <- spread_replicates(
      problem, fit$seed, done + 1, count, threads, function(n) tick(done + n)
    )
    run <- bind_runs(list(run, more))
    state <- list(
      format = format_version, seed = fit$seed, fingerprint = fit$fingerprint, replicates = run
    )
    partial <- tempfile(".checkpoint", dirname(file))
    saveRDS(structure(state, class = "disparity_checkpoint"), partial, compress = FALSE)
    file.rename(partial, file)
    elapsed <- max(1e-3, as.double(Sys.time() - start, "secs"))
    round <- unit * max(1, floor(count * seconds / elapsed / unit))
  }
  run
}
