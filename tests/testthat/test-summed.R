# Summing once, and resampling bundles of records.

test_that("the summed job gives the general job's replicates of the same bundles", {
  withr::local_options(dualbootstrap.large = 1000L)
  records <- transform(
    driven_records(30000), gappy = replace(y, 1:500, NA), family = seq_len(30000) %/% 2,
    town = seq_len(30000) %% 150, old = y > 10
  )
  audit <- function(...) disparity_audit(..., data = records, race = abc(), replicates = 0)
  fits <- hushed(list(
    point(y ~ 1, records, "within"), point(y ~ part, records, "ols", sorting = FALSE),
    point(
      cbind(gappy, kind) ~ 1, records, "within", weights = "w", missing = "omit", sorting = FALSE
    ),
    point(y ~ 1, records, estimator_within("part"), controls = ~ x + kind, cluster = "family"),
    point(y ~ 1, records, "within", cluster = "town", strata = "part", reference = "rest"),
    point(y ~ 1, records, "within", strata = "area", subset = x > 0, sorting = FALSE),
    point(y ~ 1, records, "within", cluster = ~ town + area),
    audit(cbind(old, hit) ~ 1, truth = ~ x > 0, estimator = "within", weights = "w")
  ))
  for (fit in fits) {
    problem <- fitted_problem(fit, records, 20)
    expect_false(is.null(summed_design(problem)))
    run <- function(threads = 2L, ...) run_replicates(problem, 7, 1L, 20, threads, ...)
    expect_equal(run()$dual, run(general = TRUE)$dual, tolerance = 1e-8)
    expect_identical(run(1L), run())
  }
  expect_null(summed_design(fitted_problem(point(y ~ 1, records, "weighted"), records, 20)))
})

test_that("bundles leave errors within 3% of the records' own, for skewed and rare outcomes", {
  records <- transform(driven_records(60000), cost = exp(y / 2), rare = w < quantile(w, 0.003))
  errors <- function(large) {
    withr::local_options(dualbootstrap.large = large)
    fit <- hushed(seeded(cbind(cost, rare) ~ 1, records, "within", replicates = 1e4))
    column_sds(fit$variance$replicates$dual[, mean_rows(fit$statistics)])
  }
  expect_lt(mean(abs(errors(50000L) / errors(100000L) - 1)), 0.03)
})

test_that("the Census Bureau's count of names is held, but by the paper's estimator or if asked", {
  is_redrawn <- function(fit) with(fit$variance$replicates, !identical(dual, single))
  fit <- function(race, ...) hushed(disparity(rate ~ 1, simulated_loans, race, ..., replicates = 3))
  race <- race_bisg("surname", "zip")
  held <- fit(race)
  expect_false(is_redrawn(held))
  expect_match(held$race$excluded, "surname table, which is a full count", all = FALSE)
  expect_true(is_redrawn(fit(held$race, "weighted")))
  expect_identical(fit(held$race, "weighted")$race$included, race$included)
  expect_true(is_redrawn(fit(race_bisg("surname", "zip", resample_names = TRUE))))
  small <- transform(as.data.frame(census_surnames())[1:20000, ], white = white / 100)
  expect_true(is_redrawn(fit(race_bisg("surname", "zip", surnames = name_table(small)))))
})
