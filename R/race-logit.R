#' A logistic race model
#'
#' Fits a binary or multinomial logistic regression of race on proxies, in a training set where race
#' is known. [disparity()] refits it on each resample of that set, or finds its uncertainty
#' analytically with `method = "sandwich"`. Terms work as in [glm()]: a redundant one's coefficient
#' is `NA`, and a level that the training set lacks is an error. So is a missing value.
#'
#' @section Resamples without a maximum:
#' The likelihood has no single maximum when a resample lacks a group or a level, or the proxies
#' separate the groups. Such replicates are kept, counted and warned of. They get a weak ridge
#' penalty: a normal prior with standard deviation 10 on the coefficients of the orthonormalised
#' terms, centred on the full fit. If the whole training set is separated, every fit has that
#' penalty centred on zero, with a warning.
#'
#' @param formula Formula with the groups on the left: a factor, text, logical or 0/1 column.
#' @inheritParams race_learner
#' @param weights String, one-sided formula or numeric vector: the training set's weights.
#' @param cluster,strata Strings or one-sided formulas: as in [disparity()], for the training set.
#' @param object A model from `race_logit()`.
#' @param ... Not used.
#' @return A race model for [disparity()] and [predict()][predict.race_model]. `coef()` gives log
#'   odds against the first group: a vector for two groups, or else a row for each further group.
#' @inherit dualbootstrap-package references
#' @examples
#' people <- cbind(simulated_loans, race_features(simulated_loans, "surname", "zip"))
#' race <- race_logit(race == "black" ~ surname_black + geo_black, people[1:2000, ])
#' coef(race)
#' disparity(approved ~ 1, people[-(1:2000), ], race, replicates = 100, seed = 1)
#' @export
race_logit <- function(formula, data, weights = NULL, cluster = NULL, strata = NULL) {
  local_spinner("Training")
  parts <- training_frame(formula, data)
  groups <- levels(parts$race)
  x <- design_matrix(attr(parts$frame, "terms"), parts$frame, per_column = length(groups) - 1)
  weight <- record_weights(weights, data) %||% rep(1, nrow(x))
  empty <- groups[tapply(weight, parts$race, sum) == 0]
  if (length(empty) > 0) abort("{.arg weights} is zero for everyone in the group {.val {empty}}.")
  basis <- orthonormal_basis(x, weight / mean(weight))
  if (ncol(basis) == 0) abort("{.arg formula} must give at least one coefficient.")
  training <- list(
    n = nrow(x), terms = ncol(basis), groups = groups, x = x %*% basis,
    group = as.integer(parts$race), weight = weight / mean(weight), ridge = 0.01,
    design = resampling_design(data, cluster, strata)
  )
  model <- new_race_model(
    "race_logit", groups, paste("logistic regression,", deparse1(formula)),
    included = training_source(training$design), predictors = parts$predictors,
    contrasts = attr(x, "contrasts"), basis = basis, training = fit_logit(training),
    account = trained_account
  )
  sealed(model, "predictors", list(formula), names(data), linked = FALSE)
}

fit_logit <- function(training) {
  lanes <- getOption("dualbootstrap.lanes")
  fit <- .Call(C_fit_logit, training, list(ridge = 0, lanes = lanes))
  separated <- !fit$converged
  if (separated) {
    fit <- .Call(C_fit_logit, training, list(ridge = training$ridge, lanes = lanes))
    if (!fit$converged) {
      abort_model("The logistic regression did not converge. Simplify {.arg formula}.")
    }
    warn("separated_training",
      "The training set is separated: its terms rule out some group for some people, so the
       likelihood has no maximum. A weak ridge penalty was used.",
      "Merge rare levels or groups to avoid that."
    )
  }
  c(training, list(
    beta = fit$beta, root = fit$root, separated = separated, centre = fit$beta * !separated
  ))
}

#' @rdname race_logit
#' @export
coef.race_logit <- function(object, ...) {
  check_dots(..., harmless = "complete")
  beta <- t(object$basis %*% matrix(object$training$beta, ncol(object$basis)))
  beta[, rowSums(object$basis != 0) == 0] <- NA
  rownames(beta) <- object$groups[-1]
  if (nrow(beta) == 1) stats::setNames(c(beta), colnames(beta)) else beta
}

#' @rawNamespace S3method(race_source, race_logit, logit_source)
logit_source <- function(model, data) {
  predictors <- model$predictors
  frame <- predictor_frame(predictors, data)
  x <- design_matrix(predictors$terms, frame, model$contrasts) %*% model$basis
  if (!all(is.finite(x))) {
    abort_data("The race model's terms overflow in {first_row(!is.finite(rowSums(x)))}.")
  }
  list(
    kind = "logit", n = nrow(data), groups = model$groups, terms = ncol(x), x = x,
    training = model$training, lanes = getOption("dualbootstrap.lanes"), linearise = linear_logit
  )
}

# The records' `terms` columns `x`, and a function from the statistics' `slopes` in
# the coefficients to the covariance that the training set gives them.
linear_logit <- function(source) {
  training <- source$training
  if (training$separated) {
    abort(
      "{.code method = \"sandwich\"} does not hold for a separated training set.",
      "Use {.code method = \"bootstrap\"}."
    )
  }
  covariance <- function(slopes) {
    halfway <- forwardsolve(training$root, slopes)
    spread <- backsolve(training$root, halfway, upper.tri = FALSE, transpose = TRUE)
    scores <- over_ways(training$design, function(design) {
      .Call(C_logit_scores, c(replace(training, "design", list(design)), lanes = source$lanes))
    })
    crossprod(spread, scores %*% spread)
  }
  list(x = source$x, terms = source$terms, covariance = covariance)
}
