# The distribution of the sign test's count; see ?sign_test for the methods.

# On one side: list(mass, tail, chance, deficient, observed). With a `gap`, it is
# the distribution to expect if the target's outcomes are moved that far toward
# the side. That is a forecast, so it leaves out the predictive method's guard.
sign_null <- function(side, model, gap = NULL) {
  model$observed <- sum(side * model$target_residual < -model$tie)
  model$residual <- side * (model[["error"]] %||% model$residual)
  model$shift <- -(gap %||% 0)
  model$guarded <- as.integer(is.null(gap))
  model$at_observed <- observed_share(model)
  if (!is_exact(model)) {
    return(c(.Call(C_sign_distribution, model), observed = model$observed))
  }
  mass <- if (model$method == "normal") normal_signs(model) else fisher_signs(model)
  tail <- count_p_values(mass, model)[[model$observed + 1]]
  list(mass = mass, tail = tail, deficient = 0L, observed = model$observed)
}

# Is the distribution known without resampling?
is_exact <- function(model) {
  model$method == "normal" || (model$method == "predictive" && model$constant && model$ratio == 1)
}

# How much of the observed count's own probability a p-value includes. A stored
# test may lack `mid_p`.
observed_share <- function(model) if (isTRUE(model$mid_p)) 0.5 else 1

# The one-sided p-value that each count 0, 1, ... would get.
count_p_values <- function(mass, model) {
  rev(cumsum(rev(mass))) - (1 - observed_share(model)) * mass
}

# Given the error x in the reference mean, the signs are independent.
normal_signs <- function(model) {
  chance <- function(x) {
    stats::pnorm(x / sqrt(length(model$residual)) - model$shift / model$sigma, 0, model$ratio)
  }
  x <- seq(-9, 9, length.out = 4001)
  weight <- prop.table(stats::dnorm(x))
  p <- chance(x)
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
