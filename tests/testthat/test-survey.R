quadratic_form <- function(factors) attr(factors, "scale") * tcrossprod(factors - 1)

# Half the squared differences between neighbours on a circle.
circle_form <- function(n) crossprod(diag(n) - diag(n)[c(2:n, 1), ]) / 2

test_that("Hadamard matrices are orthogonal for the usual orders", {
  for (order in c(seq(4, 88, 4), 96, 100, 104, 120, 160, 200)) {
    h <- hadamard(order)
    expect_equal(crossprod(h), order * diag(order))
    expect_true(all(h[1, ] == 1 & h[, 1] == 1))
  }
  expect_told(replicate_factors(10, "sdr", 92), "argument")
  expect_told(replicate_factors(10, "brr", 50), "argument")
})

test_that("successive-difference factors reproduce their quadratic form exactly", {
  for (n in c(2, 7, 79, 80)) expect_equal(
    quadratic_form(replicate_factors(n, "sdr")), circle_form(n)
  )
  strata <- rep(c("b", "a"), 6)
  expected <- matrix(0, 12, 12)
  expected[strata == "a", strata == "a"] <- expected[strata == "b", strata == "b"] <- circle_form(6)
  expect_equal(quadratic_form(replicate_factors(12, "sdr", 16, strata)), expected)

  for (replicates in c(16, 80)) {
    factors <- replicate_factors(1000, "sdr", replicates)
    expect_setequal(round(c(factors), 4), c(0.2929, 1, 1.7071))
    expect_equal(diag(quadratic_form(factors)), rep(1, 1000))
    expect_equal(colSums(factors), rep(1000, replicates))
    expect_equal(rowMeans(factors), rep(1, 1000))
  }
})

test_that("BRR gives the paired estimator, and both pseudo-strata split every pair", {
  expect_equal(
    quadratic_form(replicate_factors(20, "brr", 12)), diag(10) %x% matrix(c(1, -1, -1, 1), 2)
  )
  reused <- replicate_factors(400, "brr")
  expect_identical(reused[1:2, ], reused[159:160, ])
  by_strata <- replicate_factors(400, "brr", strata = rep(1:40, each = 10), seed = 1)
  expect_true(all(by_strata[c(TRUE, FALSE), ] + by_strata[c(FALSE, TRUE), ] == 2))
  expect_equal(abs(quadratic_form(by_strata)), diag(40) %x% matrix(1, 10, 10))
  expect_setequal(quadratic_form(by_strata)[cbind(seq(1, 391, 10), seq(3, 393, 10))], c(-1, 1))
})

test_that("the jackknife deletes each unit once, with Kott's factors in small strata", {
  factors <- replicate_factors(200, "jackknife", 20, seed = 1)
  expect_true(all(rowSums(factors == 0) == 1) && all(factors[factors > 0] == 20 / 19))
  strata <- rep(1:4, c(2, 3, 5, 7))
  same <- outer(strata, strata, `==`)
  size <- tabulate(strata)[strata]
  small <- replicate_factors(17, "jackknife", 20, strata, seed = 1)
  expect_equal(quadratic_form(small), (diag(17) - same / size) * size / (size - 1))
  sorted <- replicate_factors(400, "jackknife", 5, pseudo_strata = "sort", seed = 1)
  expect_true(all(rowsum(sorted * (sorted == 0) + (sorted == 0), rep(1:4, each = 2, 50)) == 20))
  expect_told(replicate_factors(3, "sdr", strata = c(1, 1, 2)), "data")
})

test_that("replicate variances match the survey package's own scales", {
  skip_if_not_installed("survey")
  records <- fixed_records(400)
  peers <- c(sdr = "successive-difference", brr = "BRR", jackknife = "JK1")
  for (type in names(peers)) {
    factors <- replicate_factors(400, type, seed = 1)
    design <- suppressWarnings(survey::svrepdesign(
      data = records, weights = ~w, repweights = factors * records$w, type = peers[[type]],
      mse = TRUE,
      scale = if (type == "jackknife") 79 / 80
    ))
    ours <- attr(factors, "scale") * sum(crossprod(factors - 1, records$w * records$y)^2)
    expect_equal(c(vcov(survey::svytotal(~y, design))), ours, tolerance = 1e-10)
    converted <- as_svrepdesign(replicate_weights("w", factors), records)
    expect_equal(c(vcov(survey::svytotal(~y, converted))), ours, tolerance = 1e-10)
  }
})

test_that("two-phase weights match a case worked by hand", {
  frame <- data.frame(
    g = c(1, 1, 1, 2, 2), w = c(10, 20, 30, 5, 5), s = c(1, 1, 0, 0, 1),
    p = c(0.5, 0.25, NA, NA, 0.5)
  )
  factors <- cbind(c(2, 1, 1, 0, 2), c(1, 0, 2, 2, 0))
  expect_told(x <- two_phase_weights(frame, "s", "g", factors, "w", "p", scale = 1), "emptied_cell")
  expect_identical(x$rows, c(1L, 2L, 5L))
  expect_equal(x$double_expansion, c(20, 80, 10))
  expect_equal(x$weights, c(12, 48, 10))
  expect_equal(x$replicates, cbind(c(70 / 3, 140 / 3, 10), c(70, 0, 10)))
  expect_output(print(x), "3 units in 2 cells")
  expect_told(
    two_phase_weights(frame, "s", "w", factors, scale = 1), "data", "Nobody is sampled .* row 3"
  )
  expect_told(
    two_phase_weights(frame, "s", "g", factors, probability = "w", scale = 1), "data", "row 1"
  )
  expect_told(two_phase_weights(frame, "s", "g", factors), "argument")
})

test_that("small post-strata are merged in order, within their stratum", {
  sizes <- c(0, 2, 3, 1, 1, 4, 3)
  cell <- rep(1:7, sizes + 1)
  rows <- which(duplicated(cell))
  merged <- collapse_cells(c(1L, 1L, 1L, 1L, 2L, 3L, 3L)[cell], list(cell), rows, 2)
  expect_identical(merged[!duplicated(cell)], c(1L, 1L, 2L, 2L, 3L, 4L, 5L))
})

test_that("two-phase replicates match post-stratification in the survey package", {
  skip_if_not_installed("survey")
  frame <- transform(fixed_records(1200), kept = seq_len(1200) %% 4 == 0)
  factors <- replicate_factors(1200, "sdr")
  x <- two_phase_weights(frame, "kept", "part", factors, "w", post_strata = "kind")
  first <- as_svrepdesign(replicate_weights("w", factors), frame)
  second <- as_svrepdesign(x, frame)
  totals <- function(design) survey::svytotal(~ interaction(part, kind), design)
  expect_equal(vcov(totals(second)), vcov(totals(first)), tolerance = 1e-10)
  cells <- function(design) {
    survey::svyby(~y, ~ part + kind, design, survey::svymean, covmat = TRUE)
  }
  expect_equal(vcov(cells(second)), vcov(cells(subset(first, kept))), tolerance = 1e-10)
})

test_that("disparity() with replicate weights and known race matches svyby", {
  skip_if_not_installed("survey")
  records <- transform(driven_records(600), a = race == "a", b = race == "b", c = race == "c")
  columns <- paste0("PWGTP", 1:80)
  records[columns] <- as.data.frame(replicate_factors(600, "sdr") * records$w)
  ours <- replicate_weights("w", columns)
  clustered <- survey::svydesign(~cluster, strata = ~stratum, weights = ~w, data = records)
  cases <- list(
    list(as_svrepdesign(ours, records), ours), list(survey::as.svrepdesign(clustered, mse = FALSE))
  )
  for (case in cases) {
    peer <- survey::svyby(~y, ~ race + part, case[[1]], survey::svymean, covmat = TRUE)
    for (estimator in c("weighted", "ols")) {
      fit <- disparity(y ~ part, records, abc(), estimator, weights = case[[length(case)]])
      expect_equal(coef(fit), coef(peer), tolerance = 1e-10, ignore_attr = TRUE)
      expect_equal(vcov(fit), vcov(peer), tolerance = 1e-10, ignore_attr = TRUE)
    }
    expect_equal(vcov(paper_fit(y ~ part, case[[1]], abc())), vcov(peer), ignore_attr = TRUE)
  }
  expect_output(print(fit), "by 30 replicate weights")
  expect_told(paper_fit(y ~ 1, records, abc(), weights = ours, cluster = "cluster"), "argument")
  expect_told(paper_fit(y ~ 1, records[1:9], abc(), weights = ours), "argument")
})

test_that("the imputation's variance is added to that of the replicate weights", {
  model <- race_logit(a ~ z, paper_sample(1000, 1))
  records <- paper_sample(3000, 2)
  weights <- replicate_weights(rep(1, 3000), replicate_factors(3000, "jackknife", 500, seed = 1))
  fit <- paper_fit(y ~ 1, records, model, weights = weights, replicates = 2000, seed = 1)
  expect_equal(vcov(fit) - vcov(fit, type = "single"), cov(replicates(fit)))
  sandwich <- paper_fit(y ~ 1, records, model, method = "sandwich")
  errors <- function(x) unlist(as.data.frame(x, "gaps")[c("std.error", "std.error.single")])
  expect_lt(max(abs(errors(fit) / errors(sandwich) - 1)), 0.1)
})
