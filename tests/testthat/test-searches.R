# Replicates that search in lanes, against the general path's, which finds each solution in full.

# The greatest error of a statistic's replicates, and of their standard deviation, over the latter.
path_errors <- function(formula, data, race, ..., count = 24, parts = c("mean", "count")) {
  run <- function(...) raw_replicates(formula, data, race, ..., count = count, parts = parts)
  general <- run(..., general = TRUE)
  errors <- lapply(.Call(C_available_lanes), function(lanes) {
    fused <- withr::with_options(list(dualbootstrap.lanes = lanes), run(...))
    testthat::expect_identical(fused$events, general$events)
    testthat::expect_false(identical(fused$single, general$single))
    ours <- cbind(fused$dual, fused$single)
    theirs <- cbind(general$dual, general$single)
    testthat::expect_identical(is.na(ours), is.na(theirs))
    sd <- column_sds(theirs)
    varies <- which(sd > 1e-4 * abs(colMeans(theirs, na.rm = TRUE)))
    error <- sqrt(colMeans((ours - theirs)^2, na.rm = TRUE)) / sd
    c(replicate = max(error[varies]), sd = max(abs(column_sds(ours) / sd - 1)[varies]))
  })
  do.call(pmax, errors)
}

many_loans <- function(n = 6e4) {
  withr::local_seed(1)
  loans <- simulated_loans[sample(5000, n, TRUE), ]
  transform(
    loans, part = sample(3, n, TRUE), w = runif(n, 1, 3), x = rnorm(n), id = sample(n) %/% 3
  )
}

loan_shares <- c(white = 0.6, black = 0.2, aian = 0.02)

test_that("raking in lanes gives a small file's replicates, however it is resampled", {
  records <- transform(tiny_records(3000), z = replace(cos(1:3000), 1:700, NA))
  shares <- c(a = 0.45)
  estimators <- list("weighted", estimator_threshold(0.6), "linear", estimator_within("kind"))
  for (estimator in estimators) {
    errors <- path_errors(
      cbind(y, z) ~ part, records, tiny_model(TRUE), estimator, weights = "w", cluster = "cluster",
      shares = shares, missing = "omit", sorting = FALSE
    )
    expect_lt(errors[["replicate"]], 1e-3)
  }
  errors <- path_errors(y ~ 1, fixed_records(900), abc(), "within", shares = shares, parts = "mean")
  expect_lt(errors[["replicate"]], 1e-3)
})

test_that("a replicate that cannot be raked has no estimate in lanes either", {
  records <- transform(fixed_records(60), c = 0, b = 1 - a)
  records[1:2, c("a", "b", "c")] <- 1 / 3
  run <- raw_replicates(y ~ 1, records, abc(), shares = c(c = 0.01), count = 40)
  expect_gt(sum(run$events[, "unraked"]), 0)
  expect_identical(is.na(run$single[, 1]), run$events[, "unraked"] > 0)
  errors <- path_errors(y ~ 1, records, abc(), shares = c(c = 0.01), count = 40, parts = "mean")
  expect_lt(errors[["replicate"]], 1e-3)
})

test_that("the correction for sorting is found in lanes, for subgroups and for omissions", {
  loans <- transform(many_loans(6000), late = replace(rate, x > 0.5, NA))
  expect_agreement <- function(...) expect_lt(path_errors(...)[["replicate"]], 1e-3)
  expect_agreement(approved ~ part, loans, loan_model(), "within")
  expect_agreement(
    cbind(rate, late, approved) ~ part, loans, loan_model(), "weighted", "rest", "w", "id",
    controls = ~x, family = "gaussian", missing = "omit", shares = loan_shares
  )
  expect_agreement(cbind(rate, late) ~ 1, loans, loan_model(), "linear", missing = "omit")
  expect_agreement(y ~ part, fixed_records(2000), abc(), estimator_within("kind"), strata = "kind")
  expect_agreement(y ~ part, tiny_records(3000), tiny_model(TRUE), "within")
})

test_that("a large file's short searches leave its standard errors within 2%", {
  loans <- many_loans()
  raked <- path_errors(rate ~ 1, loans, loan_model(), "within", shares = loan_shares)
  expect_lt(raked[["sd"]], 0.02)
  expect_lt(path_errors(rate ~ part, loans, loan_model(), "within")[["sd"]], 0.02)
})

test_that("a replicate's search does not depend on its neighbours", {
  loans <- many_loans(3000)
  run <- function(count) {
    raw_replicates(rate ~ part, loans, loan_model(), shares = loan_shares, count = count)$dual
  }
  expect_identical(run(2), run(19)[1:2, ])
})

half_reported <- function(n = 5e4) {
  loans <- many_loans(n)
  withr::local_seed(3)
  reports <- runif(n) < plogis(loans$x / 2 + loans$approved - 0.5)
  transform(loans, told = replace(race, !reports, NA), late = replace(approved, x > 0.8, NA))
}

known_parts <- c("mean", "rest", "count", "weighted mean", "within mean")

test_that("partly known race is searched for in lanes, with standard errors within 2%", {
  allow_warnings("mismatch")
  loans <- half_reported()
  expect_search <- function(formula, race, ..., estimator = estimator_known("told", "at random")) {
    errors <- path_errors(formula, loans, race, estimator, ..., count = 12, parts = known_parts)
    expect_lt(errors[["sd"]], 0.02)
    expect_lt(errors[["replicate"]], 0.05)
  }
  expect_search(cbind(approved, late) ~ part, loan_model(), missing = "omit", cluster = "id")
  expect_search(
    rate ~ 1, loan_model(resample_names = FALSE), "rest", "w", controls = ~x, shares = loan_shares
  )
  loans$grade <- cut(loans$rate, 3)
  loans[c("a", "b")] <- list(0.2 + 0.5 * (loans$x > 0), 0.8 - 0.5 * (loans$x > 0))
  loans$told <- ifelse(is.na(loans$told), NA, ifelse(loans$race == "black", "a", "b"))
  given <- estimator_known("told", "at random", given = ~w)
  expect_search(grade ~ 1, race_fixed(c("a", "b")), estimator = given)
})

test_that("race that is reported by race has the general job's replicates in lanes", {
  allow_warnings("mismatch", "few_known", "undefined")
  loans <- transform(half_reported(), twice = 2 * x, grade = cut(rate, 3))
  expect_search <- function(formula, ..., given = NULL) {
    by_race <- estimator_known("told", "by race", given = given)
    race <- loan_model()
    errors <- path_errors(formula, loans, race, by_race, ..., count = 9, parts = known_parts)
    expect_lt(errors[["sd"]], 0.02)
    expect_lt(errors[["replicate"]], 0.05)
  }
  expect_search(cbind(approved, late) ~ part, missing = "omit", cluster = "id")
  expect_search(rate ~ 1, "rest", "w", controls = ~ I(x), shares = loan_shares, given = ~twice)
  fit <- hushed(disparity(
    rate ~ 1, loans, loan_model(), estimator_known("told"), shares = loan_shares, replicates = 0
  ))
  problem <- hushed(fitted_problem(fit, loans, 3))
  run <- function(first, count) run_replicates(problem, 1, first, count, 1L)$dual
  expect_identical(run(3L, 1)[1, ], run(1L, 3)[3, ])
  loans$part <- cut(seq_len(nrow(loans)), c(0, 300, 600, Inf))
  loans$told[1:600] <- c(loans$race[1:300], factor(rep(NA, 300)))
  expect_search(grade ~ part)
})

test_that("the search is no less exact where few known records carry a mean", {
  loans <- half_reported()
  withr::local_seed(4)
  loans$rare <- runif(5e4) < 0.002
  loans$told[runif(5e4) < 0.8] <- NA
  loans$chosen <- replace(loans$race, runif(5e4) > plogis(3 * loans$x - 3), NA)
  race <- loan_model(resample_names = FALSE)
  errors <- function(...) path_errors(..., data = loans, race = race, count = 16, parts = "mean")
  expect_lt(errors(rare ~ 1, estimator_known("told", "at random"))[["sd"]], 0.02)
  expect_lt(errors(x ~ 1, estimator_known("chosen", "at random"))[["sd"]], 0.02)
})

test_that("lanes know a subgroup in which everyone reports, nobody does, or a group is absent", {
  allow_warnings("few_known", "undefined")
  loans <- half_reported()
  first <- seq_len(nrow(loans))
  loans$part <- cut(first, c(0, 300, 600, 5000, Inf))
  loans$told <- ifelse(first <= 300, as.character(loans$race), as.character(loans$told))
  loans$told[first > 300 & first <= 600 | first <= 5000 & loans$race == "api"] <- NA
  loans <- loans[first > 300 | !is.na(loans$told), ][c(first[1:49000], 6001:7000), ]
  at_random <- estimator_known("told", "at random")
  errors <- path_errors(approved ~ part, loans, loan_model(), at_random, count = 12)
  expect_lt(errors[["replicate"]], 0.05)
})

test_that("each outcome's comparator has its own correction for omissions", {
  allow_warnings("few_known")
  loans <- transform(many_loans(4000), late = replace(rate, race == "black" & x > -0.5, NA))
  fit <- function(formula, estimator, ...) {
    silently(point(formula, loans, estimator, counted_loan_model(), missing = "omit", ...))
  }
  loans$told <- replace(loans$race, c(TRUE, FALSE), NA)
  both <- fit(cbind(approved, late) ~ 1, estimator_known("told", "at random"))$statistics
  beside <- both$estimate[both$part == "within mean" & both$outcome == "late"]
  expect_equal(beside, unname(coef(fit(late ~ 1, "within", shares = "areas"))))
})

stepped_parts <- c("mean", "rest", "coefficient", "explained", "odds_scale")

# Large, and with no group that names barely tell.
large_book <- function(n = 6e4) {
  loans <- many_loans(n)
  withr::local_seed(2)
  black <- loans$race == "black"
  loans <- transform(loans, x = x + black / 2, years = rexp(n) + 0.1, kind = factor(id %% 3))
  transform(
    loans, hit = runif(n) < plogis(x - black / 2 - 1),
    visits = rpois(n, years * exp(x / 3 + black)), cost = rgamma(n, 2) * years * exp(x / 2)
  )
}

test_that("one step of a large regression leaves its standard errors within 2%", {
  loans <- large_book()
  merged <- list(white = c("white", "api", "aian", "multiracial"))
  expect_one_step <- function(formula, ..., race = loan_model(resample_names = FALSE)) {
    errors <- path_errors(formula, loans, race, ..., controls = ~ x + kind, parts = stepped_parts)
    expect_lt(errors[["sd"]], 0.02)
  }
  expect_one_step(hit ~ 1, "within", "rest", family = "binomial", combine = merged)
  probit <- binomial("probit")
  expect_one_step(hit ~ 1, "threshold", family = probit, combine = merged, cluster = "id")
  expect_one_step(visits ~ 1, race = race_fixed("race"), exposure = "years", weights = "w")
  expect_one_step(cost ~ 1, family = Gamma("log"), exposure = "years", shares = loan_shares)
})

test_that("weakly identified groups take the step too, even beyond the end of a rate's range", {
  withr::local_seed(4)
  names <- census_surnames()
  cell <- arrayInd(sample(length(names$counts), 1e5, TRUE, names$counts), dim(names$counts))
  loans <- data.frame(surname = names$name[cell[, 1]], x = rnorm(1e5))
  loans$hit <- runif(1e5) < plogis(loans$x)
  loans$late <- runif(1e5) < plogis(loans$x / 2 - 4) & cell[, 2] < 5
  run <- function(formula, ...) {
    race <- hushed(race_bisg("surname"))
    fit <- hushed(disparity(formula, loans, race, controls = ~ I(x), replicates = 0))
    replicates <- run_replicates(hushed(fitted_problem(fit, loans, 60)), 1, 1L, 60, 2L, ...)
    column_sds(replicates$dual[, mean_rows(fit$statistics)])
  }
  for (formula in c(hit ~ 1, late ~ 1)) {
    worst <- max(abs(run(formula) / run(formula, general = TRUE) - 1))
    expect_gt(worst, 1e-6)
    expect_lt(worst, 0.02)
  }
})

test_that("absorbed levels take the step too, rare and unvarying ones among them", {
  loans <- large_book()
  withr::local_seed(3)
  loans$branch <- factor(ceiling(40 * rank(loans$x + rnorm(6e4)) / 6e4), 1:42)
  loans$branch[1:24] <- 41:42
  loans$officer <- factor(sample(35, 6e4, TRUE))
  loans$hit <- runif(6e4) < plogis(qlogis(0.1 + 0.8 * loans$hit) + rnorm(42, 0, 0.5)[loans$branch])
  loans$hit[loans$branch == 41] <- FALSE
  for (race in list(loan_model(resample_names = FALSE), hushed(race_bisg("surname")))) {
    fit <- hushed(disparity(
      hit ~ 1, loans, race, controls = ~ I(x) + branch + officer, replicates = 0,
      combine = list(white = c("white", "api", "aian", "multiracial"))
    ))
    problem <- hushed(fitted_problem(fit, loans, 30))
    expect_length(problem$model$factors, 2)
    statistics <- problem$statistic$statistics
    rows <- statistics$part %in% stepped_parts[1:4] & !statistics$control %in% "(remainder)"
    errors <- function(...) column_sds(run_replicates(problem, 1, 1L, 30, 2L, ...)$dual[, rows])
    worst <- max(abs(errors() / errors(general = TRUE) - 1), na.rm = TRUE)
    expect_gt(worst, 1e-6)
    expect_lt(worst, 0.05)
  }
  expect_false(is.null(summed_design(problem)))
  stepped <- fit_shifts(fit, problem, 2)[, rows]
  expect_identical(fit_shifts(fit, problem, 1)[, rows], stepped)
  problem$start$tangents <- NULL
  expect_equal(stepped, fit_shifts(fit, problem)[, rows], tolerance = 0.01)
})

test_that("each large subgroup and outcome takes its own step", {
  loans <- transform(large_book(3e4), n = 8, late = replace(approved, id %% 9 == 0, NA))
  errors <- path_errors(
    cbind(hit, late) ~ I(x > 0), loans, loan_model(resample_names = FALSE), "within",
    frequency = "n", controls = ~ I(x), family = "binomial", missing = "omit",
    parts = stepped_parts[-4], combine = list(white = c("white", "api", "aian", "multiracial"))
  )
  expect_lt(errors[["sd"]], 0.02)
})

test_that("a coefficient that few records carry is refitted in full, however large the file", {
  loans <- large_book()
  loans$rare <- seq_len(nrow(loans)) <= 40
  run <- function(...) {
    raw_replicates(
      hit ~ 1, loans, race_fixed("race"), family = "binomial", ..., count = 2, parts = stepped_parts
    )
  }
  expect_identical(run(controls = ~ x + rare), run(controls = ~ x + rare, general = TRUE))
  expect_false(identical(run(controls = ~x), run(controls = ~x, general = TRUE)))
})

test_that("a large file's outcome has the same errors as text as it has as a logical", {
  loans <- transform(large_book(51000), said = ifelse(hit, "Denied", "Approved"))
  errors <- function(formula) {
    fit <- seeded(
      formula, loans, "weighted", race = race_fixed("race"), controls = ~x, family = "binomial",
      combine = list(white = c("white", "api", "aian", "multiracial"))
    )
    tidy(fit, "gaps")$std.error
  }
  expect_equal(errors(said ~ 1), rep(errors(hit ~ 1), 2), tolerance = 1e-6)
})
