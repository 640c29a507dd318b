membership_means <- function(m, y, w = 1, by = 1) {
  by <- rep_len(by, nrow(m))
  c(t(rowsum(m * w * y, by, na.rm = TRUE) / rowsum(m * w, by, na.rm = TRUE)))
}

test_that("memberships reproduce every linear estimator, with subgroups, weights and mergers", {
  records <- partly_known(700)
  estimators <- c(every_estimator()[c(1:5, 7:8)], list(
    estimator_threshold(0.6), estimator_ols("area"), estimator_within("area")
  ))
  options <- list(
    list(), list(combine = list(bc = c("b", "c"))), list(shares = c(a = 0.3, b = 0.3, c = 0.4))
  )
  for (estimator in estimators) {
    for (option in options) {
      option$weights <- "w"
      m <- silently(do.call(memberships, c(list(abc(), records, estimator, y ~ part), option)))
      fit <- silently(do.call(point, c(list(y ~ part, records, estimator), option)))
      expect_identical(colnames(m), fit$groups)
      means <- membership_means(m, records$y, records$w, records$part)
      expect_lt(max(abs(means - coef(fit))), 1e-10)
      expect_equal(c(t(rowsum(m * records$w, records$part))), unname(coef(fit, "counts")))
    }
  }
})

test_that("the within estimator's are its formula, add up to 1, and serve any outcome", {
  race <- counted_loan_model()
  loans <- simulated_loans[1:1000, ]
  m <- quietly(memberships(race, loans, shares = "areas"))
  p <- probabilities(race, loans)
  prior <- probabilities(race, transform(loans, surname = NA))
  residual <- qr.resid(qr(prior), p[, -1])
  lever <- solve(crossprod(residual), (diag(colSums(p)) - crossprod(p))[-1, ])
  expect_equal(unname(m), p + residual %*% lever, tolerance = 1e-8)
  expect_equal(rowSums(m), rep(1, nrow(loans)))
  fit <- quietly(disparity(cbind(rate, approved) ~ 1, loans, race, replicates = 0))
  m <- quietly(memberships(race, loans))
  means <- c(membership_means(m, loans$rate), membership_means(m, loans$approved))
  expect_lt(max(abs(means - coef(fit))), 1e-10)
  expect_equal(unname(quietly(memberships(race, loans, "weighted"))), p)
})

test_that("known race at random gives p + (K / c)(A - p)", {
  records <- transform(partly_known(300), chance = 0.5 + w / 10)
  m <- silently(memberships(abc(), records, estimator_known("said", probability = "chance")))
  p <- as.matrix(records[c("a", "b", "c")])
  truth <- outer(records$race, c("a", "b", "c"), `==`)
  expect_equal(m, p + (!is.na(records$said)) / records$chance * (truth - p))
})

test_that("rows follow the subset, omitted ones are NA, and what cannot serve is refused", {
  records <- partly_known(300)
  own <- function(data, estimator = "within", ...) quietly(memberships(abc(), data, estimator, ...))
  part <- quietly(memberships(abc(), records, "within", subset = x > 0))
  expect_identical(part, own(records[records$x > 0, ]))
  expect_identical(own(records, formula = ~part), own(records, formula = y ~ part))
  records$y[1:20] <- NA
  m <- own(records, formula = y ~ 1, missing = "omit")
  expect_identical(which(is.na(m[, 1])), 1:20)
  fit <- silently(point(y ~ 1, records, "within", missing = "omit"))
  expect_equal(membership_means(m, records$y), unname(coef(fit)))
  expect_told(own(records, "birdie"), "argument")
  expect_told(estimator_function(function(...) 1, "birdie"), "argument")
  expect_told(own(records, estimator_known("said")), "argument")
  expect_told(own(records, cluster = "area"), "argument")
})

mean_of <- function(column) {
  function(data, m, w) colSums(m * w * data[[column]]) / colSums(m * w)
}

test_that("a mean of memberships has its estimator's replicates and limits", {
  allow_warnings("mismatch", "table_bias")
  records <- cbind(tiny_records(600), partly_known(600)[c("hit", "said")])
  records$said[records$said == "c"] <- "b"
  for (estimator in every_estimator()[c(1:5, 7:8)]) {
    own <- estimator_function(mean_of("hit"), estimator, "rate")
    fits <- lapply(list(estimator, own), function(x) {
      race <- tiny_model(TRUE)
      seeded(hit ~ I(part > 1), records, x, race = race, weights = "w", replicates = 200)
    })
    expect_lt(max(abs(replicates(fits[[1]]) - replicates(fits[[2]]))), 1e-5)
    for (what in c("means", "gaps")) {
      limits <- lapply(fits, confint, what = what)
      expect_lt(max(abs(limits[[1]] - limits[[2]]) / (limits[[1]][, 2] - limits[[1]][, 1])), 0.05)
    }
  }
})

test_that("a statistic of the within estimator's memberships is not diluted", {
  records <- driven_records(20000)
  among_high <- function(data, m, w) mean_of("hit")(data, m, w * (data$x > 0))
  gap <- function(estimator) {
    fit <- seeded(hit ~ 1, records, estimator_function(among_high, estimator, "rate"))
    coef(fit, "gaps")[["b"]]
  }
  expect_equal(gap("within"), -0.4, tolerance = 0.1)
  expect_gt(gap("weighted"), -0.2)
})

test_that("a declared kind gives score limits, and an interval without width gets a warning", {
  records <- data.frame(race = rep(c("a", "b"), each = 100), y = rep(c(3, 1, 0), c(5, 25, 170)))
  records$hit <- records$y > 0
  run <- function(f, ...) {
    disparity(y ~ 1, records, race_fixed("race"), weighted_statistic(f, ...), seed = 1)
  }
  expect_told(rates <- run(mean_of("hit"), kind = "rate"), "never_varies")
  expect_equal(confint(rates)["b", ], c(0, 0.037), tolerance = 1e-3, ignore_attr = TRUE)
  expect_lt(confint(rates, what = "ratios")[[2]], 0.2)
  expect_told(counts <- run(mean_of("y"), kind = "non-negative"), "never_varies")
  expect_true(confint(counts)[["b", 2]] > 0.037 && confint(counts)[["b", 2]] < 0.1)
  expect_told(run(mean_of("hit")), "no_width")
  percent <- collect_warnings(run(function(...) 100 * mean_of("hit")(...), kind = "rate"))
  expect_match(percent$warnings, "outside the range", all = FALSE)
  expect_told(run(mean_of("y"), kind = "share"), "argument")
})

test_that("a rate among some of a group takes its size from the other groups' replicates", {
  records <- data.frame(race = rep(c("a", "b"), c(4000, 400)), eligible = c(TRUE, logical(9)))
  records$hit <- seq_len(4400) <= 1200
  among <- function(data, m, w) mean_of("hit")(data, m, w * data$eligible)
  own <- weighted_statistic(among, kind = "rate")
  expect_told(fit <- disparity(hit ~ 1, records, race_fixed("race"), own, seed = 1), "never_varies")
  expect_equal(confint(fit)[["b", 2]], 1.96^2 / (40 + 1.96^2), tolerance = 0.1)
})

test_that("a statistic that is constant but for rounding has no significant gaps", {
  records <- transform(fixed_records(3000), y = 6.1)
  own <- weighted_statistic(function(data, p, w) drop(crossprod(p, w * data$y) / crossprod(p, w)))
  expect_gt(min(tidy(seeded(y ~ 1, records, own, replicates = 100), "gaps")$p.value), 0.5)
})

test_that("controls, which memberships do not adjust for, are refused", {
  expect_told(memberships(abc(), fixed_records(200), controls = ~w), "argument")
})
