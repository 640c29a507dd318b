test_that("means and gaps match a case worked by hand", {
  records <- data.frame(y = c(1, 0, 4), a = c(0.5, 0.25, 1), b = c(0.5, 0.75, 0), w = c(2, 1, 1))
  race <- race_fixed(c("a", "b"))
  fit <- paper_fit(y ~ 1, records, race, replicates = 0)
  expect_equal(coef(fit), c(a = 4.5 / 1.75, b = 0.5 / 1.25))
  expect_equal(coef(fit, "gaps"), c(b = 0.4 - 4.5 / 1.75))
  fit <- paper_fit(y ~ 1, records, race, weights = "w", reference = "b", replicates = 0)
  expect_equal(coef(fit, "gaps"), c(a = 5 / 2.25 - 1 / 1.75))
  expect_true(all(is.na(as.data.frame(fit)[4:9])))
})

test_that("outcomes and subgroups of every kind equal separate weighted means", {
  records <- fixed_records(400)
  records$high <- records$y > 1
  out <- as.data.frame(paper_fit(
    cbind(y, high, kind, twice = 2 * y) ~ part + I(cluster > 10), records, abc(),
    weights = "w", replicates = 0
  ))
  expect_named(out, c("outcome", "part", "I(cluster > 10)", result_columns[-1], "p.value"))
  values <- with(records, list(
    y = y, high = high, "kind=x" = kind == "x", "kind=y" = kind == "y", "kind=z" = kind == "z",
    twice = 2 * y
  ))
  expect_identical(unique(out$outcome), names(values))
  expected <- vapply(seq_len(nrow(out)), function(i) {
    inside <- records$part == out$part[i] & (records$cluster > 10) == out[i, 3]
    weighted.mean(values[[out$outcome[i]]], records$w * records[[out$group[i]]] * inside)
  }, 0)
  expect_equal(out$estimate, expected, tolerance = 1e-12)
  expect_length(expected, 6 * 4 * 3)
})

test_that("BISG estimates are the weighted means of predict()", {
  p <- probabilities(loan_model(), simulated_loans)
  fit <- quietly(paper_fit(rate ~ 1, simulated_loans, loan_model(), replicates = 0))
  expect_equal(unname(coef(fit)), colSums(p * simulated_loans$rate) / colSums(p), tolerance = 1e-12)
})

test_that("the example's intervals are near its known truth", {
  fit <- quietly(
    paper_fit(cbind(approved, rate) ~ 1, simulated_loans, race_bisg("surname", "zip"), seed = 1)
  )
  out <- as.data.frame(fit)
  truth <- unlist(attr(simulated_loans, "truth")[c("approved", "rate")])
  expect_lt(max(abs(out$estimate - truth) / out$std.error), 3.5)
})

test_that("standard errors agree with the survey package under each design", {
  skip_if_not_installed("survey")
  records <- fixed_records(3000)
  records$by <- records$b * records$y
  designs <- list(
    list(), list(cluster = "cluster"), list(strata = "cluster"),
    list(cluster = "cluster", strata = "stratum")
  )
  for (design in designs) {
    fit <- paper_fit(
      y ~ 1, records, abc(), weights = "w", cluster = design$cluster, strata = design$strata,
      replicates = 8000, seed = 1
    )
    peer <- survey::svyratio(~by, ~b, survey::svydesign(
      reformulate(design$cluster %||% "1"),
      strata = if (length(design$strata)) reformulate(design$strata),
      weights = ~w, data = records
    ))
    expect_equal(
      sqrt(vcov(fit)["b", "b"]) / c(survey::SE(peer)), 1, tolerance = 0.04, ignore_attr = TRUE
    )
  }
})

expect_baseline_errors <- function(records, surnames, areas, resample_names) {
  source(system.file("bench", "baseline.R", package = "dualbootstrap"), local = TRUE)
  counts <- structure(surnames$counts, dimnames = list(surnames$name, census_groups))
  one <- baseline_replicator(records, counts, as.data.frame(areas), resample_names)
  peer <- apply(replicate(2000, one()), 1:2, sd)
  model <- race_bisg("last_name", "geoid", NULL, surnames, areas, resample_names = resample_names)
  ours <- as.data.frame(silently(paper_fit(y ~ 1, records, model, replicates = 4000, seed = 1)))
  # Four Monte Carlo errors of the ratio of two standard deviations.
  ratio <- rbind(ours$std.error, ours$std.error.single) / peer
  testthat::expect_lt(max(abs(ratio - 1)), 4 * sqrt(1 / 4000 + 1 / 8000))
  ours
}

test_that("standard errors agree with the plain-R baseline when imputation matters", {
  withr::local_seed(1)
  # Few areas and a small name table, so that both redraws are visible.
  areas <- geo_table(as.data.frame(read_geo_table(example_file())))
  small <- as.data.frame(census_surnames())[1:30, ]
  small[-1] <- 3 + round(small[-1] / 4000)
  records <- data.frame(
    last_name = sample(small$name, 4000, TRUE), geoid = sample(areas$geoid, 4000, TRUE)
  )
  by_name <- 3 * cos(match(records$last_name, small$name))
  records$y <- rnorm(4000) + 3 * sin(match(records$geoid, areas$geoid)) + by_name
  fixed <- expect_baseline_errors(records, name_table(small), areas, FALSE)
  resampled <- expect_baseline_errors(records, name_table(small), areas, TRUE)
  expect_gt(median(fixed$std.error / fixed$std.error.single), 1.5)
  expect_gt(median(resampled$std.error / fixed$std.error), 1.1)
})

test_that("the real download and the replicate file run, and agree with the baseline", {
  allow_warnings("table_bias")
  source(system.file("bench", "baseline.R", package = "dualbootstrap"), local = TRUE)
  withr::local_seed(1)
  name_file <- shared_file("Names_2010Census.csv.xz")
  surnames <- read_name_table(name_file)
  areas <- read_geo_table(shared_file("ACSDT5Y2021.B03002-Data.csv"))
  records <- baseline_records(3000, baseline_surnames(name_file), as.data.frame(areas))
  margins <- expect_baseline_errors(records, surnames, areas, TRUE)

  replicates <- read_geo_table(shared_file("synthetic_B03002_37.csv.zip"))
  expect_identical(replicates$counts, areas$counts)
  model <- race_bisg("last_name", "geoid", surnames = surnames, areas = replicates)
  out <- as.data.frame(silently(paper_fit(y ~ 1, records, model, replicates = 4000, seed = 1)))
  expect_equal(out$estimate, margins$estimate)
  expect_lt(max(abs(out$std.error / margins$std.error - 1)), 0.1)
})

test_that("a seed gives identical results on any number of threads", {
  model <- loan_model()
  run <- function(threads, seed = 5) {
    quietly(paper_fit(
      rate ~ product, simulated_loans, model, replicates = 70, seed = seed, threads = threads
    ))
  }
  expect_identical(run(1)$variance$replicates, run(2)$variance$replicates)
  expect_false(any(replicates(run(1)) == replicates(run(1, seed = 6))))
})

test_that("set.seed() works, and an explicit seed leaves R's generator alone", {
  records <- fixed_records(50)
  run <- function(...) replicates(paper_fit(y ~ 1, records, abc(), replicates = 20, ...))
  expect_identical(withr::with_seed(1, run()), withr::with_seed(1, run()))
  expect_false(identical(withr::with_seed(1, run()), withr::with_seed(2, run())))
  withr::local_seed(3)
  before <- .Random.seed
  run(seed = 1)
  expect_identical(.Random.seed, before)
})

test_that("bad arguments are errors that name the argument, column or row", {
  records <- fixed_records(20)
  run <- function(formula = y ~ 1, data = records, ...) paper_fit(formula, data, abc(), ...)
  expect_told(run(~y), "argument")
  expect_told(run(z ~ 1), "argument")
  expect_told(run(y ~ state), "argument")
  expect_told(run(y ~ kind - 1), "argument")
  expect_told(run(data = records[0, ]), "argument")
  expect_told(run(data = as.list(records)), "argument")
  expect_told(run(reference = "d"), "argument")
  expect_told(run(level = 95), "argument")
  expect_told(run(replicates = -1), "argument")
  expect_told(run(interval = "bca"), "argument")
  expect_told(run(seed = 1.5), "argument")
  expect_told(run(threads = 0), "argument")
  expect_told(run(cluster = "village"), "argument")
  expect_told(run(y ~ group, cbind(records, group = 1)), "argument")
  expect_told(paper_fit(y ~ 1, records, "bisg"), "argument")
})

test_that("a progress bar reports up to the last replicate", {
  done <- integer()
  records <- fixed_records(50)
  problem <- full_sample_estimates(paper_fit(y ~ 1, records, abc(), replicates = 0), records)
  run_replicates(problem, 1, 1L, 37L, 2L, tick = function(n) done <<- c(done, n))
  expect_identical(tail(done, 1), 37L)
  withr::local_options(
    dualbootstrap.progress = TRUE, cli.progress_show_after = 0,
    cli.progress_handlers_only = "logger"
  )
  expect_output(paper_fit(y ~ 1, records, abc(), replicates = 37), "37/37")
})
