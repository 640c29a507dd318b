# The `variance` of a fit, and what it says of a comparison. Its `kind` is
#   "none"        point estimates only
#   "bootstrap"   from `replicates`: list(dual, single, events), with a row each.
#   "analytic"    from `covariance`: list(dual, single) of matrices; or from `deviations`
#                 (R/variance-survey.R). Its `origin` is in words. Any `replicates` only
#                 redraw the race model. `is_df_stated` if its design says that it has fewer
#                 degrees of freedom than its replicates show.
# The default interval also uses its `basis` (R/variance-weights.R), and its
# `table_errors` or `alternative` (R/variance-alternative.R), where it has them. Any `shifts`
# (R/variance-shifts.R) add to the dual variance.
new_variance <- function(kind, replicates = NULL, table_errors = NULL, covariance = NULL,
                         origin = NULL) {
  as.list(environment())
}

is_variance <- function(variance, size) {
  both <- function(x, rows) has_shape(x$dual, rows, size) && has_shape(x$single, rows, size)
  run <- variance$replicates
  is_string(variance$kind) && switch(variance$kind,
    none = is.null(run), bootstrap = both(run, NROW(run$events)),
    analytic = identical(ncol(variance$deviations), size) || both(variance$covariance, size), FALSE
  )
}

# How a fit gets its variance. A method can `check` the settings and the `size` of a fit, and
# `start` the variance before any replicates are made. It has any `account` for a report, and says
# what it `can` do:
#   "replicates"   it takes them
#   "analytic"     it has the records' variance without them
#   "regression"   it allows for a model that is fitted to the memberships
#   "rescaling"    it makes up for there being few clusters
variance_method <- function(settings) {
  bootstrap <- list(
    can = c("replicates", "regression", "rescaling"), check = invisible, size = invisible,
    start = function(...) new_variance("none")
  )
  own <- if (settings$method == "sandwich") {
    sandwich_method()
  } else if (has_replicate_weights(settings)) {
    list(can = c(bootstrap$can, "analytic"), start = survey_variance)
  }
  replace(bootstrap, names(own), own)
}

replicate_count <- function(variance) NROW(variance$replicates$dual)

with_replicates <- function(variance, run) {
  variance$replicates <- bind_runs(list(variance$replicates, run))
  if (variance$kind == "none") variance$kind <- "bootstrap"
  variance
}

# `type` is "dual" or "single".
view_draws <- function(view, variance, type) {
  if (!is.null(variance$replicates)) view$apply(variance$replicates[[type]], type)
}

# A ratio may be infinite in some replicates; they count as undefined.
column_sds <- function(x) {
  columns <- seq_len(ncol(x))
  sqrt(pmax(.Call(C_column_covariances, x, list(first = columns, second = columns)), 0))
}

# f(x, y), such as crossprod(), for x = y, in steps that can be interrupted.
by_column_batches <- function(x, f) {
  out <- matrix(NA_real_, ncol(x), ncol(x))
  for (columns in in_batches(ncol(x), length(x))) out[, columns] <- f(x, x[, columns, drop = FALSE])
  out
}

draws_covariance <- function(x) {
  x[is.infinite(x)] <- NA
  use <- if (anyNA(x)) "pairwise.complete.obs" else "everything"
  by_column_batches(x, function(x, y) stats::cov(x, y, use))
}

# The delta method: the changes in a view's rows, from a matrix of `changes(at)` in some statistics.
by_slopes <- function(view, changes) {
  Reduce(`+`, Map(function(at, slope) t(t(changes(at)) * slope), view$inputs, view$slopes))
}

variance_form <- function(variance) if (is.null(variance$deviations)) variance$kind else "root"

# The delta method: the sum of term(j, k) over each pair of a comparison's inputs.
over_input_pairs <- function(view, term) {
  pairs <- expand.grid(j = seq_along(view$inputs), k = seq_along(view$inputs))
  Reduce(`+`, Map(term, pairs$j, pairs$k))
}

view_covariance <- function(view, variance, type) {
  size <- length(view$estimate)
  root <- function(columns) covariance_root(variance, type, columns)
  covariance <- switch(variance_form(variance),
    root = by_column_batches(by_slopes(view, root), crossprod),
    none = matrix(NA_real_, size, size),
    bootstrap = draws_covariance(view_draws(view, variance, type)),
    analytic = over_input_pairs(view, function(j, k) {
      block <- variance$covariance[[type]][view$inputs[[j]], view$inputs[[k]], drop = FALSE]
      outer(view$slopes[[j]], view$slopes[[k]]) * block
    })
  )
  covariance <- covariance + crossprod(view_shifts(view, variance, type) %||% t(numeric(size)))
  unknown <- rests_on_one_unit(view, variance)
  covariance[unknown, ] <- covariance[, unknown] <- NA
  covariance
}

# Between the statistics `first` and `second`, pair by pair.
paired_covariances <- function(variance, type, first, second = first) {
  root <- function(columns) covariance_root(variance, type, columns)
  pairs <- list(first = first, second = second)
  shifts <- function(columns) variance$shifts[, columns, drop = FALSE]
  shifted <- type == "dual" && !is.null(variance$shifts)
  (if (shifted) colSums(shifts(first) * shifts(second)) else 0) + switch(variance_form(variance),
    root = colSums(root(first) * root(second)),
    none = rep(NA_real_, length(first)),
    bootstrap = .Call(C_column_covariances, variance$replicates[[type]], pairs),
    analytic = variance$covariance[[type]][cbind(first, second)]
  )
}

standard_errors <- function(view, variance, type) {
  se <- if (variance$kind == "bootstrap") {
    shifts <- view_shifts(view, variance, type) %||% matrix(0)
    sqrt(column_sds(view_draws(view, variance, type))^2 + colSums(shifts^2))
  } else {
    sqrt(pmax(0, over_input_pairs(view, function(j, k) {
      covariance <- paired_covariances(variance, type, view$inputs[[j]], view$inputs[[k]])
      view$slopes[[j]] * view$slopes[[k]] * covariance
    })))
  }
  without_nan(ifelse(!is.finite(view$estimate) | rests_on_one_unit(view, variance), NA_real_, se))
}

# Which of a view's estimates rest on a statistic whose variance cannot be estimated.
rests_on_one_unit <- function(view, variance) {
  lone <- variance$basis$lone
  if (is.null(lone)) FALSE else Reduce(`|`, lapply(view$inputs, function(at) lone[at]))
}
