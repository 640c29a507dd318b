tellers <- function(n = 120, seed = 1) {
  withr::with_seed(seed, {
    tenure <- stats::rexp(n)
    data.frame(tenure = tenure, pay = 100 + 5 * tenure + stats::rnorm(n, 0, 10))
  })
}

nine_below <- data.frame(pay = rep(c(50, 150), c(9, 2)), tenure = seq(0, 5, 0.5))

test_that("the paper's example gives the binomial and the correlated p-value", {
  test <- sign_test(pay ~ 1, tellers(), nine_below, method = "normal")
  expect_s3_class(test, "htest")
  expect_identical(c(test$statistic, test$parameter), c(below = 9L, members = 11L))
  expect_equal(round(c(test$binomial.p.value, test$p.value), 4), c(0.0327, 0.0366))
  # Two equicorrelated normals are both negative with a known probability.
  two <- sign_test(pay ~ 1, tellers(3), nine_below[1:2, ], method = "normal")
  expect_equal(two$p.value, 1 / 4 + asin(1 / 4) / (2 * pi))
  expect_output(print(test), "below = 9.*Naive binomial p-value: 0.0327")
  expect_identical(tidy(test)$p.value, test$p.value)
})

test_that("the paper's variance ratio is 1.136", {
  expect_equal(round(variance_reduction(c(1 / 3, 1 / 2, 2 / 3), 11), 3), 1.136)
})

test_that("Algorithm 2 matches the sum over every resample of three people", {
  pay <- c(1, 2, 6)
  means <- rowMeans(expand.grid(pay, pay, pay))
  exact <- rowMeans(sapply(means, function(m) dbinom(0:2, 2, mean(pay < m))))
  test <- sign_test(pay ~ 1, data.frame(pay), data.frame(pay = 1:2), "less", 1e5, 1, "pooled")
  expect_lt(max(abs(test$distribution - exact)), 0.003)
  expect_lt(abs(test$p.value - exact[3]), 4 * test$mc.error)
})

test_that("Algorithms 1 and 2 agree within Monte Carlo error, and 2 has less of it", {
  run <- function(method) {
    sign_test(pay ~ 1, tellers(), nine_below, replicates = 4e4, seed = 1, method = method)
  }
  plain <- run("plain")
  pooled <- run("pooled")
  expect_lt(abs(plain$p.value - pooled$p.value), 4 * plain$mc.error)
  expect_lt(pooled$mc.error, plain$mc.error / 3)
})

test_that("regression, shifts and unequal variances match the algorithms in plain R", {
  withr::local_seed(1)
  reference <- tellers(40)
  target <- transform(tellers(6, 2), tenure = 3 * tenure, pay = 95 + 15 * tenure + (pay - 100) / 3)
  x <- cbind(1, reference$tenure)
  fit <- lm(pay ~ tenure, reference)
  ratio <- sd(target$pay - predict(fit, target)) / sigma(fit)
  expected <- rowMeans(replicate(4000, {
    rows <- sample(40, 40, TRUE)
    refit <- .lm.fit(x[rows, ], reference$pay[rows])
    pooled <- mean(fitted(fit) + ratio * residuals(fit) - 2 < x %*% refit$coefficients)
    limit <- cbind(1, target$tenure) %*% (coef(fit) - refit$coefficients)
    own <- vapply(limit, function(z) mean(ratio * refit$residuals - 2 < z), 0)
    c(dbinom(0:6, 6, pooled), Reduce(function(m, p) c(m * (1 - p), 0) + c(0, m * p), own, 1))
  }))
  ours <- sapply(c("pooled", "members"), function(method) {
    test <- sign_test(
      pay ~ tenure, reference, target, "less", 2e4, 1, method, equal_variances = FALSE
    )
    sign_null(1, test$model, gap = 2)$mass
  })
  expect_lt(max(abs(c(ours) - expected)), 0.012)
})

test_that("the alternatives mirror each other, and a seed repeats a test", {
  run <- function(formula, alternative) {
    sign_test(formula, tellers(), nine_below, alternative, seed = 1)
  }
  less <- run(pay ~ tenure, "less")
  expect_identical(run(-pay ~ tenure, "greater")$p.value, less$p.value)
  expect_equal(run(I(1e6 + 3 * pay) ~ tenure, "less")$p.value, less$p.value)
  expect_identical(run(pay ~ tenure, "two.sided")$p.value, 2 * less$p.value)
})

test_that("the default holds its size for skewed pay and shifted covariates", {
  skip_long_simulation()
  withr::local_seed(1)
  people <- function(n, shift) transform(data.frame(x = rnorm(n, shift)), pay = x + rlnorm(n))
  p <- replicate(300, {
    test <- sign_test(pay ~ x, people(120, 0), people(11, 2), replicates = 200)
    c(test$p.value, test$binomial.p.value)
  })
  expect_lt(mean(p[1, ] <= 0.05), 0.065)
  expect_gt(mean(p[2, ] <= 0.05), 0.2)
})

test_that("power is the binomial's for a huge reference group, and gives the detectable gap", {
  reference <- data.frame(pay = qnorm(ppoints(4000), 100, 10))
  for (method in c("pooled", "members", "normal")) {
    test <- sign_test(pay ~ 1, reference, nine_below, replicates = 200, seed = 1, method = method)
    power <- sign_power(test, c(0, 5, 10))$power
    expect_lt(max(abs(power - pbinom(8, 11, pnorm(c(0, 0.5, 1)), FALSE))), 0.01)
    expect_equal(sign_power(test, detectable_gap(test, 0.8))$power, 0.8, tolerance = 0.005)
  }
  withr::local_pdf(NULL)
  expect_identical(plot(test)$data$probability, test$distribution)
  expect_false(is.unsorted(plot(test, "power")$data$power))
})

test_that("ties, rank-deficient resamples and groups of one behave as stated", {
  reference <- data.frame(pay = c(0.1, 0.2, 0.3))
  tied <- sign_test(pay ~ 1, reference, data.frame(pay = c(0.2, 0.1, 0.2)), seed = 1)
  expect_identical(c(tied$statistic, tied$parameter, tied$ties), c(below = 1L, members = 3L, 2L))

  reference <- transform(tellers(30), rare = seq_len(30) == 1)
  test <- sign_test(
    pay ~ rare, reference, transform(nine_below, rare = FALSE), "less", 1e4, 1, "members"
  )
  expect_equal(test$deficient / 1e4, (29 / 30)^30, tolerance = 0.05)
  expect_equal(sum(test$distribution), 1)

  one <- sign_test(pay ~ tenure, tellers(), nine_below[1, ], seed = 1)
  expect_equal(one$p.value, 0.5, tolerance = 0.2)
  expect_identical(detectable_gap(one), Inf)
  expect_told(sign_test(pay ~ 1, tellers(), nine_below[1, ], equal_variances = FALSE), "argument")
})

test_that("bad groups are errors that name the group and row", {
  reference <- transform(tellers(), grade = c("a", "b"), site = 1)
  target <- transform(nine_below, grade = "c", site = 2)
  expect_told(sign_test(pay ~ grade, reference, target), "data", "new level .c. in row 1")
  expect_told(sign_test(pay ~ site, reference, target), "argument")
  expect_told(
    sign_test(pay ~ 1, reference, data.frame(pay = c(1, NA))),
    "data", "target group, .pay. is missing .* row 2"
  )
  expect_told(sign_test(pay ~ tenure, reference, target["pay"]), "argument")
  expect_told(sign_test(pay ~ tenure, reference, target, method = "normal"), "argument")
  expect_told(sign_test(site ~ 1, reference, target), "argument")
  expect_told(sign_test(pay ~ 1, reference, target[0, ]), "argument")
})

two_grades <- function(low, n) data.frame(pay = rep(1:2, c(low, n - low)))

test_that("without covariates the default is Fisher's exact test, and its draws agree", {
  reference <- two_grades(27, 60)
  for (members in c(5, 40, 200)) {
    low <- 0.6 * members
    counts <- rbind(c(low, members - low), c(27, 33))
    peer <- fisher.test(counts, alternative = "greater")$p.value
    target <- two_grades(low, members)
    expect_equal(sign_test(pay ~ 1, reference, target, equal_variances = TRUE)$p.value, peer)
    drawn <- sign_test(pay ~ 1, reference, target, seed = 1, variance_ratio = 1 + 1e-9)
    expect_lt(abs(drawn$p.value - peer), 4 * drawn$mc.error)
  }
})

test_that("the default's exact size for two grades is under 5%", {
  for (members in c(5, 30, 200)) {
    # Rows are the reference group's count in the low grade, and columns the target's.
    rejects <- t(vapply(1:59, function(low) {
      null <- sign_test(pay ~ 1, two_grades(low, 60), two_grades(1, members))$distribution
      rev(cumsum(rev(null))) <= 0.05
    }, logical(members + 1)))
    sizes <- vapply(1:9 / 10, function(p) {
      c(dbinom(1:59, 60, p) %*% rejects %*% dbinom(0:members, members, p))
    }, 0)
    expect_lt(max(sizes), 0.05)
    expect_gt(max(sizes), 0.02)
  }
})

test_that("the default holds its size for a large group with discrete errors and covariates", {
  skip_long_simulation()
  withr::local_seed(1)
  people <- function(n, shift) {
    x <- matrix(rnorm(4 * n, shift), n)
    data.frame(x, pay = rowSums(x) + rbinom(n, 1, 0.15))
  }
  p <- replicate(600, sign_test(pay ~ ., people(60, 0), people(200, 0.5), "less", 50)$p.value)
  expect_lt(mean(p <= 0.05), 0.07)
  expect_gt(mean(p <= 0.05), 0.015)
})

test_that("the errors of discrete pay are recovered, whatever the gap", {
  withr::local_seed(1)
  reference <- data.frame(x = rnorm(60), grade = sample(3, 60, TRUE))
  target <- data.frame(x = rnorm(30, 1), grade = sample(3, 30, TRUE) - 0.4)
  test <- sign_test(I(2 * x + grade) ~ x, reference, target, replicates = 2, seed = 1)
  expect_equal(test$model$error, reference$grade - mean(reference$grade), tolerance = 1e-3)
})

test_that("a level with one reference record gives its members that record's whole error", {
  reference <- data.frame(pay = qnorm(ppoints(400)), rare = seq_len(400) == 200)
  target <- data.frame(pay = -1:2, rare = TRUE)
  test <- sign_test(pay ~ rare, reference, target, seed = 1, equal_variances = TRUE)
  # The record's rank among the members is uniform.
  expect_lt(max(abs(test$distribution - 1 / 5)), 0.025)
})

test_that("mid-p takes off half the observed count's probability, in every method", {
  for (method in names(sign_methods)) {
    run <- function(...) sign_test(pay ~ 1, tellers(), nine_below, seed = 1, method = method, ...)
    expect_equal(run(mid_p = TRUE)$p.value, run()$p.value - run()$distribution[[10]] / 2)
    expect_equal(run("two.sided", mid_p = TRUE)$p.value, 2 * run(mid_p = TRUE)$p.value)
  }
  expect_match(run(mid_p = TRUE)$method, "mid-p")
  expect_told(run(mid_p = NA), "argument")
})

test_that("a known variance ratio sets the signs' correlation", {
  reference <- data.frame(pay = qnorm(ppoints(200), 100, 10))
  run <- function(...) sign_test(pay ~ 1, reference, nine_below[1:2, ], seed = 1, ...)
  # The mean's variance is 1 / 200 and a member's is 1 / 100, so the correlation is 1 / 3.
  both_below <- 1 / 4 + asin(1 / 3) / (2 * pi)
  expect_equal(run(method = "normal", variance_ratio = 0.01)$p.value, both_below)
  # The default estimates the same chance, and its guard can only add to that.
  predictive <- run(variance_ratio = 0.01, replicates = 2e4)
  unguarded <- sign_null(1, predictive$model, gap = 0)$mass[[3]]
  expect_equal(unguarded, both_below, tolerance = 0.05)
  expect_gt(predictive$p.value, unguarded)
  equal <- run(equal_variances = TRUE)$p.value
  expect_identical(run(variance_ratio = 1, equal_variances = FALSE)$p.value, equal)
  expect_told(run(variance_ratio = 0), "argument")
})

test_that("power is the chance that the test as it was run rejects", {
  reference <- data.frame(pay = qnorm(ppoints(3000)))
  for (mid_p in c(FALSE, TRUE)) {
    for (ratio in c(1, 4)) {
      run <- function(below) {
        target <- data.frame(pay = rep(c(-1, 1), c(below, 10 - below)))
        sign_test(pay ~ 1, reference, target, "less", 100, 1, mid_p = mid_p, variance_ratio = ratio)
      }
      rejected <- Filter(function(below) run(below)$p.value <= 0.05, 0:10)
      expect_identical(min(rejected), if (mid_p) 8L else 9L)
      power <- function(gap) sum(dbinom(rejected, 10, pnorm(gap / sqrt(ratio))))
      expect_equal(sign_power(run(5), 1)$power, power(1), tolerance = 0.02)
      expect_equal(power(detectable_gap(run(5))), 0.8, tolerance = 0.02)
    }
  }
})

test_that("a known small variance ratio holds the size under a long lower tail", {
  withr::local_seed(1)
  people <- function(n, spread) data.frame(pay = spread * (exp(0.5) - rlnorm(n)))
  p <- replicate(600, {
    sign_test(pay ~ 1, people(40, 1), people(200, 0.3), "less", 50, variance_ratio = 0.09)$p.value
  })
  expect_lt(mean(p <= 0.05), 0.07)
})

test_that("estimating the variance ratio for a large target group gets a warning", {
  pay <- function(n) data.frame(pay = sin(seq_len(n)))
  run <- function(members) sign_test(pay ~ 1, pay(20), pay(members), equal_variances = FALSE)
  expect_told(run(60), "variance_ratio")
  expect_silent(run(10))
})
