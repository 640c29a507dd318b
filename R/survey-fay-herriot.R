#' Small-area models
#'
#' `fay_herriot()` fits `y = x'b + u + e` to areas' direct estimates, in linear time. The error `e`
#' has a known variance, and the area effect `u` has variance `sigma2`.
#'
#' `proportion_model()` fits Slud's (2012) models of proportions. `"arcsine"` is the Fay-Herriot
#' model of `asin(sqrt(p))`, with variances `1 / (4 size)`; its angles are kept within 0 and
#' `pi / 2`. `"logistic"` is a binomial regression of `round(p size)`, without area effects, in
#' which a direct estimate's logit has variance `1 / (size q (1 - q))`. His synthetic predictor is
#' the same proportion at a higher level, on the model's scale, as in the example.
#'
#' @param formula Formula for the direct estimates.
#' @param data Data frame with a row for each area.
#' @param variance,size Strings: the columns of sampling variances and of effective sample sizes.
#' @param method String: `"ml"` or `"reml"`.
#' @param model String: `"arcsine"` or `"logistic"`.
#' @param object,x A fit from either function.
#' @param interval String: for the area's `"truth"`, averaged over `sigma2` under a flat prior; for
#'   its `"direct"` estimate; or `"eblup"`, for the truth with `sigma2` taken as known, as Slud
#'   does, which covers too seldom with few areas.
#' @param level Number: the confidence level.
#' @param upper Logical: a one-sided upper bound instead of an interval?
#' @param empirical Logical: use the standardised residuals' quantiles instead of the normal's? This
#'   too takes `sigma2` as known, and is not for the logistic model.
#' @param ... Not used.
#' @return A fit with `sigma2`, `coef()`, `vcov()`, `fitted()` and standardised `residuals()`.
#'   `predict()` gives a data frame of each area's `direct` estimate, the regression's `synthetic`
#'   one, the best linear unbiased `estimate`, `conf.low` and `conf.high`.
#' @inherit proportion_bound references
#' @examples
#' # Simulated areas in ten regions.
#' areas <- data.frame(region = rep(1:10, 20), n = rpois(200, 30))
#' areas$p <- rbinom(200, areas$n, plogis(-4 + areas$region / 4 + rnorm(200, 0, 0.5))) / areas$n
#' areas$synthetic <- asin(sqrt(ave(areas$p * areas$n, areas$region) / ave(areas$n, areas$region)))
#' fit <- proportion_model(p ~ synthetic, areas, "n")
#' head(predict(fit, upper = TRUE, empirical = TRUE))
#' @export
fay_herriot <- function(formula, data, variance, method = "ml") {
  areas <- area_frame(formula, data, variance, "variance")
  fit_fay_herriot(areas, areas$y, areas$known, method, "identity")
}

#' @rdname fay_herriot
#' @export
proportion_model <- function(formula, data, size, model = "arcsine", method = "ml") {
  areas <- area_frame(formula, data, size, "size")
  check_each_row(areas$y >= 0 & areas$y <= 1, "The left side of {.arg formula} must be from 0 to 1")
  if (check_choice(model, c("arcsine", "logistic")) == "logistic") {
    return(fit_area_logit(areas))
  }
  fit_fay_herriot(areas, to_angle(areas$y), 1 / (4 * areas$known), method, "arcsine")
}

# The regression, and the positive column that `arg` names as `known`.
area_frame <- function(formula, data, column, arg) {
  areas <- regression_frame(check_formula(formula, "y ~ x"), check_data(data), "the areas")
  if (!is.null(stats::model.offset(areas$frame))) abort("{.arg formula} must have no offset.")
  known <- plain_vector(data_column(data, check_string(column, arg), arg))
  is_positive <- is.numeric(known) & is.finite(known) & known > 0
  check_each_row(is_positive, "The {.arg {arg}} column {.val {column}} must be positive")
  c(areas, list(known = as.double(known)))
}

fit_fay_herriot <- function(areas, y, variance, method, scale) {
  restricted <- check_choice(method, c("ml", "reml")) == "reml"
  profile <- function(sigma2) profiled_areas(areas$x, y, 1 / (sigma2 + variance), restricted)
  # The likelihood can have several peaks, so a coarse search comes first. It falls
  # for good beyond the largest squared residual.
  residual <- y - areas$x %*% crossprod(areas$x, y) / length(y)
  widest <- (4 * max(residual^2) + max(variance)) * length(y) / (length(y) - ncol(areas$x))
  grid <- c(0, widest * 3^(-24:0))
  scores <- vapply(grid, function(sigma2) profile(sigma2)$score, 0)
  peaks <- vapply(which(diff(scores > 0) < 0), function(i) {
    stats::uniroot(function(x) profile(x)$score, grid[i + 0:1], tol = 1e-13 * grid[i + 1])$root
  }, 0)
  peaks <- c(0, peaks)
  sigma2 <- peaks[[which.max(vapply(peaks, function(x) profile(x)$log_likelihood(), 0))]]
  label <- paste0(if (scale == "arcsine") "Arcsine ", "Fay-Herriot model, by ", toupper(method))
  new_area_model(areas, profile(sigma2), y, variance, sigma2, scale, label)
}

# The weighted regression, with the log likelihood at it and that one's `score` in sigma2.
profiled_areas <- function(x, y, weight, restricted) {
  weighted <- x * weight
  root <- tryCatch(chol(crossprod(weighted, x)), error = function(e) {
    abort("The variances are so unequal that the terms are collinear.", "Simplify the formula.")
  })
  inverse <- chol2inv(root)
  beta <- c(inverse %*% crossprod(weighted, y))
  pull <- weight * (y - x %*% beta)
  list(
    beta = beta, root = t(root), log_likelihood = function() {
      sum(log(weight) - pull^2 / weight) / 2 - restricted * sum(log(diag(root)))
    },
    score = c(crossprod(pull) - sum(weight) + restricted * sum(inverse * crossprod(weighted))) / 2
  )
}

fit_area_logit <- function(areas) {
  n <- length(areas$y)
  hits <- pmin(round(areas$y * areas$known), areas$known)
  fit <- fit_logit(list(
    n = 2 * n, terms = ncol(areas$x), groups = 1:2, x = rbind(areas$x, areas$x),
    group = rep(1:2, each = n), weight = c(areas$known - hits, hits), ridge = 0.01
  ))
  q <- stats::plogis(c(areas$x %*% fit$beta))
  new_area_model(areas, fit, areas$y, 1 / (areas$known * q * (1 - q)), 0, "logit", "Logistic model")
}

# `fit` has beta and the root of its information, for the orthonormal terms.
new_area_model <- function(areas, fit, y, variance, sigma2, scale, label) {
  root <- forwardsolve(fit$root, t(areas$basis))
  redundant <- rowSums(areas$basis != 0) == 0
  covariance <- crossprod(root)
  covariance[redundant, ] <- covariance[, redundant] <- NA
  structure(class = "area_model", list(
    format = stored_format("area_model"), label = label, scale = scale, sigma2 = sigma2,
    coefficients = replace(drop(areas$basis %*% fit$beta), redundant, NA),
    covariance = structure(covariance, dimnames = rep(list(rownames(areas$basis)), 2)),
    direct = areas$y, y = y, variance = variance, synthetic = c(areas$x %*% fit$beta),
    synthetic_variance = colSums(forwardsolve(fit$root, t(areas$x))^2)
  ))
}

#' @rdname fay_herriot
#' @export
predict.area_model <- function(object, interval = "truth", level = 0.95, upper = FALSE,
                               empirical = FALSE, ...) {
  check_dots(...)
  check_stored(object, "area_model", "object")
  check_choice(interval, c("truth", "direct", "eblup"))
  check_fraction(level)
  tails <- if (check_flag(upper)) c(0.5, level) else c(1 - level, 1 + level) / 2
  logit <- object$scale == "logit"
  if (check_flag(empirical) && logit) {
    abort("{.arg empirical} quantiles are not for the logistic model.")
  }
  z <- stats::qnorm(tails)
  if (empirical) z <- stats::quantile(stats::residuals(object), tails, names = FALSE)
  own <- area_predictions(object, object$sigma2, interval == "direct")
  spread <- if (all(interval == "truth", !logit, !empirical)) averaged_predictions(object) else own
  back <- switch(
    object$scale, identity = identity, arcsine = from_angle, logit = function(p) pmin(pmax(p, 0), 1)
  )
  data.frame(
    direct = object$direct, synthetic = back(own$synthetic), estimate = back(own$estimate),
    conf.low = back(if (upper) -Inf else spread$estimate + z[[1]] * spread$se),
    conf.high = back(spread$estimate + z[[2]] * spread$se)
  )
}

# list(synthetic, estimate, se) if the area effects' variance is `sigma2`. The regression is held,
# and its error grows with each area's whole variance.
area_predictions <- function(model, sigma2, direct = FALSE) {
  whole <- model$variance + sigma2
  shrink <- model$variance / whole
  error <- model$synthetic_variance * whole / (model$variance + model$sigma2)
  se <- if (direct) shrink * sqrt(error + whole) else sqrt(shrink^2 * error + shrink * sigma2)
  synthetic <- model$synthetic
  if (model$scale == "logit") {
    synthetic <- stats::plogis(synthetic)
    se <- se * synthetic * (1 - synthetic)
  }
  list(synthetic = synthetic, estimate = model$y + shrink * (synthetic - model$y), se = se)
}

# Their mean and spread over the restricted likelihood of sigma2, by the trapezoid rule.
averaged_predictions <- function(model) {
  fitted <- model$variance + model$sigma2
  leverage <- model$synthetic_variance / fitted
  unit <- stats::median(fitted)
  step <- min(sqrt(2 / sum((1 - leverage) / fitted^2)) / unit, 1) / 3
  grid <- unique(pmax(0, model$sigma2 + unit * expm1(step * -18:36)))
  log_likelihood <- vapply(grid, function(sigma2) {
    whole <- model$variance + sigma2
    -sum((1 - leverage) * log(whole) + (model$y - model$synthetic)^2 / whole) / 2
  }, 0)
  width <- c(diff(grid), 0) + c(0, diff(grid))
  weight <- proportions(width * exp(log_likelihood - max(log_likelihood)))
  centre <- area_predictions(model, model$sigma2)$estimate
  moments <- 0
  for (i in seq_along(grid)) {
    own <- area_predictions(model, grid[[i]])
    apart <- own$estimate - centre
    moments <- moments + weight[[i]] * cbind(apart, apart^2 + own$se^2)
  }
  list(estimate = centre + moments[, 1], se = sqrt(moments[, 2] - moments[, 1]^2))
}

#' @export
vcov.area_model <- function(object, ...) {
  check_dots(..., harmless = "complete")
  object$covariance
}

#' @export
fitted.area_model <- function(object, ...) {
  check_dots(...)
  predict(object, "eblup")$estimate
}

#' @export
residuals.area_model <- function(object, ...) {
  check_dots(...)
  residual <- object$y - object$synthetic
  if (object$scale == "logit") {
    q <- stats::plogis(object$synthetic)
    residual <- (object$y - q) / (q * (1 - q))
  }
  residual / sqrt(object$synthetic_variance + object$sigma2 + object$variance)
}

#' @rdname fay_herriot
#' @export
print.area_model <- function(x, ...) {
  check_dots(..., harmless = print_arguments)
  writeLines(paste0(x$label, ", for ", counted(length(x$y), "area")))
  print(cbind(estimate = x$coefficients, std.error = sqrt(diag(x$covariance))), digits = 4)
  if (x$scale != "logit") {
    print_fields("Variance of the area effects" = format(x$sigma2, digits = 4))
  }
  invisible(x)
}
