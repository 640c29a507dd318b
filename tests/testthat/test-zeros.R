test_that("Slud's Table 1 reproduces to three decimals", {
  printed <- list(
    arcsine = c(0.033, 0.066, 0.129, 0.209), hall = c(0.053, 0.107, 0.214, 0.356),
    "kott-liu" = c(0.107, 0.214, 0.427, 0.712), "clopper-pearson" = c(0.139, 0.259, 0.451, 0.632),
    cai = c(0.097, 0.185, 0.343, 0.530)
  )
  for (method in names(printed)) {
    expect_equal(round(proportion_bound(0, c(20, 10, 5, 3), method), 3), printed[[method]])
    # Away from zero, each covers about as often as it says.
    covered <- proportion_bound(0:400 / 400, 400, method) >= 0.2
    expect_equal(sum(dbinom(0:400, 400, 0.2)[covered]), 0.95, tolerance = 0.015)
    edge <- proportion_bound(c(0.99, 1, NA), 0.5, method)
    expect_true(edge[1] >= 0.99 && edge[1] <= 1 && edge[2] == 1 && is.na(edge[3]))
  }
  expect_equal(
    proportion_bound(0.15, 20, "clopper-pearson"),
    binom.test(3, 20, alternative = "less")$conf.int[2]
  )
  expect_error(proportion_bound(c(0, 2), 5), "element 2 is 2")
  expect_error(proportion_bound(0, 0), "`n` must be positive")
  expect_error(proportion_bound(c(0, 0), 1:3), "same length")
})

test_that("the Bureau's rules give its published zero margins and filter", {
  expect_equal(zero_standard_error(16, c(4999, 5000, 50000)), 4 * sqrt(c(4, 8, 22)))
  expect_equal(zero_standard_error(25), 100)
  filter <- quality_filter(
    rbind(c(100, 10, 0), c(100, 50, 0)), rbind(c(16.45, 13.16, 13), c(16.45, 16.45, 13))
  )
  expect_equal(filter, data.frame(median_cv = c(0.8, 0.2), passes = c(FALSE, TRUE)))
})

test_that("the milk data give the published variances", {
  milk <- transform(read.csv(shared_file("milk.csv")), v = SD^2)
  sigma2 <- function(method) fay_herriot(yi ~ factor(MajorArea), milk, "v", method)$sigma2
  expect_lt(max(abs(c(sigma2("ml"), sigma2("reml")) - c(0.01551751, 0.01855033))), 1e-8)
})

test_that("Fay-Herriot fits match the sae package", {
  skip_if_not_installed("sae")
  data("milk", package = "sae", envir = environment())
  milk$v <- milk$SD^2
  for (method in c("ml", "reml")) {
    ours <- fay_herriot(yi ~ factor(MajorArea), milk, "v", method)
    peer <- sae::eblupFH(yi ~ factor(MajorArea), v, toupper(method), 1000, 1e-12, data = milk)
    expect_equal(ours$sigma2, peer$fit$refvar, tolerance = 1e-8)
    expect_equal(unname(coef(ours)), peer$fit$estcoef$beta, tolerance = 1e-8)
    expect_equal(unname(sqrt(diag(vcov(ours)))), peer$fit$estcoef$std.error, tolerance = 1e-8)
    expect_equal(fitted(ours), c(peer$eblup), tolerance = 1e-8)
  }
})

test_that("equal variances give the closed forms, for estimates and intervals", {
  areas <- data.frame(y = c(1, 3, 5, 11), v = 2)
  expect_equal(fay_herriot(y ~ 1, areas, "v", "reml")$sigma2, 56 / 3 - 2)
  expect_identical(fay_herriot(y ~ 1, transform(areas, v = 50), "v")$sigma2, 0)
  fit <- fay_herriot(y ~ 1, areas, "v")
  expect_equal(fit$sigma2, 12)
  eblup <- 5 + 6 / 7 * (areas$y - 5)
  se <- sqrt(3.5 / 49 + 12 / 7)
  expect_equal(predict(fit)$conf.low, eblup - qnorm(0.975) * se)
  expect_equal(predict(fit, "direct")$conf.high, eblup + qnorm(0.975) * sqrt(17.5) / 7)
  z <- quantile((areas$y - 5) / sqrt(17.5), 0.9, names = FALSE)
  expect_equal(predict(fit, level = 0.9, upper = TRUE, empirical = TRUE)$conf.high, eblup + z * se)
  expect_output(print(fit), "by ML, for 4 areas")
  expect_error(fay_herriot(y ~ 1, transform(areas, v = 0:3), "v"), "positive, but is not in row 1")
})

test_that("the arcsine and logistic models' intervals cover when the model is true", {
  withr::local_seed(1)
  areas <- data.frame(x = runif(4000), n = 200)
  truth <- sin(0.4 + 0.3 * areas$x + rnorm(4000, 0, 0.05))^2
  areas$p <- rbinom(4000, 200, truth) / 200
  covers <- function(limits, x) mean(limits$conf.low <= x & x <= limits$conf.high)
  fit <- proportion_model(p ~ x, areas, "n")
  expect_equal(covers(predict(fit), truth), 0.95, tolerance = 0.015)
  expect_equal(covers(predict(fit, "direct"), areas$p), 0.95, tolerance = 0.015)

  areas$p <- rbinom(4000, 200, plogis(areas$x - 2)) / 200
  fit <- proportion_model(p ~ x, areas, "n", "logistic")
  peer <- predict(glm(p ~ x, binomial, areas, weights = n), type = "response", se.fit = TRUE)
  expect_equal(
    predict(fit)$conf.high, unname(peer$fit + qnorm(0.975) * peer$se.fit), tolerance = 1e-6
  )
  expect_equal(covers(predict(fit, "direct"), areas$p), 0.95, tolerance = 0.015)
})

test_that("every zero cell gets its bounds", {
  areas <- loan_areas()
  bounds <- zero_bounds(areas, weight = 25)
  expect_identical(nrow(bounds), sum(areas$counts == 0))
  expect_true(
    all(
      areas$counts[cbind(match(bounds$geoid, areas$geoid), match(bounds$group, census_groups))] == 0
    )
  )
  expect_equal(bounds$cell, bounds$population * (1 - 0.05^(25 / bounds$population)))
  expect_equal(bounds$margin, rep(13, nrow(bounds)), tolerance = 1e-3)
  expect_true(all(bounds$model > 0 & bounds$model < bounds$population))
  expect_equal(zero_bounds(areas)$sample_size, bounds$sample_size, tolerance = 0.1)
  few <- zero_bounds(tiny_areas(TRUE))
  expect_identical(is.na(few$cell), c(FALSE, TRUE, TRUE))
  expect_true(all(is.na(few$model)))
  expect_error(zero_bounds(tiny_areas()), "`weight` must be")
})
