# The `variance` of a fit, and what it says of a comparison. Its `kind` is
#   "none"        point estimates only
#   "bootstrap"   from `replicates`: list(dual, single, events), with a row each.
#   "analytic"    from `covariance`: list(dual, single) of matrices, whose `origin`
#                 is in words. Any `replicates` only redraw the race model.
# The default interval also uses its `shapes` (R/interval-shape.R), and its
# `table_errors` or `recalibrated` (R/interval-table-noise.R), where it has them.
new_variance <- function(kind, replicates = NULL, table_errors = NULL, covariance = NULL,
                         origin = NULL) {
  list(
    kind = kind, replicates = replicates, table_errors = table_errors, covariance = covariance,
    origin = origin
  )
}

is_variance <- function(variance, size) {
  both <- function(x, rows) has_shape(x$dual, rows, size) && has_shape(x$single, rows, size)
  run <- variance$replicates
  is_string(variance$kind) && switch(variance$kind,
    none = is.null(run), bootstrap = both(run, NROW(run$events)),
    analytic = both(variance$covariance, size), FALSE
  )
}

# The variance before any replicates are made.
starting_variance <- function(settings, problem, data) {
  if (settings$method == "sandwich") {
    return(sandwich_variance(problem))
  }
  if (has_replicate_weights(settings)) {
    return(survey_variance(settings, problem, data))
  }
  new_variance("none")
}

replicate_count <- function(variance) NROW(variance$replicates$dual)

with_replicates <- function(variance, run) {
  variance$replicates <- bind_runs(list(variance$replicates, run))
  if (variance$kind == "analytic") {
    return(with_imputation_variance(variance))
  }
  variance$kind <- "bootstrap"
  variance
}

# `type` is "dual" or "single".
view_draws <- function(view, variance, type) {
  if (!is.null(variance$replicates)) view$apply(variance$replicates[[type]])
}

# A ratio may be infinite in some replicates; they count as undefined.
column_sds <- function(x) {
  x[is.infinite(x)] <- NA
  count <- colSums(!is.na(x))
  deviations <- x - rep(colMeans(x, na.rm = TRUE), each = nrow(x))
  ifelse(count > 1, sqrt(colSums(deviations^2, na.rm = TRUE) / pmax(count - 1, 1)), NA_real_)
}

draws_covariance <- function(x) {
  x[is.infinite(x)] <- NA
  stats::cov(x, use = if (anyNA(x)) "pairwise.complete.obs" else "everything")
}

# The delta method: the sum of term(j, k) over each pair of a comparison's inputs.
over_input_pairs <- function(view, term) {
  pairs <- expand.grid(j = seq_along(view$inputs), k = seq_along(view$inputs))
  Reduce(`+`, Map(term, pairs$j, pairs$k))
}

view_covariance <- function(view, variance, type) {
  size <- length(view$estimate)
  covariance <- switch(variance$kind,
    none = matrix(NA_real_, size, size),
    bootstrap = draws_covariance(view_draws(view, variance, type)),
    analytic = over_input_pairs(view, function(j, k) {
      block <- variance$covariance[[type]][view$inputs[[j]], view$inputs[[k]], drop = FALSE]
      outer(view$slopes[[j]], view$slopes[[k]]) * block
    })
  )
  unknown <- rests_on_one_unit(view, variance)
  covariance[unknown, ] <- NA
  covariance[, unknown] <- NA
  covariance
}

standard_errors <- function(view, variance, type) {
  se <- switch(variance$kind,
    none = NA_real_,
    bootstrap = column_sds(view_draws(view, variance, type)),
    analytic = sqrt(pmax(0, over_input_pairs(view, function(j, k) {
      at <- cbind(view$inputs[[j]], view$inputs[[k]])
      view$slopes[[j]] * view$slopes[[k]] * variance$covariance[[type]][at]
    })))
  )
  without_nan(ifelse(!is.finite(view$estimate) | rests_on_one_unit(view, variance), NA_real_, se))
}
