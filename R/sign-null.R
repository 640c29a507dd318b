# The distribution of the sign test's count; see ?sign_test for the methods.

# On one side: the `mass` and `p_values` of the counts 0, 1, ..., and the `observed` one's `p_value`
# with its Monte Carlo `error`. With a `gap`, the target's outcomes are moved that far toward the
# side. That is a forecast, so it leaves out the predictive method's guard.
sign_null <- function(side, model, gap = NULL) {
  model$observed <- sum(side * model$target_residual < -model$tie)
  model$residual <- side * (model[["error"]] %||% model$residual)
  model$shift <- -(gap %||% 0)
  model$guarded <- as.integer(is.null(gap))
  # How much of a count's own probability its p-value includes. A stored test may lack `mid_p`.
  model$at_observed <- if (isTRUE(model$mid_p)) 0.5 else 1
  null <- if (model$method == "normal") {
    list(mass = normal_signs(model), deficient = 0L)
  } else if (model$method == "predictive" && model$constant && model$ratio == 1) {
    list(mass = fisher_signs(model), deficient = 0L)
  } else {
    .Call(C_sign_distribution, model)
  }
  p_values <- rev(cumsum(rev(null$mass))) - (1 - model$at_observed) * null$mass
  c(null, list(
    observed = model$observed, p_values = p_values,
    p_value = mean(null$tail %||% p_values[[model$observed + 1]]),
    error = if (is.null(null$tail)) 0 else stats::sd(null$tail) / sqrt(model$replicates)
  ))
}

# Given the error x in the reference mean, the signs are independent.
normal_signs <- function(model) {
  x <- seq(-9, 9, length.out = 4001)
  weight <- prop.table(stats::dnorm(x))
  p <- stats::pnorm(x / sqrt(length(model$residual)) - model$shift / model$sigma, 0, model$ratio)
  vapply(0:model$members, function(k) sum(weight * stats::dbinom(k, model$members, p)), 0)
}

# Under exponential weights the share below is beta, so the count is beta-binomial.
# With the guard, its upper tails are the p-values of Fisher's exact test.
fisher_signs <- function(model) {
  is_below <- model$residual + model$shift < -model$tie
  below <- sum(is_below) + model$guarded
  rest <- sum(!is_below)
  members <- model$members
  count <- 0:members
  if (below == 0 || rest == 0) {
    return(stats::dbinom(count, members, rest == 0))
  }
  exp(lchoose(members, count) + lbeta(below + count, rest + members - count) - lbeta(below, rest))
}
