#' Bootstrap sign test for a small group
#'
#' Counts the members of a target group who fall below a reference group's regression. The binomial
#' test of that count is wrong: an estimated regression correlates the signs, and if pay is skewed,
#' most people are below the mean. This test resamples the reference group instead (Grier).
#'
#' @section Methods:
#' * `"predictive"`, the default, allows for error in the regression and in the share below it, and
#'   holds its size for discrete or skewed pay and for a target group of any size. Each replicate
#'   gives the reference records exponential weights, adds one that is always below, and redraws the
#'   regression's error. The errors come from a rank regression within both groups. Without
#'   covariates and with equal variances, it is Fisher's exact test of the groups' counts.
#' * `"pooled"`, Grier's method, refits to each resample and averages the binomials of the reference
#'   group's share below. It takes that share as known, so it rejects far too often unless the
#'   target group is much the smaller.
#' * `"members"` gives each member a chance of their own, from the resample's residuals and the
#'   regression's error at their covariates. It can reject too often for a large target group with
#'   discrete or skewed pay.
#' * `"plain"` draws the target group too, and so is `"pooled"` with more noise.
#' * `"normal"` is exact for normal outcomes without covariates.
#'
#' All take the regression to be right, with errors that do not depend on the covariates, so model
#' `log(pay)` if pay spreads out as it rises. With unequal variances and a much larger target group,
#' all can reject too often: if the ratio is estimated and pay has a long tail on the side tested,
#' or if most errors are equal and the groups' covariates differ.
#'
#' @section If the test is too cautious:
#' Signs say little if the target group's values hardly vary, since they then agree even by chance.
#' Counts are whole, so a small group's test rejects less often than its level; see `mid_p`.
#' Estimating unequal variances from a few members costs power too; see `variance_ratio`. Choose
#' both before seeing the result. `vignette("sign-test")` measures the sizes.
#'
#' @param formula Formula, such as `pay ~ 1` or `log(pay) ~ tenure + grade`.
#' @param reference,target Data frames of the two groups.
#' @param alternative String: the target group's outcomes are `"less"` than predicted,
#'   `"greater"`, or either (`"two.sided"`).
#' @param replicates Whole number of resamples.
#' @param seed Whole number, as in [disparity()].
#' @param method String: one of the methods below; by default `"predictive"`.
#' @param equal_variances Logical. `FALSE` scales the residuals by the ratio of the groups' standard
#'   deviations. With `NULL`, the default method gives the larger p-value of the two answers, and
#'   the others take it for `TRUE`.
#' @param mid_p Logical: count half the observed count's probability? That gains power, but can take
#'   the size above the level.
#' @param variance_ratio Number: the target group's residual variance over the reference
#'   group's, if it is known. It takes the place of `equal_variances`.
#' @return An `htest`, of which `tidy()` gives one row. It also has the naive `binomial.p.value`;
#'   the p-value's Monte Carlo error, `mc.error`; the null `distribution` of counts 0, 1, ...; the
#'   numbers of `ties` and of `deficient` resamples; and, for `"pooled"`, `variance.ratio`: the mean
#'   count's variance that `"plain"` would add, over that which is left.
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
  check_choice(alternative, names(sign_sides))
  model <- sign_model(formula, check_data(reference), check_data(target))
  model$mid_p <- check_flag(mid_p)
  model$method <- check_choice(method %||% "predictive", names(sign_methods), "method")
  if (model$method == "normal" && !model$constant) {
    abort("{.code method = \"normal\"} is for a {.arg formula} without covariates.")
  }
  model$replicates <- check_whole(replicates, 2, limits$replicates)
  model$seed <- if (model$method != "normal") resolve_seed(seed)
  ratios <- spread_ratios(model, equal_variances, variance_ratio)
  tests <- Map(sign_result, ratios, names(ratios), list(model), alternative, data_name)
  tests[[which.max(vapply(tests, `[[`, 0, "p.value"))]]
}

# The ratios of the target group's residual standard deviation to the reference group's to test
# under, named by what the title says of each.
spread_ratios <- function(model, equal_variances, variance_ratio) {
  is_unequal <- !is.null(equal_variances) && !check_flag(equal_variances)
  if (!is.null(variance_ratio)) {
    if (!is_number(variance_ratio) || variance_ratio <= 0) {
      abort(
        "{.arg variance_ratio} must be a positive number, not {describe(variance_ratio)}.",
        "Give the target group's residual variance over the reference group's, or leave it out."
      )
    }
    words <- paste("variance ratio", format(variance_ratio, digits = 3))
    return(stats::setNames(sqrt(as.double(variance_ratio)), words))
  }
  if (is_unequal) check_estimated_ratio(model)
  tries_both <- is.null(equal_variances) && model$method == "predictive" && model$members > 1
  ratios <- c(1, "unequal variances" = stats::sd(model$target_residual) / model$sigma)
  ratios[c(!is_unequal, is_unequal || tries_both)]
}

check_estimated_ratio <- function(model) {
  if (model$members < 2) {
    abort(
      "Unequal variances need a {.arg target} group of two or more.",
      "If you know their ratio, give it as {.arg variance_ratio}."
    )
  }
  if (model$members > length(model$residual)) {
    warn("variance_ratio",
      "With more {.arg target} than {.arg reference} records, an estimated ratio of variances can
       make the test reject too often.",
      "Leave out {.arg equal_variances}, or give {.arg variance_ratio} if you know it."
    )
  }
}

sign_result <- function(ratio, words, model, alternative, data_name) {
  model$ratio <- ratio
  if (model$method == "predictive") model$error <- reference_errors(model)
  sides <- sign_sides[[alternative]]
  nulls <- lapply(sides, sign_null, model = model)
  side <- which.min(vapply(nulls, `[[`, 0, "p_value"))
  null <- nulls[[side]]
  naive <- vapply(nulls, function(x) stats::pbinom(x$observed - 1, model$members, 0.5, FALSE), 0)
  title <- c(sign_methods[[model$method]], words[nzchar(words)], if (model$mid_p) "mid-p")
  structure(class = c("sign_test", "htest"), list(
    statistic = stats::setNames(null$observed, names(side)),
    parameter = c(members = model$members), p.value = min(1, length(sides) * null$p_value),
    alternative = alternative, data.name = data_name, method = toString(title),
    binomial.p.value = min(1, length(sides) * naive), mc.error = length(sides) * null$error,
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

variance_reduction <- function(chance, members) {
  without_nan(mean(chance * (1 - chance)) / members / mean((chance - mean(chance))^2))
}

# The regression as the C core takes it; see src/core/survey/sign.h.
sign_model <- function(formula, reference, target) {
  check_limit(
    "sign_members", nrow(target), "{.arg target} has {big(nrow(target))} rows",
    "The test is for a small group; compare a large one by regression."
  )
  own <- regression_frame(check_formula(formula, "pay ~ 1"), reference, "the reference group")
  terms <- attr(own$frame, "terms")
  columns <- intersect(all.vars(terms), names(reference))
  other <- predictor_frame(
    list(terms = terms, levels = stats::.getXlevels(terms, own$frame), columns = columns), target,
    "the target group", "the reference group", "target"
  )
  target_raw <- design_matrix(terms, other, attr(own$raw, "contrasts"))
  if (ncol(orthonormal_basis(rbind(own$raw, target_raw))) > ncol(own$basis)) {
    abort(
      "The target group differs in a term that is constant or redundant in the reference group, so
       its predictions are not determined.", "Remove that term from {.arg formula}."
    )
  }
  x <- own$x
  target_x <- target_raw %*% own$basis
  beta <- crossprod(x, own$y) / nrow(x)
  beta <- beta + crossprod(x, own$y - x %*% beta) / nrow(x)
  model <- list(
    x = t(x), target_x = t(target_x), terms = ncol(x), members = nrow(target),
    residual = c(own$y - x %*% beta),
    target_residual = c(numeric_response(other) - target_x %*% beta),
    tie = 1e-13 * max(abs(own$y)), constant = identical(colnames(own$raw), "(Intercept)")
  )
  model$sigma <- sqrt(sum(model$residual^2) / (nrow(x) - ncol(x)))
  if (model$sigma <= model$tie) {
    abort("{.arg formula} fits the reference group exactly, so there is no spread to test against.")
  }
  model$tie <- model$tie + 1e-10 * model$sigma
  model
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
