# Spreads replicates over the workers of a `future` plan.

# 0 unless the user has set a plan with more than one worker.
planned_workers <- function() {
  if (!isNamespaceLoaded("future") || inherits(future::plan(), "sequential")) {
    return(0)
  }
  workers <- future::nbrOfWorkers()
  # A scheduler reports no limit.
  if (is.finite(workers)) workers else 16
}

# As run_replicates(), on the plan's workers if there are any. Each worker gets
# the records once, with one range of replicates, and uses one thread.
spread_replicates <- function(problem, seed, first, count, threads, tick) {
  workers <- planned_workers()
  if (workers == 0) {
    return(run_replicates(problem, seed, first, count, threads, tick))
  }
  # A range shorter than the vector lanes would waste some of them.
  unit <- if (is.null(problem$source$redraw)) 16 else 1
  ends <- unique(pmin(count, unit * ceiling(seq_len(workers) * count / workers / unit)))
  old <- options(future.globals.maxSize = Inf)
  on.exit(options(old))
  needs <- learner_needs(problem$source$learner)
  runs <- tryCatch(
    {
      futures <- Map(function(done, end) {
        job <- list(
          problem, seed, first + done, end - done, 1L, lanes = getOption("dualbootstrap.lanes")
        )
        future::future(
          quote(do.call(.dualbootstrap_run, .dualbootstrap_job)), substitute = FALSE, seed = NULL,
          globals = c(
            needs$globals, .dualbootstrap_run = run_replicates, list(.dualbootstrap_job = job)
          ),
          packages = needs$packages
        )
      }, c(0, utils::head(ends, -1)), ends)
      Map(function(future, end) {
        on.exit(tick(end))
        future::value(future)
      }, futures, ends)
    },
    FutureError = function(e) {
      abort(
        "A worker of the {.pkg future} plan was lost, so there is no result: {conditionMessage(e)}",
        "Set the plan again and rerun; with {.arg checkpoint}, finished replicates are kept."
      )
    }
  )
  bind_runs(runs)
}

# The workspace objects and attached packages that a learner's functions use.
learner_needs <- function(learner) {
  if (is.null(learner)) {
    return(list())
  }
  functions <- list(.dualbootstrap_fit = learner$fit, .dualbootstrap_predict = learner$predict)
  needs <- future::getGlobalsAndPackages(
    quote(c(.dualbootstrap_fit, .dualbootstrap_predict)), list2env(functions, parent = globalenv())
  )
  list(
    globals = as.list(needs$globals)[setdiff(names(needs$globals), names(functions))],
    packages = needs$packages
  )
}
