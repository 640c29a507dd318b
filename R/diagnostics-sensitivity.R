#' How much unknown race inflates the variance
#'
#' The least-squares estimator's variance over what it would be if race were known: for
#' probabilities `P`, `solve(crossprod(P))[j, j] * sum(P[, j])`. Where it is large, `"ols"` and
#' `"birdie"` estimates will be noisy. A survey design's sampling weights enter both variances.
#'
#' @inheritParams disparity
#' @param cells Character vector of columns, or a one-sided formula, that defines cells.
#' @return A data frame of each cell and `group`, with its expected `size` and its `inflation`:
#'   `NA` for a group without mass, and `Inf` in a cell whose probabilities are collinear.
#' @inherit estimator_threshold references
#' @examples
#' variance_inflation(race_bisg("surname", "zip"), simulated_loans)
#' @export
variance_inflation <- function(race, data, cells = NULL) {
  design <- design_weights(NULL, data)
  data <- records_of(fetched(data, race, cells))
  weight <- design$weights %||% rep(1, nrow(data))
  race <- settled_race(check_race(race), data)
  p <- fitted_probabilities(race_source(race, data))
  columns <- cell_columns(data, cells)
  index <- cell_index(columns, nrow(data))
  inflation <- vapply(split(seq_len(nrow(p)), index$index), function(rows) {
    cell_inflation(p[rows, , drop = FALSE], weight[rows])
  }, numeric(ncol(p)))
  joined_columns(lapply(columns, function(x) rep(x[index$first], each = ncol(p))), list(
    group = rep(race$groups, length(index$first)), size = c(t(rowsum(p * weight, index$index))),
    inflation = c(inflation)
  ))
}

cell_inflation <- function(p, weight) {
  size <- colSums(p * weight)
  present <- size > 0
  p <- p[, present, drop = FALSE]
  qr <- qr(p * sqrt(weight), tol = sqrt(1e-11))
  full_rank <- any(present) && qr$rank == ncol(p)
  imputed <- if (full_rank) colSums((weight * p %*% chol2inv(qr.R(qr)))^2) else Inf
  known <- colSums(p * weight^2) / size[present]^2
  replace(rep(NA_real_, length(size)), present, imputed / known)
}

#' Sensitivity to wrong probabilities and to names
#'
#' McCartan et al.'s three checks of the assumptions behind BIRDiE and least squares:
#'
#' * `birdie_bias_bound()` gives the most that a posterior mean can move, to first order, for a
#'   given error in the probabilities. It uses Gibbs draws, and needs a categorical outcome and the
#'   pooled or saturated model, without `given`, `combine` or omitted records.
#' * `ols_bias()` gives the bias of least squares if other probabilities are the true ones. The
#'   fit's own coefficients stand in for the true means.
#' * `birdie_refit()` adds your grouping of surnames, such as by national origin, to the cells. If
#'   the estimates move, names bear on the outcome within race, and the refit is the more credible.
#'
#' @param fit A [disparity()] fit with [estimator_birdie()] or, for `ols_bias()`, [estimator_ols()].
#' @inheritParams birdie_cells
#' @param what String: `"means"` or `"gaps"`.
#' @param error Number: the root mean square length of the error in a record's probabilities.
#' @param seed,replicates Whole numbers, as in [disparity()].
#' @return `birdie_refit()` gives a new fit. The others give the rows of `as.data.frame(fit, what)`,
#'   with the `estimate` and its `bound` or `bias`.
#' @inherit estimator_threshold references
#' @examples
#' race <- race_bisg("surname", "zip")
#' fit <- disparity(approved ~ 1, simulated_loans, race, estimator_birdie("pooled"), replicates = 0)
#' birdie_bias_bound(fit, simulated_loans, error = 0.01, what = "gaps", seed = 1)
#'
#' loans <- transform(simulated_loans, ends_in_ez = endsWith(surname, "ez"))
#' coef(birdie_refit(fit, loans, "ends_in_ez")) - coef(fit)
#' @export
birdie_bias_bound <- function(fit, data, error = 0.01, what = "means", outcome = 1, seed = NULL) {
  check_fraction(error)
  fit <- check_birdie_fit(fit)
  view <- comparison_view(fit, check_choice(what, c("means", "gaps")))
  outcome <- outcome_number(fit, outcome)
  control <- c(fit$estimator$control, keep = TRUE, seed = resolve_seed(seed))
  bound <- rep(NA_real_, length(view$estimate))
  statistics <- fit$statistics[mean_rows(fit$statistics), ]
  for (job in refitted_jobs(plain_problem(fit, data), outcome)) {
    drawn <- statistics$number == outcome & statistics$subgroup %in% job$subgroups
    own <- drawn[view$inputs$own]
    of_draws <- function(means) {
      all <- matrix(0, nrow(means), length(drawn))
      all[, drawn] <- means
      view$apply(all)[, own, drop = FALSE]
    }
    bound[own] <- error * sqrt(fit$n * birdie_sensitivity(job, fit$estimator, control, of_draws))
  }
  bound[is.na(view$estimate)] <- NA
  own <- statistics$number[view$inputs$own] == outcome
  joined_columns(view$labels[own, ], list(estimate = view$estimate[own], bound = bound[own]))
}

# The squared length of the gradient in the probabilities of each quantity that `of_draws` makes
# from the sampler's means. By Theorem D.1 of McCartan et al., it is the sum over records and groups
# of the quantity's squared covariance with w theta[k] / sum(p theta).
birdie_sensitivity <- function(job, estimator, control, of_draws) {
  categorical <- job$model$family == "dirichlet" && is.null(job$model$starts)
  if (!categorical || !is.null(estimator$given)) {
    abort(
      "The bound needs a categorical outcome, the pooled or saturated model, and no {.arg given}."
    )
  }
  values <- length(job$model$start) * as.double(control$draws)
  check_limit(
    "stored_values", values, "The bound would store {big(values)} values",
    "Refit with fewer {.arg cells} or {.arg draws}."
  )
  chain <- .Call(C_sample_birdie, job, control)
  # A draw that leaves a group empty says nothing about it.
  quantity <- scale(of_draws(chain$means), scale = FALSE)
  quantity[is.na(quantity)] <- 0
  theta <- array(chain$theta, c(control$draws, job$records$groups, length(job$model$level)))
  weight <- job$model$people * proportions(rep_len(job$records$weight %||% 1, job$records$n))
  counted <- which(weight > 0)
  squares <- 0
  for (run in split(counted, job$model$run[counted])) {
    own <- theta[, , job$model$run[[run[[1]]]]]
    for (rows in split(run, seq_along(run) %/% 1000)) {
      ratio <- weight[rows] / tcrossprod(job$probability[rows, , drop = FALSE], own)
      for (k in seq_len(ncol(own))) {
        squares <- squares + colSums((ratio %*% (own[, k] * quantity))^2)
      }
    }
  }
  unname(squares) / (nrow(theta) - 1)^2
}

#' @rdname birdie_bias_bound
#' @param truth A race model with the same groups, such as [race_fixed()], that is taken for true.
#' @export
ols_bias <- function(fit, data, truth, what = "means") {
  fit <- check_fit(fit)
  view <- comparison_view(fit, check_choice(what, c("means", "gaps")))
  if (!inherits(fit$estimator, "estimator_ols")) {
    abort("{.arg fit} must be made with {.fn estimator_ols}.", sensitivity_hint(fit))
  }
  problem <- plain_problem(fit, data)
  truth <- settled_race(check_race(truth, "truth"), problem$data)
  if (!identical(truth$groups, fit$groups)) {
    abort("{.arg truth} must have the groups {.val {fit$groups}}, in that order.")
  }
  # It gets the corrections that the fit's own model got.
  settings <- replace(specification_of(fit), "race", list(truth))
  source <- shared_source(settings, problem$data, problem$groups, problem$records)$source
  source <- corrected_source(source, problem$estimator$correction, problem$records)
  error <- fitted_probabilities(source) - fitted_probabilities(problem$source)
  # The bias is the estimator applied to the error times the true means.
  made <- lapply(times_effects(error, problem), function(value) {
    list(columns = "", value = value, centre = 0, scale = 1)
  })
  members <- fixed_probabilities(.Call(C_memberships, problem), fit$groups)
  bias <- weighted_sums(replace(problem$records, "outcomes", list(made)), members)$means
  bias <- without_nan(c(view$apply(t(bias))))
  joined_columns(view$labels, list(estimate = view$estimate, bias = bias))
}

# For each column of the outcomes: each row of `x` times the groups' effects in its band.
times_effects <- function(x, problem) {
  records <- problem$records
  weight <- rep_len(records$weight %||% 1, records$n)
  in_cells <- function(x) less_cell_means(x, problem$estimator$cell, weight) * sqrt(weight)
  p <- in_cells(fitted_probabilities(problem$source))[, -1, drop = FALSE]
  y <- in_cells(do.call(cbind, lapply(records$outcomes, function(outcome) {
    outcome$value %||% (1 * outer(outcome$code, seq_along(outcome$columns), `==`))
  })))
  out <- array(NA_real_, dim(y))
  for (index in list(subgroup_of(records, seq_len(records$n)), problem$estimator$bands$cell)) {
    for (rows in split(seq_len(records$n), index)) {
      effects <- qr.coef(qr(p[rows, , drop = FALSE]), y[rows, , drop = FALSE])
      if (!anyNA(effects)) out[rows, ] <- x[rows, -1, drop = FALSE] %*% effects
    }
  }
  asplit(out, 2)
}

#' @rdname birdie_bias_bound
#' @param surname_groups String: the column that holds each record's surname group.
#' @export
birdie_refit <- function(fit, data, surname_groups, replicates = 0) {
  settings <- specification_of(whole_fit(check_birdie_fit(fit), data))
  estimator <- unsealed(settings$estimator)
  estimator$cells <- with_category(estimator$cells, check_string(surname_groups))
  if (estimator$model == "mixed") {
    term <- call("factor", as.name(surname_groups))
    estimator$covariates <- stats::update(estimator$covariates %||% ~1, bquote(~ . + .(term)))
  }
  estimator$label <- paste0(estimator$label, ", with ", surname_groups)
  settings$estimator <- estimator
  replicates <- check_whole(replicates, 0, limits$replicates)
  data <- records_of(fetched(data, settings))
  run_disparity(settings, data, replicates, getOption("dualbootstrap.threads", 2L))
}
