# The records' make-up, estimated from their names.

source(system.file("scripts", "known-population.R", package = "dualbootstrap"), local = TRUE)

# North Carolinians, of whom Black people come at `rate` times their neighbours' rate.
carolinians <- function(n, rate = 1, seed = 1) {
  population <- as.data.frame(census_zctas())
  population <- population[substr(population$geoid, 1, 2) %in% 27:28, ]
  population$black <- population$black * rate
  people <- withr::with_seed(seed, draw_people(population, n))
  people$y <- withr::with_seed(seed, stats::rnorm(n, -(people$group == 2)))
  people
}

by_zip <- function(...) race_bisg("surname", "geoid", ..., resample_names = FALSE)
default_fit <- function(people, ..., race = by_zip(), formula = y ~ 1, replicates = 0) {
  quietly(disparity(formula, people, race, ..., replicates = replicates, seed = 1))
}

test_that("the shares are those of the likelihood, maximised in plain R", {
  people <- carolinians(3000, 0.5)
  table <- census_surnames()
  likelihood <- proportions(table$counts, 2)
  heritage <- likelihood[, "black"] / (likelihood[, "black"] + 3 * likelihood[, "white"])
  heritage[is.nan(heritage)] <- 0
  parts <- likelihood[, "white"] * cbind(1 - heritage, heritage)
  row <- match(people$surname, table$name, match("ALL OTHER NAMES", table$name))
  of_name <- cbind(parts[, 1] / sum(parts[, 1]), likelihood[, -1], parts[, 2] / sum(parts[, 2]))
  prior <- probabilities(by_zip(), transform(people, surname = NA))
  prior <- cbind(prior[, 1] * sum(parts[, 1]), prior[, -1], prior[, 1] * sum(parts[, 2]))
  joint <- prior * of_name[row, ]
  theta <- function(x) exp(c(x[1:4], 0, 0, x[5]))
  for (misfit in c(TRUE, FALSE)) {
    weight <- if (misfit) 1 / 3 else 1
    loss <- function(x) sum(x^2) / 2 - weight * sum(log(joint %*% theta(x) / prior %*% theta(x)))
    best <- stats::optim(rep(0, 5), loss, method = "BFGS", control = list(reltol = 1e-14))$par
    share <- colMeans(proportions(t(t(joint) * theta(best)), 1))
    expected <- c(share[[1]] + share[[7]], share[2:6])
    fit <- default_fit(people, estimator_within(misfit = misfit))
    expect_equal(unname(coef(fit, "shares")), unname(expected), tolerance = 1e-4)
  }
})

test_that("a thinned or swollen group is counted, and its gap found", {
  for (rate in c(0.5, 3)) {
    people <- carolinians(40000, rate)
    fit <- default_fit(people, replicates = 20)
    expect_lt(abs(coef(fit, "gaps")[["black"]] + 1), 0.12)
    limits <- confint(fit, "black", what = "counts")
    expect_true(limits[[1]] < sum(people$group == 2) && sum(people$group == 2) < limits[[2]])
    expect_gt(abs(coef(default_fit(people, shares = "areas"), "gaps")[["black"]] + 1), 0.14)
  }
})

test_that("it is the same in any order, as counted rows, in any unit of weight, and as a subset", {
  people <- transform(carolinians(2000, 2), n = rep(1:2, 1000), w = 1 + (y > 0))
  shares <- function(...) coef(default_fit(...), "shares")
  expect_equal(shares(people[2000:1, ]), shares(people))
  expect_equal(shares(people, frequency = "n"), shares(people[rep(1:2000, people$n), ]))
  expect_equal(shares(people, weights = ~ w * 1e6), shares(people, weights = "w"))
  part <- quietly(disparity(y ~ 1, people, by_zip(), subset = y < 0, replicates = 0))
  expect_equal(coef(part, "shares"), shares(people[people$y < 0, ]))
})

test_that("it needs no places, and the printout gives it", {
  people <- carolinians(20000, 3)
  fit <- default_fit(people, race = race_bisg("surname"))
  expect_lt(abs(coef(fit, "shares")[["black"]] - mean(people$group == 2)), 0.06)
  shown <- paste(utils::capture.output(print(fit)), collapse = " ")
  expect_match(shown, sprintf("black %.0f", 100 * coef(fit, "shares")[["black"]]))
})

test_that("without misfit, a share's error is its spread over samples", {
  runs <- vapply(1:60, function(seed) {
    fit <- default_fit(carolinians(3000, seed = seed), true_within, replicates = 20)
    unlist(tidy(fit, "shares")[2, c("estimate", "std.error")])
  }, c(0, 0))
  expect_lt(abs(log(mean(runs[2, ]) / stats::sd(runs[1, ]))), 0.25)
})

test_that("names that tell nothing give no number", {
  people <- carolinians(500)
  expect_told(default_fit(transform(people, surname = "Qzxqzx")), "model", "lists the surnames")
  expect_told(default_fit(transform(people, surname = "Smith")), "model", "1 listed surname")
  expect_told(default_fit(people[1:20, ]), "model", "only")
  few <- transform(people, y = replace(y, -(1:12), NA))
  expect_told(default_fit(few, missing = "omit"), "model", "only")
  expect_told(quietly(plan_study(by_zip(), transform(people, surname = "Smith"), sd = 1)), "model")
})

test_that("first names join the prior, so an outcome that goes with them shows no false gap", {
  people <- carolinians(40000)
  first <- mortgage_first_names()
  people$first <- ""
  withr::with_seed(1, for (k in 1:6) {
    own <- people$group == k
    people$first[own] <- sample(first$name, sum(own), TRUE, first$counts[, k])
  })
  people$y <- proportions(first$counts, 1)[match(people$first, first$name), "black"]
  people$y <- people$y / stats::sd(people$y)
  truth <- mean(people$y[people$group == 2]) - mean(people$y[people$group == 1])
  gap <- coef(default_fit(people, race = by_zip("first")), "gaps")[["black"]]
  expect_lt(abs(gap - truth), 0.15 * truth)
})

test_that("the default estimator follows the race model", {
  people <- carolinians(3000)
  people <- cbind(people, quietly(predict(by_zip(), people)), black_person = people$group == 2)
  people$race <- groups[people$group]
  label <- function(race, ...) class(default_fit(people, race = race, ...)$estimator)[[1]]
  expect_identical(label(by_zip()), "estimator_within")
  expect_identical(label(race_fixed(groups, geo = "geoid")), "estimator_within")
  expect_told(label(race_fixed(groups)), "argument", "need their places")
  expect_identical(label(race_fixed(groups), method = "sandwich"), "estimator_weighted")
  expect_null(default_fit(people, race = race_fixed("race"), replicates = 5)$variance$shifts)
  nameless <- race_logit(black_person ~ y, people)
  expect_identical(label(nameless), "estimator_weighted")
  expect_told(label(nameless, "within"), "argument", "no predictor")
  expect_told(label(nameless, estimator_within(names = "z")), "argument", "not trained on")
})

test_that("probabilities made elsewhere are compared within their places", {
  people <- carolinians(60000)
  p <- quietly(predict(by_zip(), people))
  place <- stats::ave(p$black, people$geoid)
  people <- cbind(transform(people, y = y - 2 * place), p)
  truth <- mean(people$y[people$group == 2]) - mean(people$y[people$group == 1])
  gap <- function(race, ...) coef(default_fit(people, race = race, ...), "gaps")[["black"]]
  expect_lt(abs(gap(race_fixed(groups, geo = "geoid")) - truth), 0.1)
  expect_gt(abs(gap(race_fixed(groups), "within") - truth), 0.3)
})

test_that("a trained model's other predictors are controlled for", {
  people <- withr::with_seed(1, {
    black <- stats::runif(60000) < 0.25
    party <- stats::runif(60000) < ifelse(black, 0.85, 0.35)
    data.frame(
      black, party, sound = stats::rnorm(60000, 1.2 * black),
      y = stats::rnorm(60000, 0.8 * party - 0.3 * black)
    )
  })
  race <- race_logit(black ~ sound + party, people[1:20000, ])
  fit <- default_fit(people[-(1:20000), ], estimator_within(names = "sound"), race = race)
  expect_lt(abs(coef(fit, "gaps")[[1]] - (0.8 * 0.5 - 0.3)), 0.06)
})
