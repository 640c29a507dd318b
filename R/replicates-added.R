#' Long runs: more replicates, checkpoints and clusters
#'
#' `add_replicates()` extends a fit, which may have been saved. The result equals
#' that of asking for all the replicates at once with the same seed. A fit or checkpoint from an
#' earlier version is continued only if this version gives its estimates.
#'
#' @section Checkpoints:
#' With `checkpoint = "file.rds"`, [disparity()] saves its replicates about every
#' `getOption("dualbootstrap.checkpoint_seconds", 60)` seconds. After an interruption, the same call
#' resumes from the file, with the same result. A file that is damaged, or from other records or
#' settings, is an error. It holds no records, and stays until you delete it.
#'
#' @section Clusters:
#' If a `future::plan()` is set, replicates are shared among its workers, each of which needs this
#' package. The result is identical to that without a plan, on processors with the same vector code
#' (see [dualbootstrap-package]). A worker gets the records once, or once a round with a checkpoint,
#' and uses one thread, so plan a worker for each core. A scheduler without a set number of workers
#' gets 16 jobs. A lost worker is an error, as is one that lacks this version of the package. In a
#' forked process, such as one from `parallel::mclapply()`, one thread is used.
#'
#' @param fit A fit from [disparity()].
#' @param data Data frame: the records that it was fitted to, which it does not hold.
#' @param replicates Whole number of replicates to add.
#' @inheritParams disparity
#' @param race The fit's race model, for a saved fit whose call no longer finds it
#'   ([disparity-privacy]).
#' @return The fit, with more replicates.
#' @examples
#' race <- race_bisg("surname", "zip")
#' fit <- disparity(approved ~ 1, simulated_loans, race, replicates = 100, seed = 1)
#' glance(add_replicates(fit, simulated_loans, 400))
#' @export
add_replicates <- function(fit, data, replicates,
                           threads = getOption("dualbootstrap.threads", 2L), race = NULL) {
  given <- check_fit(fit)
  if (!is.null(race) && !same_records(held_digest(check_race(race)), race_digest(given))) {
    abort_stored("{.arg race} is not the model that {.arg fit} was made with.", "Use {.fn update}.")
  }
  fit <- whole_fit(unstandardized(given), data, list(race = race))
  if (!can(variance_method(fit), "replicates")) {
    abort("{.arg fit} uses the {fit$method}, which has no replicates.")
  }
  faults <- note_sentences(fit$notes, "fault")
  if (length(faults) > 0) abort_stored("{.arg fit} cannot be continued.", "{faults[[1]]}")
  done <- replicate_count(fit$variance)
  replicates <- check_whole(replicates, 1, limits$replicates - done)
  threads <- check_whole(threads, 1)
  fit$seed <- resolve_seed(fit$seed)
  data <- records_of(fetched(data, fit))
  estimates <- fitted_problem(fit, data, done + replicates)
  if (fit$version != package_release()) {
    # Its own are made again, so that all are of one method.
    new <- run_disparity(specification_of(fit), data, done + replicates, threads)
    return(standardized_like(with_expressions(new, fit$expressions), given))
  }
  # A user's function may have changed in a way that only its replicates show.
  may_differ <- done > 0 && !is.null(estimates$statistic$functions)
  if (may_differ && !is_same_run(fit$variance$replicates, fit, estimates)) {
    abort_user(
      "The estimator's function no longer gives the results that are in {.arg fit}.",
      "Restore the columns of {.arg data} and the objects that it uses, or fit afresh."
    )
  }
  notes <- noting(earlier = notes_but_results(fit), {
    fit <- with_intervals(fit, estimates, replicates, threads)
    check_results(fit)
  })
  standardized_like(sealed_fit(replace(fit, "notes", list(notes)), data), given)
}
