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
  # From future 1.40 the limit is the plan's own, and this does not lift it.
  withr::local_options(future.globals.maxSize = Inf)
  functions <- c(problem$source$functions, problem$statistic$functions)
  needs <- if (length(functions) > 0) function_needs(functions)
  order <- list(
    problem = worker_bytes(problem, functions), seed = seed, version = package_release(),
    packages = union(needs$packages, problem$statistic$packages)
  )
  send <- function(done, end) {
    own <- c(order, list(first = first + done, count = end - done))
    globals <- c(needs$globals, list(.dualbootstrap_order = own))
    future::future(worker_call, substitute = FALSE, seed = NULL, globals = globals)
  }
  receive <- function(future, end) {
    on.exit(tick(end))
    check_worker(future::value(future))
  }
  runs <- tryCatch(
    Map(receive, Map(send, c(0, utils::head(ends, -1)), ends), ends),
    FutureError = function(e) {
      if (grepl("maxSizeOfObjects|globals.maxSize", conditionMessage(e))) {
        abort_setup(
          "The records are larger than the {.pkg future} plan allows its workers to be sent.",
          "Set it again, as in {.code plan(multisession, maxSizeOfObjects = Inf)}."
        )
      }
      abort_setup(
        "The {.pkg future} plan gave no result: {conditionMessage(e)}",
        "If a worker crashed or was lost, set the plan again and rerun; with {.arg checkpoint},
         finished replicates are kept."
      )
    }
  )
  bind_runs(runs)
}

# Users' functions go with the local objects that they name, and no others.
worker_bytes <- function(problem, functions) {
  if (length(functions) > 0) problem <- with_cut_frames(problem, named_objects(functions))
  serialize(problem, NULL)
}

# It uses nothing of this package until it has found it, and gives what is `lacking` otherwise.
worker_call <- quote((function(order) {
  packages <- c("dualbootstrap", order$packages)
  lacking <- packages[!vapply(packages, requireNamespace, NA, quietly = TRUE)]
  if (length(lacking) == 0 && getNamespaceVersion("dualbootstrap") != order$version) {
    lacking <- paste("dualbootstrap", order$version)
  }
  if (length(lacking) > 0) {
    return(list(lacking = lacking))
  }
  for (package in setdiff(order$packages, .packages())) attachNamespace(package)
  run <- asNamespace("dualbootstrap")$run_on_worker
  run(unserialize(order$problem), order$seed, order$first, order$count, 1L)
})(.dualbootstrap_order))

check_worker <- function(run) {
  if (!is.null(run$lacking)) {
    abort_setup(
      "The workers of the {.pkg future} plan lack {.pkg {run$lacking}}.",
      "Install {cli::qty(run$lacking)}{?it/them} there, or give the workers your {.fn .libPaths}."
    )
  }
  run
}

# A worker lacks the session's options and may lack objects, so a user's function
# must first show that it gives the same estimate there.
run_on_worker <- function(problem, ...) {
  statistic <- problem$statistic
  if (!is.null(statistic$functions)) {
    again <- suppressWarnings(point_estimate(problem, "on a `future` worker"))
    if (!isTRUE(all.equal(again$estimate, statistic$statistics$estimate, tolerance = 1e-6))) {
      abort_user(
        "The estimator's function gives another estimate on a {.pkg future} worker.",
        "Set the options and define the objects that it uses inside the function."
      )
    }
  }
  run_replicates(problem, ...)
}

# The workspace objects and attached packages that a list of users' functions use.
function_needs <- function(functions) {
  names(functions) <- paste0(".dualbootstrap_function_", seq_along(functions))
  mention <- as.call(lapply(c("c", names(functions)), as.name))
  needs <- future::getGlobalsAndPackages(mention, list2env(functions, parent = globalenv()))
  list(
    globals = as.list(needs$globals)[setdiff(names(needs$globals), names(functions))],
    packages = needs$packages
  )
}
