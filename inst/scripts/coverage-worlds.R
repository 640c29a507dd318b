# The worlds of the coverage grid: outcomes whose group means are known, and for each
# estimator a world where its own assumption holds. Needs known-population.R.

# Each outcome, from a person's `effect`: its expected value, and a draw of it; and its
# variance, from that expected value.
rate_outcome <- function(rate) {
  chance <- function(effect) stats::plogis(stats::qlogis(rate) + effect)
  list(
    mean = chance, draw = function(effect) stats::runif(length(effect)) < chance(effect),
    variance = function(mean) mean * (1 - mean)
  )
}
outcome_kinds <- list(
  normal = list(
    mean = identity, draw = function(effect) stats::rnorm(length(effect), effect),
    variance = function(mean) 1
  ),
  lognormal = list(
    mean = function(effect) exp(effect + 0.5), variance = function(mean) expm1(1) * mean^2,
    draw = function(effect) stats::rlnorm(length(effect), effect)
  ),
  count = list(
    mean = function(effect) 0.5 * exp(effect), variance = identity,
    draw = function(effect) stats::rpois(length(effect), 0.5 * exp(effect))
  ),
  rate_30 = rate_outcome(0.3), rate_5 = rate_outcome(0.05), rate_0.5 = rate_outcome(0.005)
)

outcome_formula <- cbind(normal, lognormal, count, rate_30, rate_5, rate_0.5) ~ 1

# Areas x groups matrices of effects.
world_effects <- function(population) {
  place <- place_effects(population)
  none <- matrix(0, nrow(population), length(groups))
  race <- none + rep(c(-0.15, 0.35, 0.2, -0.3, 0.4, 0.1), each = nrow(population))
  tract <- substr(population$geoid, 1, 11)
  list(
    none = none, place = none + 0.4 * place, race = race,
    "race and place" = race + 0.4 * stats::ave(place, tract)
  )
}

# The estimators of the grid, with their worlds.
grid_estimators <- list(
  weighted = list(estimator = "weighted", world = "place"),
  threshold = list(estimator = "threshold", world = "none"),
  linear = list(estimator = "linear", world = "none"),
  ols = list(estimator = estimator_ols(~1), world = "race"),
  birdie = list(estimator = estimator_birdie("pooled"), world = "race"),
  "birdie by tract" = list(estimator = estimator_birdie(cells = "tract"), world = "race and place"),
  within = list(estimator = without_misfit(), world = "race and place")
)

# What fits in about an hour on two cores; the slower estimators get less.
grid_effort <- data.frame(
  name = rep(names(grid_estimators), each = 3), records = c(500, 5000, 50000),
  repetitions = c(
    400, 400, 300, 200, 200, 60, 200, 200, 60, 200, 200, 100, 200, 200, 50, 100, 50, 25,
    300, 300, 100
  ),
  replicates = rep(c(200, 100, 100, 100, 50, 50, 100), each = 3)
)

# Groups x outcomes.
world_means <- function(population, effects) {
  share <- prop.table(as.matrix(population[groups]), 2)
  vapply(outcome_kinds, function(kind) colSums(share * kind$mean(effects)), numeric(length(groups)))
}

# Each outcome's standard deviation among everyone.
world_spreads <- function(population, effects) {
  share <- prop.table(as.matrix(population[groups]))
  vapply(outcome_kinds, function(kind) {
    mean <- kind$mean(effects)
    sqrt(sum(share * (kind$variance(mean) + mean^2)) - sum(share * mean)^2)
  }, 0)
}

world_records <- function(people, effects) {
  effect <- effects[cbind(people$area, people$group)]
  outcomes <- lapply(outcome_kinds, function(kind) kind$draw(effect))
  cbind(people, outcomes, tract = substr(people$geoid, 1, 11))
}
