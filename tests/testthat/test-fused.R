# The fused path works in float lanes, the general path in double; they share
# only their random numbers.
expect_paths_agree <- function(formula, data, race, ..., sd = 1) {
  general <- raw_replicates(formula, data, race, ..., general = TRUE)
  for (lanes in .Call(C_available_lanes)) {
    withr::local_options(dualbootstrap.lanes = lanes)
    fused <- raw_replicates(formula, data, race, ...)
    for (type in c("dual", "single")) {
      testthat::expect_identical(is.na(fused[[type]]), is.na(general[[type]]))
      testthat::expect_lt(max(abs(fused[[type]] - general[[type]]), na.rm = TRUE), 1e-5 * sd)
    }
    testthat::expect_identical(fused$events, general$events)
  }
  invisible(general)
}

test_that("every vector path agrees with the general path for each kind of redraw", {
  for (zero_counts in zero_readings) {
    for (draws in c("independent", "joint")) {
      model <- loan_model(
        zero_counts = zero_counts, draws = draws, resample_names = draws == "joint"
      )
      run <- expect_paths_agree(rate ~ 1, simulated_loans, model, sd = sd(simulated_loans$rate))
      expect_gt(min(abs(run$dual - run$single)), 0)
    }
  }
})

test_that("the paths agree with several outcomes, subgroups, weights and clusters", {
  allow_warnings("numeric_subgroups", "undefined")
  records <- tiny_records(5000)
  model <- tiny_model(TRUE)
  run <- expect_paths_agree(cbind(y, kind) ~ part, records, model, weights = "w", sd = 0.4)
  expect_true(any(run$events[, "fallback"] > 0))
  expect_paths_agree(y ~ kind, records, model, cluster = "cluster", strata = "part")
  expect_paths_agree(y ~ cluster + part, records[1:150, ], model)
  expect_paths_agree(cbind(y, w) ~ part, fixed_records(2048), abc(), strata = "kind")
})

test_that("the paths agree with first names and an odd number of groups", {
  allow_warnings("unmatched")
  withr::local_seed(1)
  table <- function(key, ...) data.frame(..., matrix(rpois(7 * length(key), 2), length(key)) * 3)
  names <- name_table(table(letters, name = paste0(LETTERS, "X")))
  areas <- table(1:9, geoid = letters[1:9])
  areas[paste0("moe_X", 1:7)] <- 5
  records <- data.frame(
    last = sample(names$name, 900, TRUE), first = sample(c(names$name, "AX BX"), 900, TRUE),
    geoid = sample(letters[1:10], 900, TRUE), y = rnorm(900)
  )
  for (resample in c(TRUE, FALSE)) {
    model <- race_bisg(
      "last", "geoid", "first", names, geo_table(areas), names, resample, "uniform"
    )
    expect_paths_agree(y ~ 1, records, model)
  }
})

test_that("float lanes lose nothing to a huge mean, a tiny scale or extreme weights", {
  records <- tiny_records(3000)
  expect_paths_agree(I(1e9 + y) ~ 1, records, tiny_model(TRUE))
  expect_paths_agree(I(1e-60 * y) ~ 1, records, tiny_model(TRUE), sd = 1e-60)
  records$w <- 1e-80^(records$name != "CEDAR" | is.na(records$name))
  expect_paths_agree(y ~ 1, records, tiny_model(TRUE), weights = "w")
  constant <- raw_replicates(I(0 * y + 0.1) ~ 1, records, tiny_model(TRUE))
  expect_true(all(constant$dual == 0.1))
})

test_that("the paths agree on counts, spreads, merged groups and everyone else's means", {
  records <- transform(tiny_records(5000), w = w * 1e5^part, y = replace(y, 1:900, NA))
  run <- function(general) {
    raw_replicates(
      y ~ part, records, tiny_model(TRUE), weights = "w", cluster = "cluster", reference = "rest",
      missing = "omit", general = general, parts = c("count", "everyone", "spread")
    )
  }
  general <- run(TRUE)
  for (lanes in .Call(C_available_lanes)) {
    withr::local_options(dualbootstrap.lanes = lanes)
    expect_lt(max(abs(unlist(run(FALSE)[1:2]) / unlist(general[1:2]) - 1)), 1e-5)
  }
  expect_paths_agree(
    cbind(rate, product) ~ approved, simulated_loans, loan_model(), reference = "rest", sd = 0.5,
    combine = list(other = c("api", "black")), parts = c("mean", "rest", "spread")
  )
})

test_that("a replicate is the estimator applied to that resample", {
  records <- fixed_records(300)
  run <- raw_replicates(y ~ 1, records, abc(), weights = "w", count = 3)
  p <- as.matrix(records[c("a", "b", "c")])
  for (b in 1:3) {
    w <- records$w * .Call(C_replicate_weights, list(n = 300), list(seed = 7, replicate = b))
    expect_equal(
      run$single[b, ], unname(colSums(p * w * records$y) / colSums(p * w)), tolerance = 1e-5
    )
  }
  expect_identical(run$dual, run$single)
})

test_that("the single-bootstrap is the same whatever is redrawn", {
  records <- tiny_records(500)
  fixed <- raw_replicates(y ~ 1, records, tiny_model(resample_names = FALSE))
  expect_identical(fixed$dual, fixed$single)
  expect_identical(raw_replicates(y ~ 1, records, tiny_model(TRUE))$single, fixed$single)
})

closed_forms <- list(
  "weighted", "threshold", estimator_threshold(0.7), "linear", "ols", estimator_ols("kind"),
  "within", estimator_within("kind")
)

test_that("every closed form runs in lanes, with controls and omitted values too", {
  records <- transform(tiny_records(3000), x = sin(1:3000) + y, z = replace(cos(1:3000), 1:700, NA))
  loans <- transform(simulated_loans, kind = product, x = sin(rate * 99))
  every <- c("mean", "raw", "rest", "spread")
  for (estimator in closed_forms) {
    run <- expect_paths_agree(y ~ 1, records, tiny_model(TRUE), estimator)
    expect_gt(max(run$events[, "fallback"]), 0)
    expect_paths_agree(
      cbind(y, z, factor(cluster %% 7)) ~ part, records, tiny_model(TRUE, resample_names = FALSE),
      estimator, "rest", "w", "cluster", controls = ~ x + poly(w, 7), missing = "omit",
      shares = "areas", family = "gaussian", parts = every
    )
    expect_paths_agree(rate ~ 1, loans, loan_model(), estimator, controls = ~x, sd = 30)
    expect_paths_agree(cbind(y, kind) ~ part, fixed_records(700), abc(), estimator, weights = "w")
  }
})

test_that("the fused job serves those, and is not the general one", {
  records <- tiny_records(500)
  for (estimator in closed_forms[-(2:3)]) {
    run <- function(...) raw_replicates(y ~ 1, records, tiny_model(TRUE), estimator, ...)$dual
    expect_false(identical(run(controls = ~w), run(controls = ~w, general = TRUE)))
  }
})

test_that("lanes break ties, and meet a threshold, as the general path does", {
  allow_warnings("undefined")
  areas <- geo_table(data.frame(geoid = c("p", "q", "r"), a = c(5, 70, 0), b = c(5, 30, 9)))
  records <- transform(tiny_records(600), geoid = c("p", "q", "r"), name = c(NA, NA, NA, "ASH", NA))
  model <- race_bisg("name", "geoid", surnames = tiny_names(), areas = areas)
  for (threshold in c(0, 0.5, 0.7, 1)) {
    expect_paths_agree(y ~ 1, records, model, estimator_threshold(threshold))
  }
})

test_that("the paths agree on a factor of many levels, and on collinear probabilities", {
  allow_warnings("undefined")
  records <- transform(tiny_records(3000), level = factor(1:300), w = replace(w, 1, 1e-13))
  expect_paths_agree(level ~ 1, records, tiny_model(TRUE))
  expect_paths_agree(y ~ 1, records, tiny_model(TRUE), weights = "w")
  fixed <- transform(fixed_records(400), b = (1 - a) / 3, c = 2 * (1 - a) / 3)
  for (estimator in c("ols", "within")) {
    dual <- function(...) {
      raw_replicates(y ~ part, fixed, abc(), estimator, ..., sorting = FALSE)$dual
    }
    expect_equal(dual(), dual(general = TRUE))
    expect_true(anyNA(dual()))
  }
})

test_that("lanes and the general path agree on which resamples are singular", {
  allow_warnings("undefined")
  records <- transform(simulated_loans[1:1500, ], branch = factor(rep(1:100, 15)))
  race <- race_bisg("surname", "zip", resample_names = FALSE)
  for (estimator in c("ols", "within")) {
    run <- function(...) raw_replicates(rate ~ branch, records, race, estimator, count = 48, ...)
    singular <- is.na(run(general = TRUE)[[2]])
    expect_gt(mean(singular), 0.01)
    expect_lt(mean(is.na(run()[[2]]) != singular), 1e-3)
  }
})
