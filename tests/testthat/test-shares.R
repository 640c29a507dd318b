raked_by_hand <- function(p, shares, w = rep(1, nrow(p))) {
  for (step in 1:500) p <- prop.table(t(t(p) * shares / colSums(p * w)), 1)
  p
}

test_that("predict() rakes as iterative fitting does, however far the shares are", {
  records <- fixed_records(300)
  for (shares in list(c(a = 0.2, b = 0.3, c = 0.5), c(a = 1e-6, b = 0.9, c = 0.1 - 1e-6))) {
    raked <- as.matrix(predict(abc(), records, shares = rev(shares)))
    expect_equal(colMeans(raked) / shares, shares^0, tolerance = 1e-9)
    expect_equal(raked, raked_by_hand(as.matrix(records[1:3]), shares), ignore_attr = TRUE)
  }
  expect_equal(colMeans(predict(abc(), records, shares = c(A = 0, B = 0.5, C = 0.5))),
               c(a = 0, b = 0.5, c = 0.5))
  expect_identical(nrow(predict(abc(), records[0, ], shares = shares)), 0L)
})

test_that("the full sample and each replicate are raked, with the areas' shares too", {
  records <- transform(simulated_loans[1:1500, ], w = 1 + approved)
  model <- counted_loan_model(resample_names = FALSE)
  shares <- setNames(c(0.7, 0.1, 0.1, 0.05, 0.02, 0.03), census_groups)
  p <- probabilities(model, records)
  place <- probabilities(model, transform(records, surname = NA))
  by_hand <- function(w) {
    raked <- raked_by_hand(p, shares, w)
    row <- which(apply(p, 1, min) > 0)[[1]]
    factors <- raked[row, ] / p[row, ]
    within_by_hand(records$rate, raked, prop.table(t(t(place) * factors), 1), w)
  }
  fit <- silently(disparity(
    rate ~ 1, records, model, "within", weights = "w", shares = shares, replicates = 4, seed = 7
  ))
  expect_equal(unname(coef(fit)), by_hand(records$w), tolerance = 1e-7)
  by_area <- order(quietly(race_source(model, records))$node)
  counts <- replace(numeric(1500), by_area, resample(1500, 2))
  expect_equal(unname(replicates(fit, type = "single")[2, ]), by_hand(records$w * counts),
               tolerance = 1e-7)
  expect_equal(replicates(fit, "shares"), t(replicate(4, shares)))
  expect_output(print(fit), "Raked to: white 0.7, .*error in the shares")
})

test_that("shares may be of merged groups, and hold under replicate weights and in a function", {
  records <- fixed_records(200)
  weights <- replicate_weights("w", replicate_factors(200, "sdr", 8))
  run <- function(...) {
    paper_fit(y ~ 1, records, abc(), ..., weights = weights, combine = list(bc = c("b", "c")),
              shares = c(bc = 0.8, a = 0.2))
  }
  expect_equal(confint(run(), what = "shares"), cbind(c(0.2, 0.8), c(0.2, 0.8)), ignore_attr = TRUE)
  means <- weighted_statistic(function(data, p, w) colSums(p * w * data$y) / colSums(p * w))
  expect_equal(vcov(run(means)), vcov(run()))
})

test_that("bad or unreachable shares are refused", {
  records <- driven_records(100)
  run <- function(shares, ...) point(y ~ 1, records, "weighted", shares = shares, ...)
  even <- c(a = 1, b = 1, c = 1) / 3
  expect_told(run(unname(even)), "argument")
  expect_told(run(c(a = 0.5, b = 0.5)), "argument")
  expect_told(run(100 * even), "argument")
  expect_told(run(c(a = 1.1, b = -0.1, c = 0)), "argument")
  expect_told(run(even, race_fixed("race")), "model")
  expect_told(run(even, method = "sandwich"), "argument")
  records[-(1:40), 1:3] <- list(0.5, 0.5, 0)
  expect_told(run(c(a = 0.25, b = 0.25, c = 0.5)), "model")
  expect_told(
    expect_told(
      paper_fit(y ~ 1, records, abc(), shares = even, seed = 1, replicates = 50),
      "replicate_unraked"
    ),
    "undefined_replicates"
  )
})
