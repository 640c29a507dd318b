#' BIRDiE: a model-based estimator
#'
#' Bayesian Instrumental Regression for Disparity Estimation (McCartan et al.)
#' assumes that names are unrelated to the outcome given race and the cells, so it
#' stays right when race itself affects the outcome. It fits a model of the
#' outcome given group, updates each record's probabilities by its outcome, and
#' takes the weighted mean with those. `estimator = "birdie"` is saturated in the race model's
#' areas.
#'
#' @section Models:
#' A factor, or an outcome with two values, is categorical. Each outcome has a
#' model of its own in each subgroup, except that subgroups in `given` are modelled together.
#'
#' * `"pooled"` gives each group one distribution. The default Dirichlet prior adds
#'   one record to each, spread as the weighted estimate is.
#' * `"saturated"` gives each group a distribution in each cell. A small cell says
#'   little, so its default prior is centred on a consistent estimate, which each
#'   replicate makes anew: the groups' effects from a regression on the
#'   probabilities within cells, plus the level that the cell's make-up predicts.
#'   That prior is worth 50 records of the rarest level, since a weaker one lets a
#'   cell fit its own noise. A warning names the groups whose cells are so small
#'   that it dominates. The race model's areas usually are, so with those the default interval
#'   takes in the within estimator's instead. For estimates of the cells themselves, prefer the
#'   mixed model.
#' * `"mixed"` is multinomial logistic, with `covariates` that are constant within
#'   a cell and a random effect for each cell and level. The priors are those of
#'   McCartan et al.: normal with standard deviation 5 for intercepts and twice the group's
#'   share for standardised covariates, and inverse gamma (4, 1.5) for the effects'
#'   standard deviation. Unlike theirs, the effects are independent across
#'   levels, and their standard deviation is found by Laplace's approximation and
#'   held fixed in replicates.
#'
#' Any other outcome gets the normal linear model if that fits, with one residual
#' variance: a mean for each group and cell or, with `covariates`, a regression for
#' each group on those and the cells. Each coefficient's prior is worth one record,
#' and a cell mean's is centred as above and worth 50.
#'
#' A normal mixture would use a barely identified group to fit a long tail. So if
#' the outcome has heavy ties, or its residuals are significantly skewed or
#' heavy-tailed, it is modelled in bins, with a message. The estimate is still the
#' mean of the raw values, weighted by the updated probabilities. There are about as
#' many bins as the cube root of the number of records, and more in a long tail. Any
#' `covariates` then enter as cells, by tenths of their prediction.
#'
#' **`covariates` do not adjust the estimates.** They describe how the outcome varies
#' within a group, so that this is not mistaken for race. The estimates are still
#' each group's plain mean, and the gaps include whatever the covariates explain. For
#' adjusted gaps, use [estimator_within()] with `controls`.
#'
#' @section Fitting:
#' The expectation-maximisation (EM) steps are sped up by extrapolation (SQUAREM), falling back
#' to plain steps whenever a jump would lower the posterior. A fit that does not converge gives a
#' warning, and is counted if it happens in a replicate. Replicates start EM from the full fit
#' (moved by a few Newton steps, in large cells of a Dirichlet model), and stop at
#' 30 times `tolerance`. Weights are rescaled to the number of records that have any,
#' so the prior keeps its weight against the data, and a row of weight zero changes
#' no estimate.
#'
#' With `algorithm = "gibbs"` the estimate is the posterior mean from a blocked
#' Gibbs sampler that starts at the mode, with Metropolis steps for barely
#' identified groups. [birdie_model()] gives the draws and their effective number,
#' and fewer than 40 give a warning. The intervals still come from EM in the replicates.
#'
#' @section Conditioning on a further variable:
#' `y ~ x` corrects the probabilities for how race selects people into each value of `x`
#' ([disparity-selection]). McCartan et al. model that instead: for their way, name `x` in `given`.
#' `"joint"` then models `x` and `y` as one categorical outcome; `"two-step"`
#' first updates the probabilities by `x`, which suits many levels or a continuous
#' `y`.
#'
#' @param model String: `"pooled"`, `"saturated"` or `"mixed"`. The default is
#'   saturated; but pooled with `cells = ~ 1`, or with `covariates` or a `prior` and no `cells`.
#' @inheritParams estimator_threshold
#' @param covariates One-sided formula, for the mixed and normal linear models. It
#'   does not adjust the means for them.
#' @param prior Numeric: the Dirichlet parameters, as one number, one for each
#'   level, or a matrix of levels by groups. EM needs them to be at least 1.
#' @param algorithm String: `"em"`, or `"gibbs"` for any model but the mixed.
#' @param given Character vector or one-sided formula: subgroups of the formula that the race
#'   model does not account for.
#' @param conditioning String: `"joint"` or `"two-step"`.
#' @param draws,warmup Whole numbers of Gibbs draws to keep, and to discard first.
#' @param tolerance Number: EM stops when a step changes no parameter by more.
#' @param steps Whole number: the most EM steps.
#' @return An estimator for [disparity()].
#' @inherit estimator_threshold references
#' @seealso [birdie_cells()] for what a fit holds, [birdie_bias_bound()] for its
#'   sensitivity.
#' @examples
#' race <- race_bisg("surname", "zip")
#' loans <- transform(simulated_loans, region = substr(zip, 1, 3))
#' disparity(approved ~ 1, loans, race, estimator_birdie(cells = "region"), replicates = 50)
#' @export
estimator_birdie <- function(model = NULL, cells = NULL, covariates = NULL, prior = NULL,
                             algorithm = "em", given = NULL, conditioning = "joint", draws = 1000,
                             warmup = 100, tolerance = 1e-8, steps = 5000) {
  cells <- birdie_cell_choice(model, cells, is.null(covariates) && is.null(prior))
  model <- cells$model
  gibbs <- check_choice(algorithm, c("em", "gibbs")) == "gibbs"
  if (gibbs && model == "mixed") {
    abort("The mixed model is not conjugate. Use {.code algorithm = \"em\"}.")
  }
  check_birdie_terms(covariates, prior, gibbs)
  label <- toString(c("BIRDiE", paste(c(model, cells$label), collapse = " "), if (gibbs) "Gibbs"))
  if (!is.null(covariates)) label <- paste(label, "(means are not adjusted for its covariates)")
  new_estimator(
    "estimator_birdie", label, c("regression", if (is.null(given)) "sorting"), gibbs, model = model,
    cells = cells$cells, in_areas = cells$in_areas, covariates = covariates,
    prior = prior, account = birdie_account,
    given = if (!is.null(given)) category_names(check_categories(given)),
    conditioning = check_choice(conditioning, c("joint", "two-step")),
    control = list(
      draws = check_whole(draws, 2, limits$replicates), warmup = check_whole(warmup, 0),
      tolerance = check_fraction(tolerance), steps = check_whole(steps, 1, 1e9)
    )
  )
}

# chosen_cells(), and the `model`. A user's prior and covariates do not suit small areas.
birdie_cell_choice <- function(model, cells, suits_areas) {
  if (is.null(cells) && identical(model %||% if (!suits_areas) "pooled", "pooled")) cells <- ~1
  cells <- chosen_cells(cells)
  is_pooled <- is.null(cells$cells) && !cells$in_areas
  model <- model %||% if (is_pooled) "pooled" else "saturated"
  if ((check_choice(model, c("pooled", "saturated", "mixed")) == "pooled") != is_pooled) {
    abort("The saturated and mixed models need {.arg cells}, and the pooled one takes none.")
  }
  c(cells, model = model)
}

birdie_account <- c(
  "Each group's mean is from the BIRDiE model (McCartan et al., 2025).",
  "Among people of one race and cell, name and place have no bearing on the outcome.",
  "A group's effect is about the same in all small cells."
)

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
