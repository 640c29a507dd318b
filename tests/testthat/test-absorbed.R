# Dealers and branches whose effects go with race.
dealt_records <- function(n, dealers, seed = 1) {
  records <- driven_records(n, seed)
  withr::with_seed(seed + 3000, within(records, {
    dealer <- factor(ceiling(dealers * rank(stats::rnorm(n, race == "b")) / n))
    branch <- factor(sample(35, n, TRUE))
    eta <- x / 2 + 0.7 * (race == "b") + as.integer(dealer) / dealers + sin(as.integer(branch)) / 2
    y <- eta + stats::rnorm(n)
    event <- stats::runif(n) < stats::plogis(eta - 2.5)
    count <- stats::rpois(n, w * exp(eta - 2))
  }))
}

# A matrix is never absorbed.
columns_of <- function(x) stats::model.matrix(~x)[, -1]

test_that("absorbed factors give glm()'s coefficients and margins", {
  records <- dealt_records(5500, 220)
  precise <- list(epsilon = 1e-13, maxit = 100)
  for (controls in c(~ x + dealer, ~ branch + x + kind + dealer)) {
    fit <- function(formula, ...) {
      silently(point(formula, records, "weighted", race_fixed("race"), controls = controls, ...))
    }
    agree <- function(fit, formula, family, time = 1) {
      formula <- stats::update(controls, formula)
      model <- suppressWarnings(stats::glm(formula, family, records, control = precise))
      found <- coef(fit, "coefficients")
      expected <- stats::setNames(coef(model), sub("^race", "", names(coef(model))))
      expect_equal(found, expected[names(found)], tolerance = 1e-6)
      predicted <- stats::predict(model, transform(records, race = "b"), type = "response")
      expect_equal(coef(fit)[["b"]], mean(predicted) / time, tolerance = 1e-6)
    }
    agree(fit(y ~ 1), y ~ race + ., stats::gaussian())
    agree(fit(event ~ 1, family = "binomial"), event ~ race + ., stats::binomial())
    rates <- fit(count ~ 1, exposure = "w")
    agree(rates, count ~ race + . + offset(log(w)), stats::poisson(), mean(records$w))
  }
  expect_identical(names(coef(rates, "coefficients")), c("b", "c", "x", "kind1", "kind2"))
})

test_that("absorbing a factor that could be expanded changes no number", {
  records <- dealt_records(1500, 40)
  for (estimator in list("weighted", estimator_threshold(0.6), "linear", "ols", "within")) {
    fit <- function(controls, ...) {
      seeded(
        cbind(y, event) ~ part, records, estimator, controls = controls, weights = "w",
        reference = "rest", family = "gaussian", ...
      )
    }
    absorbed <- fit(~ x + dealer)
    expanded <- fit(~ x + columns_of(dealer))
    expect_equal(coef(absorbed), coef(expanded))
    expect_equal(coef(absorbed, "explained"), coef(expanded, "explained"), ignore_attr = TRUE)
    expect_equal(replicates(absorbed), replicates(expanded), tolerance = 1e-4)
  }
  logit <- function(controls) {
    coef(silently(point(I(y > 1) ~ 1, records, "within", controls = controls, family = "binomial")))
  }
  expect_equal(logit(~ x + dealer), logit(~ x + columns_of(dealer)))
})

test_that("a record's own memberships do not bias a fit with many small levels", {
  estimates <- vapply(1:12, function(seed) {
    records <- dealt_records(12000, 2000, seed)
    fit <- function(formula, ...) {
      silently(point(formula, records, "within", controls = ~ x + branch + dealer, ...))
    }
    linear <- fit(y ~ 1)
    raw <- coef(silently(point(y ~ 1, records, "within")), "gaps")[["b"]]
    expect_equal(
      sum(coef(linear, "explained")[1:3]) + coef(linear, "gaps")[["b"]], raw, tolerance = 1e-6
    )
    c(
      coef(linear, "coefficients")[["b"]],
      coef(fit(count ~ 1, exposure = "w"), "coefficients")[["b"]]
    )
  }, numeric(2))
  expect_lt(max(abs(rowMeans(estimates) - 0.7)), 0.07)
})

test_that("levels that never vary are counted, and small ones give no coefficients", {
  records <- dealt_records(2000, 250)
  run <- function(controls, formula = event ~ 1, family = "binomial", data = records) {
    point(formula, data, "weighted", race_fixed("race"), controls = controls, family = family)
  }
  constant <- tapply(records$event, records$dealer, stats::var) == 0
  counts <- paste0(
    "In ", sum(constant), " levels of `dealer`, with ", 8 * sum(constant), " records"
  )
  expect_told(expect_told(fit <- run(~ x + dealer), "small_levels"), "levels_aside", counts)
  expect_output(print(fit), "never varies")
  expect_told(coef(fit, "coefficients"), "argument", "Small levels")
  odds <- coef(fit) / (1 - coef(fit))
  expect_equal(coef(fit, "odds_ratios"), odds[-1] / odds[[1]])
  expect_no_warning(quietly(run(~ x + dealer, family = "poisson")))
  expect_silent(run(~ x + branch))
  region <- ~ factor(as.integer(dealer) %% 5)
  nested <- run(stats::update(region, ~ . + x + dealer), y ~ 1, NULL)
  expect_equal(coef(nested), coef(run(~ x + dealer, y ~ 1, NULL)))
  expect_told(run(stats::update(region, ~ dealer + .), y ~ 1, NULL), "model")
  expect_told(run(~ interaction(dealer, race), y ~ 1, NULL), "model")
  expect_told(run(~ x * dealer), "limit")
  expect_told(point(y ~ 1, records, "linear", controls = ~dealer), "argument")
})

test_that("records in levels without events are no evidence against their group", {
  allow_warnings("infinite_group", "undefined", "undefined_replicates")
  found <- vapply(1:20, function(seed) {
    records <- withr::with_seed(seed, {
      quiet <- rep(1:40, each = 50) <= 4
      data.frame(
        branch = factor(rep(1:40, each = 50)), y = stats::runif(2000) < ifelse(quiet, 0.005, 0.3),
        race = ifelse(quiet & stats::runif(2000) < 0.8, "b", "a")
      )
    })
    fit <- seeded(
      y ~ 1, records, "weighted", race = race_fixed("race"), controls = ~branch,
      family = "binomial", replicates = 40
    )
    c(p = tidy(fit, "gaps")$p.value, events = sum(records$y[1:200]))
  }, numeric(2))
  expect_identical(is.na(found["p", ]), found["events", ] == 0)
  expect_gt(min(found["p", ], na.rm = TRUE), 0.05)
})

test_that("who reports race may depend on an absorbed factor", {
  records <- withr::with_seed(1, {
    p <- stats::rbeta(20000, 2, 4)
    black <- stats::runif(20000) < p
    busy <- stats::runif(20000) < ifelse(black, 0.75, 0.35)
    reports <- stats::runif(20000) < ifelse(busy, 0.8, 0.15)
    data.frame(
      p, branch = factor(sample(20, 20000, TRUE) + 20 * busy),
      y = stats::runif(20000) < ifelse(busy, 0.5, 0.12),
      told = ifelse(reports, ifelse(black, "black", "not black"), NA)
    )
  })
  fit <- silently(point(
    y ~ 1, records, estimator_known("told"), race_fixed(c(black = "p")), controls = ~branch,
    family = "binomial"
  ))
  expect_lt(abs(coef(fit, "coefficients")[["black"]]), 0.15)
  expect_equal(coef(fit, "shares")[["black"]], 1 / 3, tolerance = 0.04)
})
