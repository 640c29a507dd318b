# Counted rows, against the same records with a row each.

counted_loans <- function(rows = 1500) {
  withr::local_seed(1)
  transform(
    simulated_loans[seq_len(rows), ], n = rnbinom(rows, 0.7, mu = 5), w = runif(rows, 1, 3),
    x = rnorm(rows), id = sample(300, rows, TRUE), branch = factor(sample(250, rows, TRUE)),
    late = replace(rate, sample(rows, 400), NA), good = runif(rows) < 0.7
  )
}

expanded <- function(rows) rows[rep(seq_len(nrow(rows)), rows$n), ]

both_fits <- function(formula, ..., rows = counted_loans(), f = paper_fit, replicates = 8) {
  fit <- function(data, ...) {
    silently(f(formula, data, loan_model(), ..., replicates = replicates, seed = 1))
  }
  list(counted = fit(rows, ..., frequency = "n"), single = fit(expanded(rows), ...))
}

expect_same_findings <- function(fits) {
  findings <- lapply(fits, function(fit) {
    list(
      fit$statistics$estimate, fit$support, as.double(c(nobs(fit), fit$selected, fit$omitted)),
      fit$variance$basis[c("square", "gap_square", "total_square", "df", "everyone", "skew", "sd")]
    )
  })
  testthat::expect_equal(findings$counted, findings$single, tolerance = 1e-6)
}

test_that("estimates, sizes and counts are those of the single records", {
  allow_warnings(
    "few_records", "infinite_group", "no_width", "table_bias", "undefined",
    "undefined_replicates"
  )
  for (estimator in c("weighted", "threshold", "linear", "ols", "within")) {
    expect_same_findings(both_fits(cbind(rate, late) ~ product, estimator, missing = "omit"))
  }
  expect_same_findings(both_fits(rate ~ 1, "within", "rest", "w", "id", controls = ~x))
  expect_same_findings(both_fits(rate ~ 1, subset = x > 0, shares = c(black = 0.2)))
  expect_same_findings(both_fits(approved ~ 1, "within", controls = ~x, family = "binomial"))
  more <- counted_loans(5000)
  expect_same_findings(both_fits(rate ~ 1, "within", controls = ~ x + branch, rows = more))
  expect_same_findings(both_fits(approved ~ 1, truth = "good", f = disparity_audit))
  mean_of <- weighted_statistic(function(data, p, w) colSums(p * w * data$late) / colSums(p * w))
  expect_same_findings(both_fits(late ~ 1, mean_of, missing = "omit"))
})

test_that("errors are those of the single records, and weights' are not", {
  fits <- both_fits(rate ~ 1, weights = "w", replicates = 3000)
  errors <- lapply(fits, function(fit) as.matrix(tidy(fit)[c("std.error", "std.error.single")]))
  expect_lt(max(abs(errors$counted / errors$single - 1)), 0.07)
  rows <- counted_loans()
  weighted <- silently(update(fits$counted, data = rows, frequency = NULL, weights = "n"))
  expect_gt(min(tidy(weighted)$std.error.single / errors$single[, 2]), 1.5)
})

test_that("a replicate is a multinomial draw of all the records", {
  cells <- data.frame(race = c("a", "a", "b", "b", "c"), y = c(0, 1, 0, 1, 1))
  cells$n <- c(3, 700, 5000, 40, 0)
  run <- function(...) {
    raw_replicates(
      y ~ 1, cells, race_fixed("race"), frequency = "n", count = 4000,
      parts = c("mean", "count", "everyone"), ...
    )$single
  }
  draws <- run()
  expect_equal(draws, run(general = TRUE), tolerance = 1e-6)
  expect_equal(draws[, 5], rep(5743, 4000), tolerance = 1e-6)
  counts <- round(cbind(draws[, 3] * (1 - draws[, 1]), draws[, 3:4] * draws[, 1:2], draws[, 4]))
  for (j in 1:4) expect_gt(binomial_fit(counts[, j], 5743, c(3, 700, 40, 5040)[[j]] / 5743), 1e-4)
})

test_that("lanes resample counted rows as the general path does", {
  rows <- counted_loans()
  for (estimator in c("weighted", "within")) {
    run <- function(...) {
      raw_replicates(rate ~ product, rows, loan_model(), estimator, frequency = "n", ...)$dual
    }
    general <- run(general = TRUE)
    for (lanes in .Call(C_available_lanes)) {
      fused <- withr::with_options(list(dualbootstrap.lanes = lanes), run())
      expect_lt(max(abs(fused - general) / rep(column_sds(general), each = 21)), 0.05)
    }
  }
})

test_that("the sandwich counts records", {
  rows <- transform(fixed_records(300), n = rep(0:4, 60))
  fit <- function(data, ...) paper_fit(y ~ part, data, abc(), method = "sandwich", ...)
  expect_equal(tidy(fit(rows, frequency = "n")), tidy(fit(expanded(rows))))
})

test_that("what needs single records gets them, and says so", {
  allow_warnings("mismatch")
  rows <- transform(fixed_records(300), n = rep(0:4, 60), hit = y > 0)
  rows$told <- rep(c("a", "b", NA, "c", NA, "a", NA), length.out = 300)
  for (estimator in list("birdie", estimator_known("told"))) {
    fit <- function(data, ...) {
      disparity(hit ~ 1, data, abc(), estimator, ..., replicates = 20, seed = 1)
    }
    expect_told(counted <- unwarned(fit(rows, frequency = "n")), "repeated_rows")
    expect_equal(tidy(counted), tidy(silently(fit(expanded(rows)))))
  }
  members <- quietly(memberships(abc(), rows, estimator_known("told"), hit ~ 1, frequency = "n"))
  single <- memberships(abc(), expanded(rows), estimator_known("told"), hit ~ 1)
  expect_equal(members[rep(seq_len(300), rows$n), ], single)
})

test_that("a counted fit prints as one, and is continued and updated", {
  allow_warnings("table_bias")
  rows <- counted_loans(400)
  fit <- silently(disparity(
    rate ~ 1, rows, loan_model(), "within", weights = ~ 1 / w, frequency = "n", replicates = 10,
    seed = 1
  ))
  expect_output(print(fit), "stands for `n` records.*`1/w`, as sampling weights")
  longer <- silently(add_replicates(fit, rows, 10))
  expect_equal(tidy(longer), tidy(silently(update(fit, replicates = 20))))
  expect_s3_class(as.data.frame(silently(disparity_sensitivity(fit, rows))), "data.frame")
})

test_that("a frequency that counts nothing is refused", {
  rows <- transform(fixed_records(20), n = 2)
  fit <- function(...) paper_fit(y ~ 1, rows, abc(), ..., replicates = 0)
  expect_told(fit(frequency = ~ n - 0.5), "data", "no whole number in row 1.*weights")
  expect_told(fit(frequency = ~ replace(n, 7, NA), subset = 5:20), "data", "missing in row 7")
  expect_told(fit(frequency = ~ -n), "data")
  expect_told(fit(frequency = ~ 0 * n), "argument")
  expect_told(fit(frequency = ~ 1e9 * n), "limit")
  expect_told(fit(frequency = "kind"), "argument")
  expect_told(fit(frequency = rows$n), "argument")
  expect_told(fit(frequency = "n", strata = "part"), "argument")
})

test_that("a row that stands for no records has no part in the fit", {
  rows <- transform(as.data.frame(UCBAdmissions), y = Admit == "Admitted", n = Freq * (Dept != "A"))
  rows$race <- replace(as.character(rows$Gender), rows$n == 0, c("Another", NA))
  rows$y[rows$n == 0] <- NA
  coefficients <- function(data, ...) {
    race <- race_fixed("race")
    fit <- point(y ~ 1, data, "weighted", race, controls = ~Dept, family = "binomial", ...)
    coef(fit, "coefficients")
  }
  expect_equal(coefficients(rows, frequency = "n"), coefficients(expanded(rows)))
  members <- memberships(race_fixed("race"), rows, "weighted", frequency = "n")
  expect_identical(is.na(members[, 1]), rows$n == 0)
})

test_that("counted rows are warned of a wrong curve, and of a summary over rows", {
  rows <- expand.grid(x = 1:20, race = c("a", "b"), y = 0:1)
  density <- 20000 * dexp(rows$x, ifelse(rows$race == "a", 0.4, 0.15))
  rows$step <- round(density * dbinom(rows$y, 1, plogis(3 * (rows$x > 3) - 2)))
  rows$line <- round(density * dbinom(rows$y, 1, plogis(rows$x / 5 - 2)))
  fit <- function(...) {
    point(y ~ 1, rows, "weighted", race_fixed("race"), controls = ~x, family = "binomial", ...)
  }
  expect_told(fit(frequency = "step"), "bends")
  expect_silent(fit(frequency = "line"))
  expect_told(fit(frequency = "line", subset = x < median(x)), "row_summary")
})
