crossed_records <- function(n = 4000, dealers = 60, months = 40) {
  withr::local_seed(1)
  records <- data.frame(
    dealer = sample(dealers, n, TRUE), month = sample(months, n, TRUE), race = c("a", "b"),
    x = rnorm(n)
  )
  shocks <- rnorm(dealers)[records$dealer] + rnorm(months)[records$month]
  transform(records, y = x + shocks * (race == "b"), region = dealer %% 6)
}

# The variance of the gap with one way of clustering, by hand.
gap_variance <- function(records, ...) {
  is_b <- records$race == "b"
  score <- (records$y - ave(records$y, is_b)) * ifelse(is_b, 1 / sum(is_b), -1 / sum(!is_b))
  sum(rowsum(score, paste(...))^2)
}

test_that("two clusters are two-way, and their interaction is the intersection", {
  records <- crossed_records()
  variance <- function(cluster, ...) {
    fit <- paper_fit(y ~ 1, records, race_fixed("race"), cluster = cluster, ..., seed = 1)
    c(vcov(fit, "gaps"))
  }
  cells <- with(records, gap_variance(records, dealer, month))
  both <- gap_variance(records, records$dealer) + gap_variance(records, records$month)
  expect_equal(variance(~ dealer + month, method = "sandwich"), both - cells)
  expect_equal(variance(~ dealer:month, method = "sandwich"), cells)
  expect_equal(variance(~ dealer + month, replicates = 4000), both + cells, tolerance = 0.08)
  expect_equal(variance(~ dealer:month, replicates = 4000), cells, tolerance = 0.08)
  for (cluster in list(c("month", "dealer"), ~ dealer * month, ~ month + I(dealer + 1))) {
    expect_identical(
      variance(cluster, replicates = 20), variance(~ dealer + month, replicates = 20)
    )
  }
  expect_told(variance(~ dealer + month, strata = "region"), "data")
  expect_identical(variance(~ dealer / month), variance("dealer"))
  expect_identical(variance(~ dealer + region), variance("region"))
  expect_identical(
    variance(~ region + month, strata = "region"), variance("month", strata = "region")
  )
})

test_that("two-way clusters serve a subset, strata, an update and a training set", {
  records <- crossed_records()
  fit <- function(data, ...) {
    paper_fit(y ~ 1, data, race_fixed("race"), ..., replicates = 200, seed = 1)
  }
  whole <- fit(records, cluster = ~ dealer + I(month), subset = x > 0)
  expect_identical(vcov(whole), vcov(fit(records[records$x > 0, ], cluster = ~ dealer + month)))
  expect_match(whole$resampled, "40 clusters crossed with 60 clusters")
  cells <- fit(records, cluster = ~ dealer:month)
  expect_identical(vcov(update(cells, data = records)), vcov(cells))
  within <- function(cluster) {
    vcov(fit(records, cluster = cluster, strata = "region", subset = x > 0), "gaps")
  }
  expect_gt(within(~ dealer + region:month), within(~dealer))
  logit <- race_logit(race ~ y, records, cluster = ~ dealer + month)
  errors <- function(...) sqrt(diag(vcov(paper_fit(y ~ 1, records, logit, ..., seed = 1))))
  expect_equal(errors(replicates = 400), errors(method = "sandwich"), tolerance = 0.2)
})

test_that("a survey design's own degrees of freedom widen its intervals", {
  skip_if_not_installed("survey")
  withr::local_seed(1)
  records <- transform(crossed_records(), w = 1, hit = 1 * (x > 0))
  design <- survey::as.svrepdesign(survey::svydesign(~dealer, weights = ~w, data = records))
  width <- function(formula, df) {
    design$degf <- df
    fit <- tidy(paper_fit(formula, design, race_fixed("race")))
    (fit$conf.high - fit$conf.low) / 2 / fit$std.error
  }
  expect_equal(width(x ~ 1, 5), rep(qt(0.975, 5), 2), tolerance = 0.02)
  expect_equal(width(hit ~ 1, 5), rep(qt(0.975, 5), 2), tolerance = 0.02)
  expect_equal(width(x ~ 1, 59), rep(qt(0.975, 59), 2), tolerance = 0.03)
})
