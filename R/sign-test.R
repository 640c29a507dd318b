#' Bootstrap sign test for a small group
#'
#' Fits a regression to a reference group, and counts the members of a target group
#' who fall below its predictions. The regression is estimated, so the signs are
#' correlated; and if pay is skewed, most people are below the mean. Either makes
#' the binomial test wrong. This test takes the count's distribution from resamples
#' of the reference group instead (Grier).
#'
#' @section Methods:
#' * `"predictive"`, the default, allows for the error in the
#'   regression and in the share of the reference group that is below it, and holds its
#'   size for discrete or skewed pay and for a target group of any size. Each replicate
#'   gives the reference records exponential weights, adds one record that is always
#'   below, and redraws the regression's error. The errors' distribution comes from a
#'   rank regression within both groups. Without covariates and with equal variances
#'   nothing is drawn: the p-value is that of Fisher's exact test of the groups' counts.
#' * `"pooled"`, Grier's method, refits the regression to each resample, takes
#'   the share of the reference group that is below it, and averages the binomial
#'   distributions that result. It takes that share as known, so it rejects far too
#'   often unless the target group is much the smaller.
#' * `"members"` gives each member a chance of their own, from the resample's residuals and the
#'   regression's error at their covariates. It can reject too often for a large target group with
#'   discrete or skewed pay.
#' * `"plain"` draws the target group too. It estimates the same
#'   distribution as `"pooled"`, with more noise.
#' * `"normal"` is exact for normal outcomes without covariates.
#'
#' With `equal_variances = FALSE`, the residuals are multiplied by the
#' ratio of the two groups' residual standard deviations. All methods take the
#' regression to be right, with errors that do not depend on the covariates, so
#' model `log(pay)` if pay spreads out as it rises. With unequal variances and a target
#' group much larger than the reference group, every method can reject too often: if the
#' ratio is estimated and pay has a long tail on the side tested, or if most errors are
#' equal and the groups' covariates differ.
#'
#' @section If the test is too cautious:
#' Signs say little if the target group's values hardly vary, since they then agree even by chance.
#' Counts are whole numbers, so a small group's test rejects less often than its level.
#' `mid_p = TRUE` counts half the probability of the observed count, which gains power
#' but can take the size above the level. Estimating unequal variances from a few
#' members can cost power too; if you know their ratio, give `variance_ratio`. Choose
#' both before seeing the result. `vignette("sign-test")` measures the sizes.
#'
#' @param formula Formula, such as `pay ~ 1` or `log(pay) ~ tenure + grade`.
#' @param reference,target Data frames of the two groups.
#' @param alternative String: the target group's outcomes are `"less"` than predicted,
#'   `"greater"`, or either (`"two.sided"`).
#' @param replicates Whole number of resamples.
#' @param seed Whole number, as in [disparity()].
#' @param method String: one of the methods below; by default `"predictive"`.
#' @param equal_variances Logical: do the groups have the same residual variance? If it is
#'   `NULL`, the default method tests under both answers and gives the larger p-value; the others
#'   take it for `TRUE`.
#' @param mid_p Logical: give the mid-p value?
#' @param variance_ratio Number: the target group's residual variance over the reference
#'   group's, if it is known. It takes the place of `equal_variances`.
#' @return An `htest`. Beyond the usual elements it has the naive `binomial.p.value`;
#'   the p-value's Monte Carlo error, `mc.error`; the null `distribution` of counts 0,
#'   1, ...; the numbers of `ties` and of `deficient` resamples; and, for `"pooled"`,
#'   `variance.ratio`, the variance that `"plain"` would add over that which is left,
#'   for the mean count. `tidy()` gives one row.
#' @references Grier, D. A. (1988). Bootstrap and correlated data. *Proceedings of the 1988 Winter
#'   Simulation Conference*. IEEE.
#' @seealso [sign_power()] for power and plots.
#' @examples
#' # Simulated salaries.
#' reference <- data.frame(pay = rlnorm(120, 10, 0.3))
#' target <- data.frame(pay = rlnorm(11, 9.7, 0.3))
#' sign_test(pay ~ 1, reference, target, seed = 1)
#' @export
sign_test <- function(formula, reference, target, alternative = "less", replicates = 2000,
                      seed = NULL, method = NULL, equal_variances = NULL, mid_p = FALSE,
                      variance_ratio = NULL) {
  data_name <- paste(
    deparse1(formula), "in", toString(deparse1(substitute(target)), 40), "against",
    toString(deparse1(substitute(reference)), 40)
  )
  sides <- sign_sides[[check_choice(alternative, names(sign_sides))]]
  model <- sign_model(formula, check_data(reference), check_data(target))
  model$mid_p <- check_flag(mid_p)
  model$method <- check_choice(method %||% "predictive", names(sign_methods), "method")
  if (model$method == "normal" && !model$constant) {
    abort("{.code method = \"normal\"} is for a {.arg formula} without covariates.")
  }
  model$replicates <- check_whole(replicates, 2, limits$replicates)
  model$seed <- if (model$method != "normal") resolve_seed(seed)
  tests <- lapply(variance_answers(equal_variances, variance_ratio, model), function(equal) {
    model$ratio <- spread_ratio(model, equal, variance_ratio)
    sign_result(model, sides, alternative, data_name, sign_title(model, equal, variance_ratio))
  })
  tests[[which.max(vapply(tests, `[[`, 0, "p.value"))]]
}

# The values of `equal_variances` to test under.
variance_answers <- function(equal_variances, variance_ratio, model) {
  if (is.null(equal_variances)) {
    return(c(TRUE, FALSE[model$method == "predictive" && model$members > 1]))
  }
  if (!check_flag(equal_variances) && is.null(variance_ratio) &&
        model$members > length(model$residual)) {
    warn("variance_ratio",
      "With more {.arg target} than {.arg reference} records, an estimated ratio of variances can
       make the test reject too often.",
      "Leave out {.arg equal_variances}, or give {.arg variance_ratio} if you know it."
    )
  }
  equal_variances
}

sign_result <- function(model, sides, alternative, data_name, title) {
  if (model$method == "predictive") model$error <- reference_errors(model)
  nulls <- lapply(sides, sign_null, model = model)
  p_values <- vapply(nulls, function(null) mean(null$tail), 0)
  null <- nulls[[which.min(p_values)]]
  naive <- vapply(nulls, function(x) stats::pbinom(x$observed - 1, model$members, 0.5, FALSE), 0)
  tail_error <- if (is_exact(model)) 0 else stats::sd(null$tail) / sqrt(model$replicates)
  structure(class = c("sign_test", "htest"), list(
    statistic = stats::setNames(null$observed, names(sides)[which.min(p_values)]),
    parameter = c(members = model$members), p.value = min(1, length(sides) * p_values),
    alternative = alternative, data.name = data_name, method = title,
    binomial.p.value = min(1, length(sides) * naive),
    mc.error = length(sides) * tail_error,
    distribution = null$mass, ties = sum(abs(model$target_residual) <= model$tie),
    deficient = null$deficient,
    variance.ratio = if (model$method == "pooled") variance_reduction(null$chance, model$members),
    format = stored_format("sign_test"), model = model
  ))
}

# A count of those above is a count of those below, for the negated outcome.
sign_sides <- list(
  less = c(below = 1), greater = c(above = -1), two.sided = c(below = 1, above = -1)
)

sign_methods <- c(
  pooled = "Bootstrap sign test", members = "Bootstrap sign test, given the members' covariates",
  plain = "Plain bootstrap sign test", normal = "Sign test for correlated normal residuals",
  predictive = "Predictive sign test"
)

sign_title <- function(model, equal_variances, variance_ratio) {
  variances <- if (!is.null(variance_ratio)) {
    paste("variance ratio", format(variance_ratio, digits = 3))
  } else if (!equal_variances) {
    "unequal variances"
  }
  toString(c(sign_methods[[model$method]], variances, if (model$mid_p) "mid-p"))
}

# The target group's residual standard deviation over the reference group's.
spread_ratio <- function(model, equal_variances, variance_ratio) {
  if (!is.null(variance_ratio)) {
    if (!is_number(variance_ratio) || variance_ratio <= 0) {
      abort(
        "{.arg variance_ratio} must be a positive number, not {describe(variance_ratio)}.",
        "Give the target group's residual variance over the reference group's, or leave it out."
      )
    }
    return(sqrt(as.double(variance_ratio)))
  }
  if (equal_variances) {
    return(1)
  }
  if (model$members < 2) {
    abort(
      "Unequal variances need a {.arg target} group of two or more.",
      "If you know their ratio, give it as {.arg variance_ratio}."
    )
  }
  stats::sd(model$target_residual) / model$sigma
}

variance_reduction <- function(chance, members) {
  without_nan(mean(chance * (1 - chance)) / members / mean((chance - mean(chance))^2))
}

# The regression as the C core takes it; see src/core/survey/sign.h.
sign_model <- function(formula, reference, target) {
  check_limit(
    "sign_members", nrow(target), "{.arg target} has {big(nrow(target))} rows",
    "The test is for a small group; compare a large one by regression."
  )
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
    tie = 1e-13 * max(abs(y[[1]])), constant = identical(colnames(raw), "(Intercept)")
  )
  model$sigma <- sqrt(sum(model$residual^2) / (nrow(x) - ncol(x)))
  if (model$sigma <= model$tie) {
    abort("{.arg formula} fits the reference group exactly, so there is no spread to test against.")
  }
  model$tie <- model$tie + 1e-10 * model$sigma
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
  check_dots(...)
  columns <- c(
    "statistic", "parameter", "p.value", "mc.error", "binomial.p.value", "method", "alternative"
  )
  list2DF(lapply(x[columns], unname))
}
