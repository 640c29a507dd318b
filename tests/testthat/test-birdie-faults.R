loans_with <- function(f) {
  withr::with_seed(1, transform(simulated_loans, y = f(as.integer(simulated_loans$race))))
}
loan_race <- function() race_bisg("surname", "zip", resample_names = FALSE)

test_that("counts and incomes are binned, and get no invented gap", {
  allow_warnings("skewed")
  draws <- list(function(group) rpois(5000, 0.5), function(group) rlnorm(5000))
  for (i in 1:2) {
    records <- loans_with(draws[[i]])
    fit <- silently(disparity(y ~ 1, records, loan_race(), "birdie", replicates = 60, seed = 1))
    expect_output(print(summary(fit)), "is not normal")
    limits <- confint(fit, level = 0.99)
    truth <- c(0.5, exp(0.5))[[i]]
    expect_true(all(limits[, 1] < truth & truth < limits[, 2]))
    expect_lt(diff(limits["white", ]), 0.3 * truth)
  }
  normal <- loans_with(function(group) rnorm(5000, group == 2))
  expect_null(birdie_model(quietly(point(y ~ 1, normal, "birdie", loan_race())))$bins)
})

test_that("a binned estimate is the raw mean under the updated probabilities", {
  records <- transform(driven_records(3000), y = exp(y - 10 + x))
  expect_told(point(y ~ 1, records, "birdie"), "binned")
  for (estimator in list("birdie", estimator_birdie(covariates = ~x))) {
    fit <- silently(point(y ~ 1, records, estimator, weights = "w"))
    updated <- as.matrix(birdie_probabilities(fit, records)) * records$w
    expect_equal(coef(fit), colSums(updated * records$y) / colSums(updated), tolerance = 1e-6)
    expect_gt(length(birdie_model(fit)$bins), 10)
  }
})

test_that("small cells give the gap that race makes, and say that the prior dominates", {
  records <- driven_records(30000)
  records$cell <- seq_len(30000) %% 5000
  expect_told(
    fit <- point(cbind(hit, y) ~ 1, records, estimator_birdie(cells = "cell")), "small_cells"
  )
  expect_lt(max(abs(coef(fit, "gaps") / c(-0.4, -0.2, 2, -1) - 1)), 0.15)
  expect_silent(point(hit ~ 1, records, estimator_birdie(cells = "area")))
})

test_that("a joint model's small cells also say that the prior dominates", {
  records <- transform(driven_records(30000), cell = seq_len(30000) %% 5000, high = y > 10)
  joint <- function(by) point(hit ~ high, records, estimator_birdie(cells = by, given = "high"))
  expect_length(expect_told(joint("cell"), "small_cells")$terms, 6)
  expect_silent(joint("area"))
})

test_that("rows of weight zero change no estimate", {
  allow_warnings("few_draws", "small_cells")
  records <- transform(driven_records(900), w = w * (seq_len(900) <= 150), n = round(exp(y - 10)))
  records[151, c("y", "hit")] <- c(1e4, 7)
  estimators <- list(
    "birdie", estimator_birdie(cells = "part"), estimator_birdie(algorithm = "gibbs", draws = 50)
  )
  run <- function(data, estimator, formula = cbind(y, hit, kind, n) ~ 1) {
    coef(silently(point(formula, data, estimator, weights = "w", seed = 1)))
  }
  for (estimator in estimators) {
    expect_equal(run(records, estimator), run(records[1:150, ], estimator), tolerance = 1e-5)
  }
  linear <- estimator_birdie(covariates = ~x)
  expect_equal(run(records, linear, y ~ 1), run(records[1:150, ], linear, y ~ 1), tolerance = 1e-5)
})

test_that("the sampler finds a barely identified group's posterior, and reports poor mixing", {
  withr::local_seed(1)
  b <- runif(3000, 0.02, 0.09)
  records <- data.frame(a = 1 - b, b, y = runif(3000) < 0.4)
  grid <- expand.grid(a = seq(0.3, 0.5, 0.004), b = seq(0.005, 0.995, 0.01))
  log_posterior <- mapply(grid$a, grid$b, FUN = function(first, second) {
    sum(dbinom(records$y, 1, first * (1 - b) + second * b, log = TRUE))
  })
  exact <- weighted.mean(grid$b, exp(log_posterior - max(log_posterior)))
  run <- function(seed, ...) {
    estimator <- estimator_birdie(prior = 1, algorithm = "gibbs", ...)
    point(y ~ 1, records, estimator, race_fixed(c("a", "b")), seed = seed)
  }
  expect_lt(max(abs(vapply(1:5, function(seed) coef(run(seed))[["b"]], 0) - exact)), 0.05)
  expect_told(run(1, draws = 30), "few_draws")
  chain <- arima.sim(list(ar = 0.8), 40000)
  expect_equal(effective_draws(cbind(c(chain))), 40000 / 9, tolerance = 0.15)
})
