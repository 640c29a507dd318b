known_population <- function(areas = 300) {
  withr::with_seed(1, {
    mix <- matrix(stats::rgamma(6 * areas, c(6, 2, 0.8, 0.3, 0.2, 0.5)), areas, byrow = TRUE)
    counts <- round(1200 * prop.table(mix, 1))
    colnames(counts) <- census_groups
    data.frame(geoid = sprintf("37001%06d%d", (seq_len(areas) - 1) %/% 3, 1:3), counts)
  })
}

test_that("a resurvey is a gamma truth, then a Poisson count of it", {
  shape <- c(0.2, 1.5, 8, 60)
  priors <- list(
    groups = 4, parent = 0L, share = rep(0.25, 4), zero_counts = 0, factor_columns = 0,
    shape = shape, scale = rep(0.5, 4)
  )
  draws <- .Call(C_probe_prior, list(priors = priors, node = 1, n = 400001, seed = 1))[, -1]
  truth <- draws[, c(TRUE, FALSE)]
  error <- draws[, c(FALSE, TRUE)] - truth
  expect_lt(max(abs(rowMeans(truth) / (shape / 2) - 1)), 0.02)
  expect_lt(max(abs(apply(truth, 1, var) / (shape / 4) - 1)), 0.05)
  expect_lt(max(abs(rowMeans(error)) / sqrt(shape / 2 / 2e5)), 4)
  expect_lt(max(abs(rowMeans(error^2) / (shape / 2) - 1)), 0.05)
})

test_that("the survey model recovers a known prior shape and weight", {
  withr::local_seed(1)
  counts <- 25 * cbind(a = rpois(4000, 60), b = rpois(4000, 1.5 * rgamma(4000, 0.5, 0.5)))
  x <- data.frame(geoid = paste0("a", 1:4000), counts)
  x[c("moe_a", "moe_b")] <- as.data.frame(1.645 * sqrt(25 * counts))
  table <- geo_table(x)
  prior <- table$nodes$resurvey$shape[2, 1:4000] - table$counts[, "b"] / 25
  expect_lt(diff(range(prior)), 1e-9)
  expect_equal(prior[1], 0.5, tolerance = 0.15)
})

test_that("the estimated bias is near the true bias of a noisy table", {
  skip_long_simulation()
  source(system.file("scripts", "known-population.R", package = "dualbootstrap"), local = TRUE)
  expect_equal(crossprod(hadamard_80), 80 * diag(80))
  population <- known_population()
  withr::local_seed(1)
  people <- add_outcomes(
    draw_people(population, 10000), cbind(y = standardise(log1p(population$hispanic)))
  )
  fit <- function(areas, ...) {
    model <- race_bisg("surname", "geoid", areas = areas, resample_names = FALSE)
    silently(paper_fit(y ~ 1, people, model, ...))
  }
  exact <- coef(fit(geo_table(population), replicates = 0))[["hispanic"]]
  runs <- replicate(20, {
    noisy <- fit(survey_table(population), replicates = 2)
    c(coef(noisy)[["hispanic"]] - exact, summary(noisy)$diagnostics$table.bias[3])
  })
  expect_gt(mean(runs[1, ]), 5 * sd(runs[1, ]) / sqrt(20))
  expect_equal(mean(runs[2, ]) / mean(runs[1, ]), 1, tolerance = 0.25)
})

test_that("widening follows its rule, and changes nothing but the centered dual limits", {
  run <- function(...) {
    loans <- transform(simulated_loans, y = rate + (block_group > "3710"))
    silently(paper_fit(y ~ 1, loans, loan_model(), seed = 1, ...))
  }
  fit <- run()
  plain <- run(widen = FALSE)
  before <- as.data.frame(plain)
  errors <- fit$variance$table_errors[, 1:6]
  added <- pmax(0, before$std.error.single^2 + apply(errors, 2, var) - before$std.error^2)
  margin <- sqrt((before$conf.high - before$estimate)^2 + qnorm(0.975)^2 * added)
  expected <- transform(
    before, conf.low = estimate - margin - pmax(colMeans(errors), 0),
    conf.high = estimate + margin - pmin(colMeans(errors), 0)
  )
  expect_equal(as.data.frame(fit), expected)
  gaps <- lapply(list(fit, plain), as.data.frame, "gaps")
  same <- setdiff(result_columns, c("conf.low", "conf.high"))
  expect_identical(gaps[[1]][same], gaps[[2]][same])
  expect_identical(confint(fit, interval = "percentile"), confint(plain, interval = "percentile"))
  expect_output(print(fit), "widened for table noise")
  expect_null(
    quietly(paper_fit(y ~ 1, tiny_records(50), tiny_model(), replicates = 9))$variance$table_errors
  )
})

test_that("resurveys agree between every vector path and the general one", {
  fit <- quietly(paper_fit(rate ~ product, simulated_loans, loan_model(), replicates = 0))
  problem <- quietly(full_sample_estimates(fit, simulated_loans))
  of_means <- function(...) resurvey_errors(problem, 1, 2L, ...)[, 1:12]
  general <- of_means(general = TRUE)
  for (lanes in .Call(C_available_lanes)) {
    withr::local_options(dualbootstrap.lanes = lanes)
    expect_lt(max(abs(of_means() - general)), 1e-5 * sd(simulated_loans$rate))
  }
})

test_that("diagnostics match a case worked by hand", {
  allow_warnings("undefined_replicates")
  records <- data.frame(name = NA, geoid = rep(tiny_areas()$geoid[1:2], c(10, 30)), y = 1:40)
  fit <- silently(paper_fit(y ~ 1, records, tiny_model(TRUE), seed = 1))
  table <- summary(fit)$diagnostics
  expect_equal(table$effective.size, c(38^2 / (6.4 + 30), 10))
  expect_equal(table$expected.count, c(38, 2))
  filled <- 13 / 1.645 / sqrt(2 * pi)
  from_zero <- 30 * filled / (50 + filled)
  expect_equal(table$zero.share, c(0, from_zero / (2 + from_zero)))
  dual <- replicates(fit)
  expect_equal(table$shift, unname((colMeans(dual, TRUE) - coef(fit)) / apply(dual, 2, sd, TRUE)))
  expect_equal(
    table$imputation.share, unname(1 - diag(vcov(fit, type = "single")) / diag(vcov(fit)))
  )
  expect_output(print(summary(fit)), "Fewer than 30 members.*: b.*comes from zero counts")
})

test_that("the Monte Carlo error is the spread of a limit over seeds", {
  skip_long_simulation()
  records <- fixed_records(500)
  for (interval in interval_kinds) {
    runs <- vapply(1:200, function(seed) {
      fit <- paper_fit(y ~ 1, records, abc(), replicates = 400, interval = interval, seed = seed)
      c(confint(fit)[1, 1] - coef(fit)[[1]], diagnostics(fit)$mc.error[1])
    }, numeric(2))
    expect_equal(sd(runs[1, ]) / mean(runs[2, ]), 1, tolerance = 0.2)
  }
})

test_that("a noisy table does not flatten a regression", {
  source(system.file("scripts", "known-population.R", package = "dualbootstrap"), local = TRUE)
  population <- known_population()
  withr::local_seed(1)
  people <- transform(draw_people(population, 20000), y = rnorm(20000, 6 * (group == 5)))
  people$hit <- people$group == 5 | runif(20000) < 0.02
  race <- race_bisg("surname", "geoid", areas = survey_table(population), resample_names = FALSE)
  for (estimator in list("ols", without_misfit())) {
    fit <- silently(seeded(cbind(y, hit) ~ 1, people, estimator, race = race))
    limits <- confint(fit, c("y:aian", "hit:aian"), interval = "normal")
    expect_true(all(limits[, 1] < c(6, 1) & c(6, 1) <= limits[, 2]))
  }
})

test_that("a bias that standard errors leave out gets a warning, from the fit and from vcov()", {
  source(system.file("scripts", "known-population.R", package = "dualbootstrap"), local = TRUE)
  population <- known_population()
  withr::local_seed(1)
  effect <- cbind(y = standardise(log1p(population$hispanic)))
  people <- add_outcomes(draw_people(population, 50000), effect)
  race <- race_bisg("surname", "geoid", areas = survey_table(population), resample_names = FALSE)
  run <- function(rows) quietly(paper_fit(y ~ 1, people[rows, ], race, replicates = 100, seed = 1))
  expect_told(fit <- run(1:50000), "table_bias")
  expect_told(vcov(fit, "gaps"), "table_bias")
  expect_silent(vcov(fit, type = "single"))
  expect_no_match(c("", collect_warnings(run(1:500))$warnings), "over half of their.*hispanic")
})

test_that("an estimator that is no regression gets the allowance, in every design", {
  allow_warnings("table_bias")
  records <- tiny_records(300)
  total <- weighted_statistic(function(data, p, w) colSums(p * w))
  designs <- list(NULL, replicate_weights("w", replicate_factors(300, "sdr", 8)))
  for (estimator in list("weighted", "threshold", total)) {
    for (weights in designs) {
      limits <- lapply(c(TRUE, FALSE), function(widen) {
        confint(silently(disparity(
          y ~ 1, records, tiny_model(TRUE), estimator, weights = weights, replicates = 20,
          seed = 1, widen = widen
        )))
      })
      change <- (limits[[1]] - limits[[2]]) * rep(c(-1, 1), each = 2)
      expect_true(all(change >= 0) && any(change > 0))
    }
  }
})
