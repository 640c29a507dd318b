# What a fit keeps of one outcome's `fits` to its parts: no records, only cells and parameters.
birdie_result <- function(fits, parts, problem) {
  subgroups <- problem$records$subgroups
  across <- function(name, ...) across_parts(lapply(fits, `[[`, name), parts, subgroups, ...)
  result <- list(
    columns = fits[[1]]$model$about$columns, means = across("means"),
    converged = all(vapply(fits, `[[`, NA, "converged")), prior_share = across("prior_share")
  )
  if (!is.null(fits[[1]]$draws)) {
    count <- nrow(fits[[1]]$draws)
    result$draws <- matrix(across("draws", rows = count), count)
    result$effective_draws <- effective_draws(result$draws)
  }
  models <- lapply(fits, part_model, problem$source$groups)
  if (length(models) == 1) {
    return(c(result, models[[1]]))
  }
  c(result, joined_models(stats::setNames(models, vapply(parts, `[[`, "", "name"))))
}

# Nobody asked for a table of the race model's areas, and a small one's row is about its few people.
without_small_cells <- function(result) {
  if (!is.null(result$cells)) {
    sizes <- matrix(result$sizes, ncol = nrow(result$cells))
    kept <- rep(colSums(sizes) > 10.5, each = nrow(sizes))
    result$cells <- list2DF(lapply(result$cells, values_at, which(colSums(sizes) > 10.5)))
    result$estimates <- matrix(result$estimates, length(sizes))[kept, , drop = FALSE]
    result$sizes <- sizes[kept]
  }
  result
}

# From the parts' models, by name.
joined_models <- function(models) {
  each <- function(name) Filter(length, lapply(models, `[[`, name))
  sigma <- do.call(rbind, each("sigma"))
  out <- list(
    bins = each("bins"), sigma = if (NCOL(sigma) == 1) sigma[, 1] else sigma,
    coefficients = stacked_coefficients(each("coefficients"))
  )
  if (length(each("cells")) == length(models)) {
    columns <- length(models[[1]]$estimates) / length(models[[1]]$sizes)
    out$cells <- as.data.frame(data.table::rbindlist(each("cells")))
    out$estimates <- do.call(rbind, lapply(each("estimates"), matrix, ncol = columns))
    out$sizes <- unlist(each("sizes"), use.names = FALSE)
  }
  Filter(length, out)
}

# Terms x levels x groups, with each part's terms in turn.
stacked_coefficients <- function(arrays) {
  if (length(arrays) == 0) {
    return(NULL)
  }
  levels <- seq_len(max(vapply(arrays, ncol, 0L)))
  groups <- dimnames(arrays[[1]])[[3]]
  # Under a joint model, a part may lack a level of `given`.
  rows <- lapply(arrays, function(x) matrix(x[, match(levels, seq_len(ncol(x))), ], nrow(x)))
  terms <- unlist(Map(paste, names(arrays), lapply(arrays, rownames), sep = ":"), use.names = FALSE)
  shape <- c(length(terms), length(levels), length(groups))
  array(do.call(rbind, rows), shape, list(terms, NULL, groups))
}

part_model <- function(fit, groups) {
  model <- fit$model
  # A bin starts at some record's value.
  result <- list(bins = if (!is.null(model$starts)) signif(model$starts, 2))
  if (model$levels == length(model$column) && !is.null(model$about$table)) {
    theta <- aperm(array(fit$theta, c(length(groups), model$levels, model$cells)), c(1, 3, 2))
    shown <- if (is.null(model$starts)) {
      theta[, , model$column > 0]
    } else {
      matrix(theta, ncol = model$levels) %*% model$bin_mean
    }
    result$cells <- model$about$table
    result$estimates <- model$centre + model$scale * shown
    result$sizes <- c(cell_sizes(fit, model, length(groups)))
  }
  c(result, birdie_coefficients(fit$parameters, model, groups))
}

birdie_coefficients <- function(parameters, model, groups) {
  if (model$family == "dirichlet") {
    return(list())
  }
  mixed <- model$family == "mixed"
  spreads <- if (mixed) length(groups) else 1
  sigma <- utils::tail(parameters, spreads)
  out <- list(sigma = if (mixed) stats::setNames(sigma, groups) else model$scale * exp(sigma))
  if (model$terms > 0) {
    beta <- matrix(utils::head(parameters, -spreads), ncol = length(groups))
    fixed <- matrix(beta[seq_len(model$terms * model$levels), ], model$terms)
    beta <- model$about$to_original %*% fixed
    if (!mixed) beta <- model$scale * beta + model$centre * (row(beta) == 1)
    out$coefficients <- array(
      beta, c(model$terms, model$levels, length(groups)), list(rownames(beta), NULL, groups)
    )
  }
  out
}

check_birdie_fit <- function(fit) {
  fit <- check_fit(fit)
  if (!inherits(fit$estimator, "estimator_birdie")) {
    abort("{.arg fit} must be made with {.fn estimator_birdie}.", sensitivity_hint(fit))
  }
  fit
}

#' What a BIRDiE fit holds
#'
#' @param fit A fit from [disparity()] with [estimator_birdie()].
#' @param data Data frame: the records that it was fitted to.
#' @param outcome Whole number: which of the formula's outcomes.
#' @return
#' `birdie_cells()` gives small-area estimates: a data frame with the model's
#' `estimate` for each `outcome`, cell and `group`, and the group's expected `size`
#' in that cell.
#'
#' `birdie_probabilities()` gives a data frame of each record's race
#' probabilities, updated by its outcome, if it has one, at the posterior mode. With a
#' `subset` it has those rows only. They reveal the outcome as well as the race; see
#' `vignette("estimators")` before sharing them.
#'
#' `birdie_model()` gives a list: whether EM `converged`; the `coefficients` of a
#' mixed or linear model, as terms by levels by groups, where a mixed model's are
#' log chances up to a constant and a "block" is a cell after the
#' first; `sigma`, the standard deviation of the residuals or of each group's random
#' effects; Gibbs `draws` of the estimates, a row each, with the number of independent
#' ones that they are worth, `effective_draws`; and the lower ends of any `bins`. With subgroups,
#' the terms, `sigma` and `bins` are named by the subgroup that they belong to.
#' @examples
#' loans <- transform(simulated_loans, region = substr(zip, 1, 3))
#' fit <- disparity(
#'   approved ~ 1, loans, race_bisg("surname", "zip"), estimator_birdie("mixed", "region"),
#'   replicates = 0
#' )
#' head(birdie_cells(fit))
#' head(birdie_probabilities(fit, loans))
#' birdie_model(fit)$sigma
#' @export
birdie_cells <- function(fit) {
  fit <- check_birdie_fit(fit)
  do.call(rbind, lapply(fit$results, function(result) {
    if (is.null(result$cells)) {
      abort(
        "A linear model with covariates, or a joint fit with {.arg given}, has no table of cells."
      )
    }
    at <- expand.grid(
      group = fit$race$groups, cell = seq_len(nrow(result$cells)), outcome = result$columns
    )
    out <- joined_columns(lapply(result$cells, `[`, at$cell), list(
      group = as.character(at$group), estimate = c(result$estimates),
      size = rep_len(result$sizes, nrow(at)), outcome = as.character(at$outcome)
    ))
    out[c(ncol(out), seq_len(ncol(out) - 1))]
  }))
}

outcome_number <- function(fit, outcome) check_whole(outcome, 1, length(fit$results))

#' @rdname birdie_cells
#' @export
birdie_probabilities <- function(fit, data, outcome = 1) {
  fit <- check_birdie_fit(fit)
  outcome <- outcome_number(fit, outcome)
  problem <- fitted_problem(fit, data)
  probability <- fitted_probabilities(problem$source)
  for (job in refitted_jobs(problem, outcome)) {
    updated <- .Call(C_fit_birdie, job, c(fit$estimator$control, update = TRUE))$updated
    omitted <- which(job$observed == 0)
    updated[omitted, ] <- job$probability[omitted, ]
    probability[job$rows, ] <- updated
  }
  stats::setNames(as.data.frame(one_for_each_row(probability, problem)), fit$race$groups)
}

# One outcome's job in each part, with that part's `rows` and `subgroups`.
refitted_jobs <- function(problem, outcome) {
  block <- Find(function(block) outcome %in% block$outcomes, problem$blocks)
  outcome <- match(outcome, block$outcomes)
  probability <- fitted_probabilities(problem$source)
  lapply(block$estimator$parts, function(part) {
    rows <- part$rows %||% seq_len(part$records$n)
    job <- list(
      records = part$records, rows = rows, subgroups = part$subgroups,
      observed = block$observed[rows],
      probability = part$updated %||% probability[rows, , drop = FALSE]
    )
    birdie_job(job, part$models[[outcome]], outcome)
  })
}

#' @rdname birdie_cells
#' @export
birdie_model <- function(fit, outcome = 1) {
  fit <- check_birdie_fit(fit)
  result <- fit$results[[outcome_number(fit, outcome)]]
  if (!is.null(result$draws)) {
    drawn <- expand.grid(
      group = fit$race$groups, subgroup = seq_len(nrow(fit$subgroups)), outcome = result$columns
    )
    colnames(result$draws) <- term_labels(fit, drawn)
    result$effective_draws <- effective_draws(result$draws)
  }
  shown <- c("converged", "coefficients", "sigma", "draws", "effective_draws", "bins")
  Filter(Negate(is.null), result[shown])
}
