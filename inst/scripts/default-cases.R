# Simulated cases in which a simple method gives a confident wrong answer.

source(system.file("scripts", "known-population.R", package = "dualbootstrap"), local = TRUE)

carolinians <- function(n) {
  population <- as.data.frame(dualbootstrap::census_zctas())
  population <- population[substr(population$geoid, 1, 2) %in% 27:28, ]
  people <- draw_people(population, n)
  cbind(people, place = (population$black / rowSums(population[groups]))[people$area])
}

# Black borrowers have lower scores. Approval, and a price from a rate sheet, go by the score alone.
blind_loans <- function(n, is_black = stats::runif(n) < 0.2) {
  score <- stats::rnorm(n, -is_black)
  sheet <- c(3, 2, 1.2, 0.7, 0.3, 0.1, 0)[1 + findInterval(score, -2.2 + 0:5 / 2)]
  data.frame(
    race = factor(is_black, labels = c("others", "black")), score,
    approved = stats::runif(n) < stats::plogis(2.5 + 1.5 * score),
    price = stats::rnorm(n, sheet, 0.5)
  )
}

# Being Black raises the outcome, and living among Black people lowers it.
pulled_apart <- function(n) {
  people <- carolinians(n)
  cbind(people, y = stats::rnorm(n, 0.6 * (people$group == 2) - 3 * people$place))
}

# The share of ten areas' true values that each of the `intervals` holds.
few_areas_covered <- function(intervals = "truth") {
  areas <- data.frame(x = stats::rnorm(10), v = stats::runif(10, 0.5, 2))
  truth <- stats::rnorm(10, areas$x)
  areas$y <- stats::rnorm(10, truth, sqrt(areas$v))
  fit <- dualbootstrap::fay_herriot(y ~ x, areas, "v")
  vapply(intervals, function(interval) {
    limits <- stats::predict(fit, interval)
    mean(limits$conf.low <= truth & truth <= limits$conf.high)
  }, 0)
}

# There is no gap, and the target group's pay varies less.
steady_group_p <- function(...) {
  people <- function(n, shift, sd) {
    x <- stats::rnorm(n, shift)
    data.frame(x, pay = stats::rnorm(n, x, sd))
  }
  dualbootstrap::sign_test(pay ~ x, people(60, 0, 1), people(20, 2, 0.3), "less", 100, ...)$p.value
}

# The choice among three products goes by the score alone.
blind_products <- function(n, is_black = stats::runif(n) < 0.2) {
  loans <- blind_loans(n, is_black)
  appeal <- outer(loans$score, c(0, 1.5, -1.5)) + rep(c(0, 0.5, -2), each = n)
  cbind(loans, product = c("a", "b", "c")[max.col(appeal - log(stats::rexp(3 * n)))])
}

# Each of these has the outcome `y`, and the `effect` that is its expected value.
with_effect <- function(people, effect) {
  cbind(people, effect, y = effect + stats::rnorm(nrow(people), sd = 0.5))
}

black_gap <- function(people) with(people, mean(effect[group == 2]) - mean(effect[group == 1]))

# Black people lose only where they are under a fifth of the area.
penalty_where_few <- function(n) {
  people <- carolinians(n)
  with_effect(people, -0.5 * (people$group == 2 & people$place < 0.2))
}

# Race and place both matter, and race bears on who is `enrolled`.
race_and_place <- function(n) {
  people <- carolinians(n)
  people$enrolled <- stats::runif(n) < ifelse(people$group == 2, 0.25, 0.6)
  with_effect(people, -0.3 * (people$group == 2) - 0.5 * people$place)
}

# Half report their race, but for the Black people who were refused if `shy`, and those of the
# whiter places if `by_place`.
partly_reported <- function(n, shy = FALSE, by_place = FALSE) {
  people <- carolinians(n)
  people$effect <- 0.8 - 0.2 * (people$group == 2) - by_place * 0.4 * people$place
  people$y <- stats::runif(n) < people$effect
  is_quiet <- shy & people$group == 2 & !people$y | by_place & people$place < 0.2 & people$y
  cbind(people, told = ifelse(stats::runif(n) < 0.5 - 0.25 * is_quiet, groups[people$group], NA))
}

# The outcome follows race and each area's true Hispanic share, of which the `table` is a survey of
# one household in 30. The `control` is tied to race.
surveyed_town <- function(n, population) {
  people <- draw_people(population, n)
  place <- standardise(population$hispanic / rowSums(population[groups]))[people$area]
  people <- with_effect(people, c(0, -0.5, -0.4, 0.3, 0, 0)[people$group] - 0.3 * place)
  people$control <- stats::rnorm(n, people$group %in% 2:3)
  list(people = people, table = survey_margins(population, household = 2.5))
}
