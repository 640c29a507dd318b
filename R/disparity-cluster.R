# Spreads replicates over the workers of a `future` plan.

# The number of workers of the user's plan; 0 if there is none, or it is sequential.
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
  unit <- batch_size(problem)
  ends <- unique(pmin(count, unit * ceiling(seq_len(workers) * count / workers / unit)))
  old <- options(future.globals.maxSize = Inf)
  on.exit(options(old))
  needs <- function_needs(c(problem$source$functions, problem$estimator$functions))
  runs <- tryCatch(
    {
      futures <- Map(function(done, end) {
        job <- list(
          problem, seed, first + done, end - done, 1L, lanes = getOption("dualbootstrap.lanes")
        )
        future::future(
          quote(do.call(.dualbootstrap_run, .dualbootstrap_job)), substitute = FALSE, seed = NULL,
          globals = c(
            needs$globals, .dualbootstrap_run = run_on_worker, list(.dualbootstrap_job = job)
          ),
          packages = union(needs$packages, problem$estimator$packages)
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

# A worker lacks the session's options and may lack objects, so a user's function
# must first show that it gives the same estimate there.
run_on_worker <- function(problem, ...) {
  estimator <- problem$estimator
  if (!is.null(estimator$functions)) {
    again <- suppressWarnings(point_estimate(estimator, problem, "on a `future` worker"))
    if (!isTRUE(all.equal(again$estimate, estimator$statistics$estimate, tolerance = 1e-6))) {
      abort(
        "The estimator's function gives another estimate on a {.pkg future} worker.",
        "Set the options and define the objects that it uses inside the function."
      )
    }
  }
  run_replicates(problem, ...)
}

# The workspace objects and attached packages that a list of users' functions use.
function_needs <- function(functions) {
  if (length(functions) == 0) {
    return(list())
  }
  names(functions) <- paste0(".dualbootstrap_function_", seq_along(functions))
  mention <- as.call(lapply(c("c", names(functions)), as.name))
  needs <- future::getGlobalsAndPackages(mention, list2env(functions, parent = globalenv()))
  list(
    globals = as.list(needs$globals)[setdiff(names(needs$globals), names(functions))],
    packages = needs$packages
  )
}
