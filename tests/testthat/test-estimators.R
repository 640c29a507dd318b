test_that("the threshold estimator takes plain means of the most probable group", {
  records <- data.frame(y = c(1, 2, 4, 8), a = c(0.9, 0.5, 0.4, 0.1), b = c(0.1, 0.5, 0.6, 0.9))
  race <- race_fixed(c("a", "b"))
  expect_equal(coef(point(y ~ 1, records, "threshold", race)), c(a = 1.5, b = 6))
  expect_equal(coef(point(y ~ 1, records, estimator_threshold(0.8), race)), c(a = 1, b = 8))
  expect_told(estimator_threshold(80), "argument")
})

test_that("the linear estimator is lm() on each probability, and a gap of two is the slope", {
  records <- driven_records(600)
  out <- as.data.frame(
    point(cbind(y, kind) ~ part, records, "linear", weights = "w", sorting = FALSE)
  )
  north <- records[records$part == "n", ]
  expect_equal(out$estimate[2], sum(coef(lm(y ~ b, north, weights = w))))
  expect_equal(out$estimate[15], sum(coef(lm(kind == 1 ~ c, north, weights = w))))
  records$rest <- 1 - records$b
  fit <- point(y ~ 1, records, "linear", race_fixed(c("rest", "b")))
  expect_equal(coef(fit, "gaps"), coef(lm(y ~ b, records))["b"])
})

test_that("least squares is lm() in each cell, weighted by each group's mass", {
  records <- driven_records(900)
  north <- split(records[records$part == "n", ], ~area)
  coefficients <- sapply(north, function(x) coef(lm(y ~ 0 + a + b + c, x, weights = w)))
  mass <- sapply(north, function(x) colSums(x$w * x[c("a", "b", "c")]))
  fit <- point(y ~ part, records, estimator_ols(~area), weights = "w", sorting = FALSE)
  expect_equal(unname(coef(fit)[1:3]), unname(rowSums(coefficients * prop.table(mass, 1))))
})

test_that("a cell without full rank keeps its level, and takes the effects of all the cells", {
  records <- transform(driven_records(200), cell = seq_len(200) <= 2)
  fit <- point(y ~ 1, records, estimator_ols("cell"))
  p <- as.matrix(records[c("a", "b", "c")])
  effects <- c(0, unname(coef(lm(y ~ b + c + cell, records)))[2:3])
  left <- records$y - c(p %*% effects)
  borrowed <- effects + colSums((p * left)[1:2, ]) / colSums(p[1:2, ])
  small <- colSums(p[1:2, ]) / colSums(p)
  large <- coef(lm(y ~ 0 + a + b + c, records[-(1:2), ]))
  expect_equal(coef(fit), small * borrowed + (1 - small) * large)
  expect_told(fit <- point(y ~ 1, records[1:2, ], "ols"), "undefined")
  expect_true(all(is.na(coef(fit))))
})

test_that("the bracket holds the truth when race and its proxy push the same way", {
  records <- driven_records(20000)
  records <- transform(records, rest = 1 - b, y = (race == "b") + 0.5 * b + x)
  bracket <- disparity_bracket(
    y ~ 1, records, race_fixed(c("rest", "b")), replicates = 100, seed = 1
  )
  truth <- unname(diff(tapply(records$y, records$race == "b", mean)))
  in_order <- c(bracket$conf.low, bracket$weighted, truth, bracket$linear, bracket$conf.high)
  expect_false(is.unsorted(in_order))
})

test_that("a replicate of every estimator is that estimator on the resample", {
  records <- driven_records(500)
  design <- resampling_design(records, "cluster", NULL)
  weights <- records$w * .Call(C_replicate_weights, design, list(seed = 7, replicate = 2))
  estimators <- list(
    "threshold", "linear", estimator_ols("part"), estimator_birdie(cells = "part", prior = 2)
  )
  for (estimator in estimators) {
    run <- raw_replicates(
      cbind(hit, kind) ~ 1, records, abc(), estimator, weights = "w", cluster = "cluster", count = 2
    )
    # A record that was not drawn still counts toward the sample's size.
    expected <- coef(point(cbind(hit, kind) ~ 1, records, estimator, weights = weights + 1e-30))
    expect_equal(run$single[2, ], unname(expected), tolerance = 1e-4)
  }
})

test_that("every estimator works with every kind of race model, on any number of threads", {
  allow_warnings("table_bias")
  records <- cbind(tiny_records(400), trained_sample(400, 1)[c("x", "f", "race")])
  learner <- race_learner(
    function(data) glm(race == "v" ~ x, binomial, data),
    function(model, newdata) predict(model, newdata, type = "response"), records
  )
  estimators <- list("threshold", "linear", "ols", "birdie", estimator_birdie("mixed", "cluster"))
  for (race in list(tiny_model(TRUE), race_logit(race ~ x + f, records), learner)) {
    for (estimator in estimators) {
      run <- function(threads) {
        silently(disparity(
          kind ~ I(part > 1), records, race, estimator, weights = "w", cluster = "cluster",
          replicates = 4, seed = 1, threads = threads
        ))$variance$replicates
      }
      one <- run(1)
      expect_identical(run(2), one)
      expect_true(all(is.finite(one$dual)) && any(one$dual != one$single))
    }
  }
})

test_that("variance inflation is 1 for known race, and the ratio of variances otherwise", {
  known <- data.frame(a = c(1, 1, 0, 0), b = c(0, 0, 1, 1), c = 0, cell = c(1, 1, 1, 2))
  expect_equal(variance_inflation(abc(), known, "cell")$inflation, c(1, 1, NA, NA, 1, NA))
  records <- driven_records(300)
  unscaled <- diag(summary(lm(y ~ 0 + a + b + c, records))$cov.unscaled)
  expect_equal(
    variance_inflation(abc(), records)$inflation, unname(unscaled * colSums(records[1:3]))
  )
  expect_identical(variance_inflation(abc(), records[1:2, ])$inflation, rep(Inf, 3))
})

test_that("the least-squares bias is Proposition D.2's", {
  records <- transform(driven_records(400), true_a = 0.8 * a, true_b = b + 0.2 * a)
  fit <- point(y ~ 1, records, "ols")
  p <- as.matrix(records[1:3])
  bias <- c(solve(crossprod(p), crossprod(p, outer(records$a, c(-0.2, 0.2, 0)) %*% coef(fit))))
  truth <- race_fixed(c(a = "true_a", b = "true_b", c = "c"))
  expect_equal(ols_bias(fit, records, truth)$bias, bias)
  expect_equal(ols_bias(fit, records, truth, "gaps")$bias, bias[-1] - bias[1])
  expect_told(ols_bias(fit, records[400:1, ], truth), "stored")
})

test_that("accuracy, calibration and total variation match a case worked by hand", {
  records <- data.frame(
    a = c(0.9, 0.8, 0.3, 0.5), b = c(0.1, 0.2, 0.7, 0.5), known = c("a", "B", "b", NA),
    y = c(1, 0, 1, 1)
  )
  race <- race_fixed(c("a", "b"))
  accuracy <- race_accuracy(race, records, "known", bins = 2)
  expect_equal(accuracy$log_score, log(0.9 * 0.2 * 0.7) / 3)
  expect_output(print(accuracy), "66.7%")
  withr::local_pdf(NULL)
  expect_equal(
    plot(accuracy)$data[1:2, 2:4],
    data.frame(n = 1:2, predicted = c(0.3, 0.85), observed = c(0, 0.5))
  )
  joint <- sum(abs(c(1.7, 0.8, 1.3, 0.2) / 4 - c(1, 0, 1, 1) / 3)) / 2
  for (formula in list(y ~ 1, factor(y) ~ 1)) {
    distance <- total_variation(point(formula, records, "weighted", race), records, "known")
    expect_equal(distance$distance, c(1 - 1.7 / 2.5, 1.3 / 1.5 - 0.5, joint))
  }
  expect_told(race_accuracy(race, records, "y"), "data", "has .1. and .0., in row 1")
})

test_that("ols gives no number where fewer distinct rows than groups hide behind rounding", {
  allow_warnings("undefined")
  withr::local_seed(1)
  race <- race_fixed(paste0("V", 1:4))
  for (round in 1:60) {
    rows <- matrix(rexp(12)^3, 3)
    records <- as.data.frame((rows / rowSums(rows))[rep(1:3, 100), ])
    records$y <- c(as.matrix(records) %*% 1:4)
    means <- coef(silently(point(y ~ 1, records, "ols", race)))
    expect_true(anyNA(means))
    # A mean may owe a thousandth to an effect that is not determined.
    expect_lt(max(0, abs(means - 1:4), na.rm = TRUE), 0.003)
  }
})
