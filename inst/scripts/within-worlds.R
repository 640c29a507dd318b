# The worlds behind vignette("coverage"), on the embedded ZIP codes of North Carolina. Each
# has a known truth. Needs known-population.R.

embedded_population <- function(prefixes) {
  population <- as.data.frame(dualbootstrap::census_zctas())
  kept <- substr(population$geoid, 1, 2) %in% prefixes & rowSums(population[groups]) > 0
  population[kept, ]
}

carolina <- embedded_population(c("27", "28"))

# Each ZIP code's Black share, in standard deviations among people.
black_share <- local({
  people <- rowSums(carolina[groups])
  share <- carolina$black / people
  share <- share - stats::weighted.mean(share, people)
  share / sqrt(stats::weighted.mean(share^2, people))
})

# Areas x groups.
by_group <- function(x) matrix(x, nrow(carolina), length(groups), byrow = TRUE)

population_means <- function(population, x) {
  colSums(prop.table(as.matrix(population[groups]), 2) * x)
}

# The chance of a binary outcome.
race_effects <- by_group(c(0, -0.904, -0.5, 0.2, -0.6, -0.3))
chances <- list(
  race = stats::plogis(1 + race_effects),
  both = stats::plogis(1 + 0.975 * race_effects - 0.155 * black_share)
)

# Borrowers who are 9% Black.
borrowers <- local({
  others <- sum(carolina[setdiff(groups, "black")])
  transform(carolina, black = black * others * 0.09 / 0.91 / sum(black))
})

# A control is higher for Black people and in some places, which also raise the outcome.
# The control's noise has variance 1.
place <- 0.5 * black_share + sqrt(2 * (1 - 0.5^2)) * sin(seq_along(black_share))
control_means <- by_group(c(0, 1, 0.5, -0.2, 0.6, 0.3)) + 0.5 * place
control_slope <- 0.5

# Each group's mean after the control, from the regression in the whole population.
adjusted_truth <- function(effects) {
  weight <- prop.table(as.matrix(carolina[groups]))
  apart <- function(x) x - by_group(population_means(carolina, x))
  x <- apart(control_means)
  extra_slope <- sum(weight * x * apart(effects)) / (1 + sum(weight * x^2))
  average <- sum(weight * control_means)
  population_means(carolina, effects - extra_slope * (control_means - average)) +
    control_slope * average
}

# What the outcome has beyond the control. In `none`, every adjusted gap is zero.
control_effects <- local({
  small <- by_group(0) + 0.098 * place
  list(
    small = small, large = small + by_group(c(0, 0.3, 0.2, 0, 0.2, 0.1)),
    none = small - by_group(adjusted_truth(small))
  )
})

rate_records <- function(population, n) {
  people <- draw_people(population, n)
  at <- cbind(people$area, people$group)
  cbind(people, lapply(chances, function(chance) stats::runif(n) < chance[at]))
}

control_records <- function(n) {
  people <- draw_people(carolina, n)
  at <- cbind(people$area, people$group)
  x <- stats::rnorm(n, control_means[at])
  outcomes <- lapply(control_effects, function(effect) {
    stats::rnorm(n, control_slope * x + effect[at], 0.6)
  })
  cbind(people, x, outcomes)
}

# Surnames and ZIP codes for records whose `group` is known.
hidden_race <- function(group, population, surnames = dualbootstrap::census_surnames()) {
  out <- data.frame(surname = character(length(group)), geoid = "")
  for (name in unique(group)) {
    own <- which(group == name)
    out$surname[own] <- sample(surnames$name, length(own), TRUE, surnames$counts[, name])
    out$geoid[own] <- sample(population$geoid, length(own), TRUE, population[[name]])
  }
  out
}

make_up <- function(group, weight = rep(1, length(group))) {
  prop.table(c(tapply(weight, factor(group, groups), sum, default = 0)))
}
