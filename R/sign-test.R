#' Bootstrap sign test for a small group
#'
#' Fits a regression to a reference group, and counts the members of a target group
#' who fall below its predictions. The regression is estimated, so the signs are
#' correlated; and if pay is skewed, most people are below the mean. Either makes
#' the binomial test wrong. This test takes the count's distribution from resamples
#' of the reference group instead (Grier).
#'
#' @section Methods:
#' * `"pooled"` (Algorithms 2 and 3) refits the regression to each resample, takes
#'   the share of the reference group that is below it, and averages the binomial
#'   distributions that result. It is the default without covariates.
#' * `"members"` goes beyond the paper, and gives each member a chance of their own,
#'   from the resample's residuals and the regression's error at their covariates.
#'   It is the default with covariates, because it holds its size when the target
#'   group's covariates differ from the reference group's.
#' * `"plain"` (Algorithm 1) draws the target group too. It estimates the same
#'   distribution as `"pooled"`, with more noise.
#' * `"normal"` is exact for normal outcomes without covariates.
#'
#' With `equal_variances = FALSE` (Algorithm 5), the residuals are multiplied by the
#' ratio of the two groups' residual standard deviations. All methods take the
#' regression to be right, with errors that do not depend on the covariates, so
#' model `log(pay)` if pay spreads out as it rises.
#'
#' We correct three misprints. In Algorithms 3 to 5, "the sample average" is the
#' refitted prediction. Algorithm 5's pseudo-observation is the fitted value plus the
#' scaled residual. The normal integral's argument is `-x sqrt(rho / (1 - rho))`.
#'
#' @section Awkward cases:
#' A member exactly at their prediction is neither below nor above it, and still
#' counts among the members; resamples follow the same rule. A resample that leaves
#' a coefficient undetermined takes the solution nearest the full fit, and such
#' resamples are counted. A group of one is allowed, except with unequal variances,
#' but can rarely be significant. A two-sided p-value is twice the smaller one-sided.
#'
#' @param formula Formula, such as `pay ~ 1` or `log(pay) ~ tenure + grade`.
#' @param reference,target Data frames of the two groups.
#' @param alternative String: the target group's outcomes are `"less"` than predicted,
#'   `"greater"`, or either (`"two.sided"`).
#' @param replicates Whole number of resamples.
#' @param seed Whole number, as in [disparity()].
#' @param method String: one of the methods below.
#' @param equal_variances Logical: do the groups have the same residual variance?
#' @return An `htest`. Beyond the usual elements it has the naive `binomial.p.value`;
#'   the p-value's Monte Carlo error, `mc.error`; the null `distribution` of counts 0,
#'   1, ...; the numbers of `ties` and of `deficient` resamples; and, for `"pooled"`,
#'   `variance.ratio`, the variance that Algorithm 1 would add over that which is left,
#'   for the mean count. `tidy()` gives one row.
#' @references Grier, D. A. Bootstrap and correlated data.
#' @seealso [sign_power()] for power and plots.
#' @examples
#' # Simulated salaries.
#' reference <- data.frame(pay = rlnorm(120, 10, 0.3))
#' target <- data.frame(pay = rlnorm(11, 9.7, 0.3))
#' sign_test(pay ~ 1, reference, target, seed = 1)
#' @export
sign_test <- function(formula, reference, target, alternative = "less", replicates = 2000,
                      seed = NULL, method = NULL, equal_variances = TRUE) {
  data_name <- paste(
    deparse1(formula), "in", toString(deparse1(substitute(target)), 40), "against",
    toString(deparse1(substitute(reference)), 40)
  )
  sides <- sign_sides[[check_choice(alternative, names(sign_sides))]]
  model <- sign_model(
    formula, check_data(reference), check_data(target), check_flag(equal_variances)
  )
  model$method <- check_choice(
    method %||% if (model$constant) "pooled" else "members", names(sign_methods), "method"
  )
  if (model$method == "normal" && !model$constant) {
    abort("{.code method = \"normal\"} is for a {.arg formula} without covariates.")
  }
  model$replicates <- check_whole(replicates, 2, limits$replicates)
  model$seed <- if (model$method != "normal") resolve_seed(seed)
  nulls <- lapply(sides, sign_null, model = model)
  p_values <- vapply(nulls, function(null) mean(null$tail), 0)
  null <- nulls[[which.min(p_values)]]
  naive <- vapply(nulls, function(x) stats::pbinom(x$observed - 1, model$members, 0.5, FALSE), 0)
  tail_error <- if (model$method == "normal") 0 else stats::sd(null$tail) / sqrt(replicates)
  structure(class = c("sign_test", "htest"), list(
    statistic = stats::setNames(null$observed, names(sides)[which.min(p_values)]),
    parameter = c(members = model$members), p.value = min(1, length(sides) * p_values),
    alternative = alternative, data.name = data_name,
    method = paste0(sign_methods[[model$method]], if (!equal_variances) ", unequal variances"),
    binomial.p.value = min(1, length(sides) * naive),
    mc.error = length(sides) * tail_error,
    distribution = null$mass, ties = sum(abs(model$target_residual) <= model$tie),
    deficient = null$deficient,
    variance.ratio = if (model$method == "pooled") variance_ratio(null$chance, model$members),
    format = stored_format("sign_test"), model = model
  ))
}

# A count of those above is a count of those below, for the negated outcome.
sign_sides <- list(
  less = c(below = 1), greater = c(above = -1), two.sided = c(below = 1, above = -1)
)

sign_methods <- c(
  pooled = "Bootstrap sign test", members = "Bootstrap sign test, given the members' covariates",
  plain = "Plain bootstrap sign test", normal = "Sign test for correlated normal residuals"
)

variance_ratio <- function(chance, members) {
  without_nan(mean(chance * (1 - chance)) / members / mean((chance - mean(chance))^2))
}

# The regression as the C core takes it; see src/core/survey/sign.h.
sign_model <- function(formula, reference, target, equal_variances) {
  frame <- complete_frame(
    check_formula(formula, "pay ~ 1"), reference, "the reference group", drop.unused.levels = TRUE
  )
  terms <- attr(frame, "terms")
  columns <- intersect(all.vars(terms), names(reference))
  other <- predictor_frame(
    list(terms = terms, levels = stats::.getXlevels(terms, frame), columns = columns), target,
    "the target group", "the reference group", "target"
  )
  y <- lapply(list(frame, other), function(x) {
    y <- stats::model.response(x)
    if (!is.numeric(y) || !is.null(dim(y))) {
      abort("The left side of {.arg formula} must be one numeric column.")
    }
    unname(y) - (stats::model.offset(x) %||% 0)
  })
  raw <- design_matrix(terms, frame)
  target_raw <- design_matrix(terms, other, attr(raw, "contrasts"))
  basis <- orthonormal_basis(raw)
  check_sign_design(raw, target_raw, basis)
  x <- raw %*% basis
  beta <- crossprod(x, y[[1]]) / nrow(x)
  beta <- beta + crossprod(x, y[[1]] - x %*% beta) / nrow(x)
  model <- list(
    x = t(x), target_x = t(target_raw %*% basis), terms = ncol(x), members = nrow(target),
    residual = c(y[[1]] - x %*% beta), target_residual = c(y[[2]] - target_raw %*% basis %*% beta),
    tie = 1e-13 * max(abs(y[[1]])), constant = identical(colnames(raw), "(Intercept)"), ratio = 1
  )
  model$sigma <- sqrt(sum(model$residual^2) / (nrow(x) - ncol(x)))
  if (model$sigma <= model$tie) {
    abort("{.arg formula} fits the reference group exactly, so there is no spread to test against.")
  }
  model$tie <- model$tie + 1e-10 * model$sigma
  if (!equal_variances) {
    if (nrow(target) < 2) abort("Unequal variances need a {.arg target} group of two or more.")
    model$ratio <- stats::sd(model$target_residual) / model$sigma
  }
  model
}

check_sign_design <- function(raw, target_raw, basis) {
  if (ncol(basis) == 0 || ncol(basis) >= nrow(raw)) {
    abort("{.arg formula} needs at least one term, and fewer than {.arg reference} has rows.")
  }
  if (ncol(orthonormal_basis(rbind(raw, target_raw))) > ncol(basis)) {
    abort(
      "The target group differs in a term that is constant or redundant in the reference group, so
       its predictions are not determined.", "Remove that term from {.arg formula}."
    )
  }
  if (nrow(target_raw) > 5000) abort("{.arg target} has over the limit of 5,000 rows.")
}

# The count's distribution on one side, if the target's outcomes are moved `gap`
# toward that side: list(mass, tail, chance, deficient, observed).
sign_null <- function(side, model, gap = 0) {
  model$observed <- sum(side * model$target_residual < -model$tie)
  model$residual <- side * model$residual
  model$shift <- -gap
  null <- if (model$method == "normal") normal_signs(model) else .Call(C_sign_distribution, model)
  c(null, observed = model$observed)
}

# Given the error x in the reference mean, the signs are independent.
normal_signs <- function(model) {
  chance <- function(x) {
    stats::pnorm(x / sqrt(length(model$residual)) - model$shift / model$sigma, 0, model$ratio)
  }
  x <- seq(-9, 9, length.out = 4001)
  weight <- prop.table(stats::dnorm(x))
  p <- chance(x)
  mass <- vapply(0:model$members, function(k) sum(weight * stats::dbinom(k, model$members, p)), 0)
  list(mass = mass, tail = sum(mass[0:model$members >= model$observed]), deficient = 0L)
}

#' @export
print.sign_test <- function(x, ...) {
  NextMethod()
  print_fields(
    "Monte Carlo error of the p-value" = if (x$mc.error > 0) format(x$mc.error, digits = 2),
    "Naive binomial p-value" = format(x$binomial.p.value, digits = 3),
    "Members exactly at their prediction" = if (x$ties > 0) x$ties,
    "Rank-deficient resamples" = if (x$deficient > 0) x$deficient
  )
  invisible(x)
}

#' @export
tidy.sign_test <- function(x, ...) {
  columns <- c(
    "statistic", "parameter", "p.value", "mc.error", "binomial.p.value", "method", "alternative"
  )
  list2DF(lapply(x[columns], unname))
}
