#' BIRDiE: a model-based estimator
#'
#' Bayesian Instrumental Regression for Disparity Estimation assumes that names are unrelated to the
#' outcome given race and the cells, so it stays right when race itself affects the outcome. It
#' models the outcome given group, updates each record's probabilities by its outcome, and takes the
#' weighted mean with those. Each outcome has its own model in each subgroup.
#'
#' @section Models:
#' For a factor, or an outcome with two values:
#'
#' * `"pooled"` gives each group one distribution. The default Dirichlet prior adds one record to
#'   each, spread as the weighted estimate is.
#' * `"saturated"` gives each group one in each cell. The default prior is centred on a consistent
#'   estimate, made anew in each replicate: the groups' effects from a regression within cells, plus
#'   the level that the cell's make-up predicts. It is worth 50 records of the rarest level, lest a
#'   cell fit its own noise, and a warning says where it dominates. It usually does in the race
#'   model's areas, so there the default interval takes in the within estimator's instead.
#' * `"mixed"`, the best for estimates of the cells themselves, is multinomial logistic, with
#'   `covariates` that are constant within a cell and a random effect for each cell and level. The
#'   priors are McCartan et al.'s: normal with standard deviation 5 for intercepts and twice the
#'   group's share for standardised covariates, and inverse gamma (4, 1.5) for the effects' standard
#'   deviation. Unlike theirs, the effects are independent across levels, and that deviation is
#'   found by Laplace's approximation and held in replicates.
#'
#' Any other outcome gets a normal linear model with one residual variance: a mean for each group
#' and cell, whose prior is centred as above and worth 50 records; or each group's regression on the
#' cells and `covariates`, whose coefficients' priors are worth one.
#'
#' That model would use a barely identified group to fit a long tail. So an outcome with heavy ties,
#' or with skewed or heavy-tailed residuals, is modelled in bins: about the cube root of the number
#' of records, and more in a long tail. Any `covariates` then enter as cells, by tenths of their
#' prediction. The estimate is still a mean of the raw values.
#'
#' @section Fitting:
#' Expectation-maximisation (EM) is sped up by SQUAREM wherever that raises the posterior.
#' Replicates start from the full fit and stop at 30 times `tolerance`; those that do not converge
#' are counted. Weights are rescaled to the number of records that have any, so the prior keeps its
#' strength.
#'
#' `algorithm = "gibbs"` gives the posterior mean from a blocked Gibbs sampler that starts at the
#' mode, with Metropolis steps for barely identified groups. Under 40 effective draws
#' ([birdie_model()]) give a warning. The intervals still come from EM in the replicates.
#'
#' @param model String: `"pooled"`, `"saturated"` or `"mixed"`. The default is saturated; but pooled
#'   with `cells = ~ 1`, or with `covariates` or a `prior` and no `cells`.
#' @inheritParams estimator_threshold
#' @param covariates One-sided formula, for the mixed and normal models: how the outcome varies
#'   within a group, so that this is not mistaken for race. **They do not adjust the means or
#'   gaps**; for that, use [estimator_within()] with `controls`.
#' @param prior Numeric: the Dirichlet parameters, as one number, one for each level, or a matrix of
#'   levels by groups. EM needs them to be at least 1.
#' @param algorithm String: `"em"`, or `"gibbs"` for any model but the mixed.
#' @param given Character vector or one-sided formula: subgroups of the formula to model together,
#'   as McCartan et al. do, in place of the correction in [disparity-selection].
#' @param conditioning String: `"joint"` models `given` and the outcome as one categorical variable.
#'   `"two-step"` first updates the probabilities by `given`, which suits many levels or a number.
#' @param draws,warmup Whole numbers of Gibbs draws to keep, and to discard first.
#' @param tolerance Number: EM stops when a step changes no parameter by more.
#' @param steps Whole number: the most EM steps.
#' @return An estimator for [disparity()].
#' @inherit estimator_threshold references
#' @seealso [birdie_cells()] for what a fit holds, [birdie_bias_bound()] for its sensitivity.
#' @examples
#' race <- race_bisg("surname", "zip")
#' loans <- transform(simulated_loans, region = substr(zip, 1, 3))
#' disparity(approved ~ 1, loans, race, estimator_birdie(cells = "region"), replicates = 50)
#' @export
estimator_birdie <- function(model = NULL, cells = NULL, covariates = NULL, prior = NULL,
                             algorithm = "em", given = NULL, conditioning = "joint", draws = 1000,
                             warmup = 100, tolerance = 1e-8, steps = 5000) {
  # A user's prior and covariates do not suit small areas.
  unasked <- if (!is.null(c(covariates, prior))) "pooled"
  cells <- chosen_cells(cells %||% if (identical(model %||% unasked, "pooled")) ~1)
  is_pooled <- is.null(cells$cells) && !cells$in_areas
  model <- model %||% if (is_pooled) "pooled" else "saturated"
  if ((check_choice(model, c("pooled", "saturated", "mixed")) == "pooled") != is_pooled) {
    abort("The saturated and mixed models need {.arg cells}, and the pooled one takes none.")
  }
  gibbs <- check_choice(algorithm, c("em", "gibbs")) == "gibbs"
  if (gibbs && model == "mixed") {
    abort("The mixed model is not conjugate. Use {.code algorithm = \"em\"}.")
  }
  check_birdie_terms(covariates, prior, gibbs)
  label <- toString(c("BIRDiE", paste(c(model, cells$label), collapse = " "), if (gibbs) "Gibbs"))
  if (!is.null(covariates)) label <- paste(label, "(means are not adjusted for its covariates)")
  new_estimator(
    "estimator_birdie", label, c("regression", if (is.null(given)) "sorting"), gibbs, model = model,
    cells = cells$cells, in_areas = cells$in_areas, covariates = covariates, prior = prior,
    given = if (!is.null(given)) category_names(check_categories(given)),
    conditioning = check_choice(conditioning, c("joint", "two-step")),
    control = list(
      draws = check_whole(draws, 2, limits$replicates), warmup = check_whole(warmup, 0),
      tolerance = check_fraction(tolerance), steps = check_whole(steps, 1, 1e9)
    ),
    account = c(
      "Each group's mean is from the BIRDiE model (McCartan et al., 2025).",
      "Among people of one race and cell, name and place have no bearing on the outcome.",
      "A group's effect is about the same in all small cells."
    )
  )
}

check_birdie_terms <- function(covariates, prior, gibbs) {
  if (!is.null(covariates) && !is_one_sided(covariates)) {
    abort("{.arg covariates} must be a one-sided formula, not {describe(covariates)}.")
  }
  check_foreign_terms(operands(covariates[[2]], c("+", "(")), "covariates")
  if (!is.null(prior) && !(is.numeric(prior) && all(is.finite(prior) & prior > 0))) {
    abort("{.arg prior} must be positive Dirichlet parameters, not {describe(prior)}.")
  }
  if (!gibbs && any(prior < 1)) {
    abort("A {.arg prior} below 1 has no mode. Raise it, or use {.code algorithm = \"gibbs\"}.")
  }
}
