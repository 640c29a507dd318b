test_that("the generators give their authors' published output", {
  bits <- function(...) .Call(C_probe_bits, list(words = c(...)))
  expect_identical(bits(0, 0, 0, 0), c(
    "41943041", "58720359", "3588806011781223", "3591011842654386", "9228616714210784205",
    "9973669472204895162", "9d1c5ec6 8bd50731"
  ))
  expect_identical(bits(rep(2^32 - 1, 4))[[7]], "fd36d048 2d17272c")
  expect_identical(bits(0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344)[[7]], "ba3e4725 f27d669e")
})

test_that("vector normals are standard normal out to the tails, and independent", {
  breaks <- c(-Inf, -4.5, -4, seq(-3.5, 3.5, 0.25), 4, 4.5, Inf)
  first <- NULL
  for (lanes in .Call(C_available_lanes)) {
    z <- .Call(C_probe_variates, list(kind = "normal", n = 4e6, seed = 1, lanes = lanes))
    observed <- tabulate(findInterval(z, breaks), length(breaks) - 1)
    expect_gt(chisq.test(observed, p = diff(pnorm(breaks)))$p.value, alpha)
    for (lag in 1:2) {
      expect_lt(abs(cor(z[-(1:lag)], head(z, -lag))), 4 / sqrt(length(z)))
      expect_lt(abs(cor(z[-(1:lag)]^2, head(z, -lag)^2)), 4 / sqrt(length(z)))
    }
    first <- first %||% z
    expect_lt(max(abs(z - first)), 1e-5)
  }
})

test_that("binomial draws are binomial by inversion and by rejection", {
  cases <- list(c(12, 0.3), c(500, 0.004), c(40, 0.3), c(1e6, 0.002), c(3000, 0.93), c(2e9, 1e-6))
  for (case in cases) {
    x <- .Call(C_probe_variates, list(n = 4e5, seed = 2, a = case[1], b = case[2]))
    expect_gt(binomial_fit(x, case[1], case[2]), alpha)
  }
})

test_that("gamma draws are gamma", {
  for (a in c(0.05, 0.9, 1, 6, 1e5)) {
    x <- .Call(C_probe_variates, list(kind = "gamma", n = 4e5, seed = 2, a = a, b = 0))
    expect_gt(count_fit(x, function(q) pgamma(q, a), function(u) qgamma(u, a)), alpha)
  }
})

test_that("a table's resample is one multinomial, whatever the sizes of its cells", {
  tables <- list(c(3, 0, 1, 2), c(10, 25, 5), c(0.4, 2.6, 7.5, 33.5, 260, 1019, 1100, 40000.0))
  for (count in tables) {
    drawn <- .Call(C_probe_table, list(count = count, n = 1e5, seed = 3))
    total <- sum(count)
    expect_true(all(colSums(drawn) == total))
    expect_true(all(drawn[count == 0, ] == 0))
    for (i in which(count > 0)) expect_gt(binomial_fit(drawn[i, ], total, count[i] / total), alpha)
    p <- count[count > 0] / total
    expected <- cov2cor(diag(p) - tcrossprod(p))
    expect_lt(max(abs(cor(t(drawn[count > 0, ])) - expected)), 4.5 / sqrt(1e5))
  }
})

resample <- function(design, replicate) {
  .Call(C_replicate_weights, design, list(seed = 4, replicate = replicate))
}

test_that("record counts are multinomial within and across blocks", {
  n <- 5000
  counts <- vapply(1:2000, resample, numeric(n), design = list(n = n))
  expect_true(all(colSums(counts) == n))
  expect_gt(binomial_fit(counts, n, 1 / n), alpha)
  expect_gt(chisq.test(rowSums(counts))$p.value, alpha)
  for (rows in list(1:2048, 2049:4096, 4097:5000, 2000:2100, seq(1, n, 2))) {
    expect_gt(binomial_fit(colSums(counts[rows, ]), n, length(rows) / n), alpha)
  }
})

test_that("three records have each of their ten resamples with the right probability", {
  counts <- vapply(1:20000, resample, numeric(3), design = list(n = 3))
  seen <- table(apply(counts, 2, paste, collapse = ""))
  expected <- vapply(strsplit(names(seen), ""), function(x) {
    dmultinom(as.numeric(x), prob = rep(1, 3))
  }, 0)
  expect_length(seen, 10)
  expect_gt(chisq.test(seen, p = expected)$p.value, alpha)
})

test_that("clusters are resampled whole, and strata keep their totals", {
  data <- data.frame(stratum = rep(c("b", "a"), c(6, 4)), cluster = rep(c(1, 2, 3, 1, 2), each = 2))
  weights <- vapply(
    1:3000, resample, numeric(10), design = resampling_design(data, "cluster", "stratum")
  )
  expect_identical(weights[c(1, 3, 5, 7, 9), ], weights[c(2, 4, 6, 8, 10), ])
  expect_true(all(colSums(weights[1:6, ]) == 6 & colSums(weights[7:10, ]) == 4))
  expect_gt(binomial_fit(weights[1, ] / 1.5, 2, 1 / 3), alpha)
  expect_gt(binomial_fit(weights[7, ] / 2, 1, 1 / 2), alpha)
})
