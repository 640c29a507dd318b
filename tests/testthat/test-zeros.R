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
  expect_told(proportion_bound(c(0, 2), 5), "argument")
  expect_told(proportion_bound(0, 0), "argument")
  expect_told(proportion_bound(c(0, 0), 1:3), "argument")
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
  expect_equal(predict(fit, "eblup")$conf.low, eblup - qnorm(0.975) * se)
  expect_equal(predict(fit, "direct")$conf.high, eblup + qnorm(0.975) * sqrt(17.5) / 7)
  z <- quantile((areas$y - 5) / sqrt(17.5), 0.9, names = FALSE)
  expect_equal(predict(fit, level = 0.9, upper = TRUE, empirical = TRUE)$conf.high, eblup + z * se)
  expect_output(print(fit), "by ML, for 4 areas")
  expect_told(
    fay_herriot(y ~ 1, transform(areas, v = 0:3), "v"), "data", "positive, but is not in row 1"
  )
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
  bounds <- zero_bounds(areas, method = "slud", weight = 25)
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
  few <- zero_bounds(tiny_areas(TRUE), method = "slud")
  expect_identical(few$bound, few$cell)
  expect_identical(is.na(few$cell), c(FALSE, TRUE, TRUE))
  expect_true(all(is.na(few$model)))
  expect_told(zero_bounds(tiny_areas()), "argument")
})

# Block groups in tracts of four and counties of 100, with a rare and a middling group.
clustered_people <- function(n) {
  tract <- (seq_len(n) - 1) %/% 4
  county <- tract %/% 25
  local <- exp(rnorm(n, 0, 0.6)[tract + 1] + rnorm(n, 0, 0.5)[county + 1])
  people <- function(mean) rpois(n, mean * local * rlnorm(n, 0, 0.5))
  geoid <- sprintf("37%03d%06d%d", county + 1, tract + 1, seq_len(n) %% 4 + 1)
  data.frame(geoid, common = rpois(n, 1200), middling = people(40), rare = people(4))
}

surveyed <- function(people) {
  people[-1] <- lapply(people[-1], function(x) 30 * rbinom(length(x), x, 1 / 30))
  geo_table(people)
}

zero_truth <- function(bounds, people) {
  counts <- as.matrix(people[-1])
  counts[cbind(match(bounds$geoid, people$geoid), match(bounds$group, colnames(counts)))]
}

test_that("the negative-binomial bound holds, and is tighter than the cell's", {
  withr::local_seed(1)
  people <- clustered_people(4000)
  bounds <- zero_bounds(surveyed(people), weight = 30)
  expect_identical(names(bounds)[-(1:4)], c("cell", "negative_binomial", "bound"))
  expect_identical(bounds$bound, bounds$negative_binomial)
  held <- tapply(zero_truth(bounds, people) <= bounds$negative_binomial, bounds$group, mean)
  expect_named(held, c("middling", "rare"))
  expect_true(all(held > 0.93 & held < 0.99))
  expect_lt(median(bounds$negative_binomial / bounds$cell), 0.4)
})

test_that("the negative-binomial bound holds in North Carolina's block groups", {
  withr::local_seed(1)
  people <- as.data.frame(read_geo_table(shared_file("census_2010_nc_block_groups.csv.xz")))
  people <- people[rowSums(people[-1]) > 200, ]
  bounds <- zero_bounds(surveyed(people), weight = 30)
  held <- tapply(zero_truth(bounds, people) <= bounds$negative_binomial, bounds$group, mean)
  expect_gt(min(held), 0.93)
})

test_that("the negative-binomial fit recovers a known model, and its bound a simulated quantile", {
  withr::local_seed(1)
  x <- cbind(1, rnorm(20000), rnorm(20000))
  count <- rnbinom(20000, 2, mu = 50 * exp(x %*% c(-4, 0.7, 0.3)))
  fit <- negative_binomial_fit(count, x, rep(50, 20000))
  expect_lt(max(abs(fit$beta - c(-4, 0.7, 0.3))), 0.04)
  expect_equal(fit$shapes, c(2, 2), tolerance = 0.1)
  people <- rnbinom(4e5, 2, mu = 30 * 50 * exp(-4))
  missed <- people[rbinom(4e5, people, 1 / 30) == 0]
  bound <- unsampled_bound(fit, cbind(1, 0, 0), 50, 30, 0.95)
  expect_equal(bound, quantile(missed, 0.96, names = FALSE), tolerance = 0.08)
})

test_that("small and odd tables give NA or a bound within the population", {
  withr::local_seed(1)
  bound <- function(x, weight = 30, ...) {
    bounds <- expect_silent(zero_bounds(geo_table(x, ...), weight = weight))
    expect_false(any(bounds$negative_binomial > bounds$population, na.rm = TRUE))
    bounds$negative_binomial
  }
  x <- data.frame(geoid = sprintf("37001%06d", 1:80), a = 900, b = c(0, 30))
  expect_true(all(bound(x) > 20))
  expect_true(all(bound(transform(x, geoid = paste0("area", 1:80)), level = "other") > 20))
  expect_true(all(bound(transform(x, a = c(30, 0))) == 30))
  expect_identical(bound(x, weight = 1), rep(0, 40))
  expect_identical(bound(x[1:58, ]), rep(NA_real_, 29))
  expect_identical(bound(x[1, ]), NA_real_)
  expect_identical(bound(transform(x, b = 0)), rep(NA_real_, 80))
  expect_identical(bound(transform(x, b = 30)), numeric())
  expect_identical(is.na(bound(transform(x, a = c(0, a[-1])))), rep(c(TRUE, FALSE), c(2, 39)))
})
