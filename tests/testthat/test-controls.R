test_that("with known race, every estimator's adjusted gaps are lm()'s", {
  records <- transform(driven_records(400), y = y + 1e4 + x * (kind == 1), year = 2000 + area)
  controls <- ~ x * kind + poly(year, 2) + part + I(x > 1)
  for (weights in list(NULL, records$w)) {
    peer <- lm(update(controls, y ~ race + .), transform(records, w = weights %||% 1), weights = w)
    for (estimator in c("weighted", "threshold", "linear", "ols", "within")) {
      fit <- point(y ~ 1, records, estimator, race_fixed("race"), weights = weights,
                   controls = controls)
      expect_equal(unname(coef(fit, "gaps")), unname(coef(peer)[2:3]), tolerance = 1e-9)
    }
    average <- weighted.mean(predict(peer, transform(records, race = "b")), weights(peer))
    expect_equal(coef(fit)[["b"]], average, tolerance = 1e-12)
  }
})

test_that("NHANES's adjusted gaps are those of lm(), and their errors those of survey", {
  skip_if_not_installed("survey")
  people <- nhanes()
  controls <- ~ Gender * poly(Age, 2) + Education + Poverty
  model <- update(controls, BMI ~ Race1 + .)
  run <- function(...) {
    point(BMI ~ 1, people, "weighted", race_fixed("Race1"), controls = controls, missing = "omit",
          ...)
  }
  expect_equal(unname(coef(run(), "gaps")), unname(coef(lm(model, people))[2:5]), tolerance = 1e-9)
  fit <- run(weights = "WTMEC2YR", cluster = "SDMVPSU", strata = "SDMVSTRA", method = "sandwich")
  peer <- lm(model, people, weights = WTMEC2YR)
  expect_equal(unname(coef(fit, "gaps")), unname(coef(peer)[2:5]), tolerance = 1e-9)
  design <- survey::svydesign(~SDMVPSU, strata = ~SDMVSTRA, weights = ~WTMEC2YR, nest = TRUE,
                              data = people)
  peer <- suppressWarnings(survey::svyglm(model, design))
  expect_equal(vcov(fit, "gaps"), vcov(peer)[2:5, 2:5], tolerance = 1e-7, ignore_attr = TRUE)
})

test_that("imputed race follows the formula, in the full sample and in a replicate", {
  records <- transform(driven_records(1500), x = x + (race == "b"), z = sin(area))
  p <- as.matrix(records[1:3])
  x <- cbind(records$x, records$z)
  w <- records$w * resample(1500, 2)
  means <- list(
    weighted = function(v) colSums(w * p * v) / colSums(w * p),
    ols = function(v) lm.wfit(p, v, w)$coefficients,
    within = function(v) within_by_hand(v, p, outer(records$area, 2:12, `==`), w)
  )
  for (name in names(means)) {
    estimator <- if (name == "within") estimator_within("area") else name
    expected <- adjusted_by_hand(records$y, x, p, means[[name]], w)
    fit <- point(y ~ 1, records, estimator, weights = w, controls = c("x", "z"))
    expect_equal(unname(coef(fit)), expected)
    run <- raw_replicates(y ~ 1, records, abc(), estimator, weights = "w", controls = ~ x + z)
    expect_equal(run$dual[2, ], expected)
  }
})

test_that("a threshold's regression is of the records that join a group", {
  records <- driven_records(500)
  records$best <- factor(max.col(records[1:3], "first"))
  sure <- records[apply(records[1:3], 1, max) > 0.6, ]
  fit <- point(y ~ 1, records, estimator_threshold(0.6), controls = ~ x + kind)
  expect_equal(unname(coef(fit, "gaps")), unname(coef(lm(y ~ best + x + kind, sure))[2:3]))
  expect_equal(coef(fit, "standardized_gaps"), coef(fit, "gaps") / sd(records$y))
  expect_equal(unname(coef(fit, "shares")), tabulate(sure$best) / 500)
})

test_that("each subgroup, outcome and level has its own slopes", {
  records <- transform(driven_records(600), z = ifelse(part == "n", 0, area))
  records$y[1:50] <- NA
  fit <- point(cbind(y, kind) ~ part, records, "weighted", race_fixed("race"), controls = ~ x + z,
               missing = "omit", family = "gaussian")
  peer <- function(formula, side) coef(lm(formula, records[records$part == side, ]))[[2]]
  gaps <- coef(fit, "gaps")
  expect_equal(gaps[["y:n:b"]], peer(y ~ race + x, "n"))
  expect_equal(gaps[["y:s:b"]], peer(y ~ race + x + z, "s"))
  expect_equal(gaps[["kind=2:s:b"]], peer(kind == 2 ~ race + x + z, "s"))
})

test_that("a barely identified group's noise stays out of the others' adjusted gaps", {
  withr::local_seed(1)
  records <- cbind(simulated_loans[1:1200, ], x = matrix(rnorm(12000), 1200))
  records$y <- rowSums(records[paste0("x.", 1:10)]) + rnorm(1200)
  race <- race_bisg("surname", "zip", resample_names = FALSE)
  errors <- function(formula, ...) {
    draws <- raw_replicates(formula, records, race, "within", ..., count = 200)$dual
    apply(draws[, 2:3] - draws[, 1], 2, sd)
  }
  records$noise <- records$y - rowSums(records[paste0("x.", 1:10)])
  expect_equal(errors(y ~ 1, controls = paste0("x.", 1:10)), errors(noise ~ 1), tolerance = 0.1)
})

test_that("an adjusted rate without events still gets an interval of a fitting width", {
  records <- transform(driven_records(600), rare = race != "c" & x > 1.5)
  fit <- paper_fit(
    rare ~ 1, records, race_fixed("race"), controls = ~area, family = "gaussian", seed = 1
  )
  wilson <- suppressWarnings(prop.test(0, sum(records$race == "c"), correct = FALSE))$conf.int
  expect_equal(confint(fit)["c", 2] - coef(fit)[["c"]], wilson[[2]], tolerance = 0.1)
})

test_that("a zero gap is seldom significant if controls nearly decide the outcome, or race", {
  skip_long_simulation()
  withr::local_seed(1)
  b <- rep(0:1, c(500, 60))
  significant <- replicate(200, {
    records <- data.frame(b, x = runif(560) < c(0.05, 0.6)[b + 1], z = 1:560 %in% c(1:3, 503:560))
    records$rule <- runif(560) < ifelse(records$x, 0.97, 0.01)
    records$y <- rnorm(560)
    p_value <- function(formula, controls) {
      fit <- paper_fit(
        formula, records, race_fixed("b"), controls = controls, family = "gaussian",
        method = "sandwich"
      )
      tidy(fit, "gaps")$p.value
    }
    silently(c(p_value(rule ~ 1, ~x), p_value(y ~ 1, ~z))) < 0.05
  })
  expect_lt(max(rowMeans(significant)), 0.085)
})

test_that("with known race an adjusted gap's record weights are those of least squares", {
  records <- driven_records(200)
  fit <- paper_fit(y ~ part, records, race_fixed("race"), controls = ~ I(x + a) + kind,
                   weights = "w", method = "sandwich")
  south <- records[records$part == "s", ]
  x <- model.matrix(~ race + I(x + a) + kind, south)
  weights <- solve(crossprod(x, x * south$w), t(x * south$w))
  expect_equal(fit$variance$basis$gap_square[5:6], unname(rowSums(weights^2)[2:3]))
})

test_that("one far outlier in a control costs a small group its estimate, and no other", {
  records <- transform(simulated_loans[1:1000, ], x = sin(1:1000))
  model <- race_bisg("surname", "zip")
  records$x[which.max(probabilities(model, records)[, 5])] <- 1e4
  fit <- silently(point(rate ~ 1, records, "within", model, controls = ~x))
  plain <- silently(point(rate ~ 1, records, "within", model))
  expect_equal(coef(fit)[1:3], coef(plain)[1:3], tolerance = 0.01)
})

test_that("bad controls get an error that names them", {
  records <- transform(driven_records(300), twice = 2 * x + 1, one = 5, text = "t", id = 1:300)
  run <- function(controls, estimator = "weighted", race = abc(), formula = y ~ 1) {
    point(formula, records, estimator, race, controls = controls)
  }
  expect_told(run(~ x + twice), "model")
  expect_told(run(~ one + x), "model")
  expect_told(run(~ x + part, formula = y ~ part), "model")
  expect_told(run(~ x + I(race == "b"), race = race_fixed("race")), "model")
  expect_told(run(~text), "argument")
  expect_told(run(~ replace(x, 7, NA)), "data", "is missing in row 7.\n.*missing = \"omit\"")
  expect_told(run(~ log(id - 1)), "data", "infinite in row 1")
  expect_told(run(~score), "argument")
  expect_told(run(~ factor(id)), "data")
  expect_told(run(~ factor(cluster) * factor(area)), "limit")
  expect_told(run(y ~ x), "argument")
  expect_told(run(~.), "argument")
  expect_told(run(~ x + y), "argument")
  expect_told(run(~ offset(x) + area), "argument")
  expect_told(run(~x, "birdie"), "argument")
  expect_told(disparity_bracket(y ~ 1, records, abc(), controls = ~x), "argument")
  expect_told(run(~ sub("n", "", part)), "blank_level")
  expect_identical(coef(run(~1)), coef(run(NULL)))
  expect_equal(coef(run(~ 0 + kind:part)), coef(run(~ kind * part)))
  expect_output(print(summary(run(~ kind:part))), "Redundant columns .* kind:part")
})

test_that("a number with many values among the subgroups points to controls", {
  records <- fixed_records(300)
  expect_told(point(y ~ cluster, records, "weighted"), "numeric_subgroups")
  expect_silent(point(y ~ factor(cluster) + stratum, records, "weighted"))
})
