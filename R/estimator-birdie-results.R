# What a fit keeps of one outcome's `fits` to its parts: no records, only cells and parameters.
birdie_result <- function(fits, problem) {
  across <- function(name, ...) across_parts(fits, name, problem$records, ...)
  result <- list(
    columns = fits[[1]]$model$about$columns, means = across("means"),
    converged = all(vapply(fits, `[[`, NA, "converged")), prior_share = across("prior_share")
  )
  draws <- nrow(fits[[1]]$draws)
  if (!is.null(draws)) result$draws <- matrix(across("draws", rows = draws), draws)
  models <- lapply(fits, part_model, problem$source$groups)
  bins <- lengths(lapply(models, `[[`, "bins"))
  where <- if (length(fits) > 1) paste(" in", sum(bins > 0), "of", length(fits), "subgroups")
  count <- paste0(if (length(fits) > 1) "up to ", counted(max(bins), "bin"))
  if (any(bins > 0)) {
    inform("binned",
      "{describe(result$columns)} is not normal{where %||% ''}, so BIRDiE modelled it in {count}
       and averaged its raw values."
    )
  }
  c(result, if (length(models) == 1) models[[1]] else joined_models(models))
}

# Nobody asked for a table of the race model's areas, and a small one's row is about its few people.
without_small_cells <- function(result) {
  if (!is.null(result$cells)) {
    sizes <- matrix(result$sizes, ncol = nrow(result$cells))
    kept <- colSums(sizes) > 10.5
    result$cells <- list2DF(lapply(result$cells, values_at, which(kept)))
    result$estimates <- result$estimates[kept[col(sizes)], , drop = FALSE]
    result$sizes <- c(sizes[, kept])
  }
  result
}

# From the parts' models, by name.
joined_models <- function(models) {
  each <- function(name) Filter(length, lapply(models, `[[`, name))
  sigma <- do.call(rbind, each("sigma"))
  out <- list(
    bins = each("bins"), sigma = if (NCOL(sigma) == 1) sigma[, 1] else sigma,
    coefficients = if (length(each("coefficients")) > 0) stacked_coefficients(each("coefficients"))
  )
  if (length(each("cells")) == length(models)) {
    out$cells <- as.data.frame(data.table::rbindlist(each("cells")))
    out$estimates <- do.call(rbind, each("estimates"))
    out$sizes <- unlist(each("sizes"), use.names = FALSE)
  }
  Filter(length, out)
}

# Terms x levels x groups, with each part's terms in turn.
stacked_coefficients <- function(arrays) {
  levels <- seq_len(max(vapply(arrays, ncol, 0L)))
  groups <- dimnames(arrays[[1]])[[3]]
  # Under a joint model, a part may lack a level of `given`.
  rows <- lapply(arrays, function(x) matrix(x[, match(levels, seq_len(ncol(x))), ], nrow(x)))
  terms <- unlist(Map(paste, names(arrays), lapply(arrays, rownames), sep = ":"), use.names = FALSE)
  shape <- c(length(terms), length(levels), length(groups))
  array(do.call(rbind, rows), shape, list(terms, NULL, groups))
}

# Any table of `cells` has `estimates`, with a row for each group in each, and their `sizes`.
part_model <- function(fit, groups) {
  model <- fit$model
  # A bin starts at some record's value.
  result <- list(bins = if (!is.null(model$starts)) signif(model$starts, 2))
  if (model$levels == length(model$column) && !is.null(model$about$table)) {
    theta <- aperm(array(fit$theta, c(length(groups), model$levels, model$cells)), c(1, 3, 2))
    theta <- matrix(theta, ncol = model$levels)
    shown <- if (is.null(model$starts)) theta[, model$column > 0] else theta %*% model$bin_mean
    result$cells <- model$about$table
    result$estimates <- model$centre + model$scale * as.matrix(shown)
    result$sizes <- c(cell_sizes(fit, model, length(groups)))
  }
  c(result, if (model$family != "dirichlet") birdie_coefficients(fit$parameters, model, groups))
}

birdie_coefficients <- function(parameters, model, groups) {
  mixed <- model$family == "mixed"
  spreads <- if (mixed) length(groups) else 1
  sigma <- utils::tail(parameters, spreads)
  out <- list(sigma = if (mixed) stats::setNames(sigma, groups) else model$scale * exp(sigma))
  if (model$terms > 0) {
    beta <- matrix(utils::head(parameters, -spreads), ncol = length(groups))
    fixed <- matrix(beta[seq_len(model$terms * model$levels), ], model$terms)
    beta <- model$about$to_original %*% fixed
    if (!mixed) beta <- model$scale * beta + model$centre * (row(beta) == 1)
    shape <- c(model$terms, model$levels, length(groups))
    out$coefficients <- array(beta, shape, list(rownames(beta), NULL, groups))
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
#' @return `birdie_cells()`: a data frame of small-area estimates, with the model's `estimate` for
#'   each `outcome`, cell and `group`, and the group's expected `size` in that cell.
#'
#'   `birdie_probabilities()`: a data frame of the race probabilities of each record in `subset`,
#'   updated by any outcome that it has, at the posterior mode. They reveal the outcome as well as
#'   the race; see `vignette("estimators")` before sharing them.
#'
#'   `birdie_model()`: a list of whether EM `converged`; any `coefficients`, as terms by levels by
#'   groups, where a mixed model's are log chances up to a constant and a "block" is a cell after
#'   the first; `sigma`, the standard deviation of the residuals or of each group's random effects;
#'   Gibbs `draws` of the estimates, a row each, and their `effective_draws`; and the lower ends of
#'   any `bins`. Terms, `sigma` and `bins` are named by any subgroup.
#' @examples
#' loans <- transform(simulated_loans, region = substr(zip, 1, 3))
#' mixed <- estimator_birdie("mixed", "region")
#' fit <- disparity(approved ~ 1, loans, race_bisg("surname", "zip"), mixed, replicates = 0)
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
    cell <- seq_len(nrow(result$cells))
    at <- expand.grid(group = fit$race$groups, cell = cell, outcome = result$columns)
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
    part[c("rows", "observed")] <- list(rows, block$observed[rows])
    part$probability <- part$updated %||% probability[rows, , drop = FALSE]
    birdie_job(part, part$models[[outcome]], outcome)
  })
}

#' @rdname birdie_cells
#' @export
birdie_model <- function(fit, outcome = 1) {
  fit <- check_birdie_fit(fit)
  result <- fit$results[[outcome_number(fit, outcome)]]
  if (!is.null(result$draws)) {
    subgroup <- seq_len(nrow(fit$subgroups))
    drawn <- expand.grid(group = fit$race$groups, subgroup = subgroup, outcome = result$columns)
    colnames(result$draws) <- term_labels(fit, drawn)
    result$effective_draws <- effective_draws(result$draws)
  }
  shown <- c("converged", "coefficients", "sigma", "draws", "effective_draws", "bins")
  Filter(Negate(is.null), result[shown])
}
