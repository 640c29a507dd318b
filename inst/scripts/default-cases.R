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
