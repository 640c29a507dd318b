prior_draws <- function(areas, node, zero_counts = "normal", draws = "independent", n = 1e5) {
  priors <- joined_priors(list(areas), zero_counts, draws)
  t(.Call(C_probe_prior, list(priors = priors, node = node, n = n, seed = 1)))
}

# Two areas with precise counts, so that no draw is cut off at zero, and whose
# replicates are negatively correlated.
precise_areas <- function() {
  counts <- rbind(c(5000, 3000, 2000, 0), c(1000, 4000, 3000, 2000))
  noise <- withr::with_seed(1, array(rnorm(640, 0, 40), c(2, 4, 80)))
  noise[2, , ] <- 0.5 * noise[2, , ] - noise[1, , ]
  x <- data.frame(geoid = c("37001000100", "37001000200"), counts, moe = matrix(33, 2, 4))
  names(x)[-1] <- c(letters[1:4], paste0("moe_", letters[1:4]))
  geo_table(x, replicates = c(counts) + noise * c(counts > 0))
}

share_deviations <- function(areas, i) {
  prop.table(areas$replicates[i, , ], 2) - prop.table(areas$counts[i, ])
}

test_that("sdr_vcov is 4 / R times the squares about the estimate, not the mean", {
  replicates <- rbind(c(11, 11, 13, 9), c(5, 3, 5, 7))
  expect_equal(sdr_vcov(c(10, 5), replicates), matrix(c(12, -4, -4, 8), 2))
  expect_equal(sdr_vcov(10, replicates[1, ]), matrix(12))
  expect_told(sdr_vcov(c(10, 5), t(replicates)), "argument")
  expect_told(sdr_vcov(c(10, NA), replicates), "data", "missing in row 2")
})

test_that("sdr_vcov reproduces the Census Bureau's published margins", {
  nation <- read_vre(shared_file("vre_2017_B19001_nation.csv"))
  tennessee <- read_vre(shared_file("vre_2023_B01001_tn_totals.csv"))
  expect_equal(c(nrow(nation), nrow(tennessee)), c(17, 95))
  for (x in list(nation, tennessee)) {
    expect_equal(round(1.645 * sqrt(diag(sdr_vcov(x$estimate, x$replicates)))), x$moe)
  }
})

test_that("an area's covariance is that of its shares, with zero cells apart", {
  areas <- precise_areas()
  expected <- 4 / 80 * tcrossprod(share_deviations(areas, 1))
  expected[4, 4] <- (33 / 1.645 / 10000)^2
  expect_equal(vcov(areas, "37001000100"), expected, tolerance = 1e-10, ignore_attr = TRUE)
  expect_equal(sum(vcov(areas, 37001000200)), 0)
  expect_told(vcov(areas, "37001000300"), "argument")
})

test_that("margins alone give the delta method's covariance, and counts alone none", {
  variance <- (0.2^2 * 30^2 + 0.8^2 * 25^2) / (1.645 * 100)^2
  expect_equal(
    unname(vcov(tiny_areas(TRUE), "370010001001")), variance * matrix(c(1, -1, -1, 1), 2)
  )
  expect_equal(unname(vcov(tiny_areas(TRUE), "370010001002")), diag(c(0, (13 / 1.645 / 50)^2)))
  expect_equal(unname(vcov(tiny_areas(), "370010001001")), matrix(0, 2, 2))
})

test_that("a replicate with a zero total adds nothing, and negative ones count", {
  replicates <- array(c(0, 0, 12, -2, 5, 5, 8, 2), c(1, 2, 4))
  counts <- data.frame(geoid = "x", a = 8, b = 2)
  expect_told(areas <- geo_table(counts, replicates), "few_replicates")
  expect_equal(vcov(areas, "x")[1, ], c(a = 1, b = -1) * (0.4^2 + 0.3^2))
})

test_that("draws from a singular covariance have its mean and covariance", {
  areas <- precise_areas()
  target <- unname(vcov(areas, areas$geoid[2]))
  for (draws in c("independent", "joint")) {
    x <- prior_draws(areas, 2, draws = draws)
    expect_lt(max(abs(colMeans(x) - c(0.1, 0.4, 0.3, 0.2)) / sqrt(diag(target) / 1e5)), 4)
    expect_lt(max(abs(cov(x) - target) / sqrt(tcrossprod(diag(target)))), 4 * sqrt(2 / 1e5))
    expect_equal(rowSums(x), rep(1, 1e5))
    expect_gt(ks.test(x[, 3], "pnorm", 0.3, sqrt(target[3, 3]))$p.value, alpha)
  }
})

test_that("joint draws keep the covariance between areas, and independent ones drop it", {
  areas <- precise_areas()
  a <- share_deviations(areas, 1)[1, ]
  b <- share_deviations(areas, 2)[1, ]
  between <- function(draws) {
    cor(prior_draws(areas, 1, draws = draws)[, 1], prior_draws(areas, 2, draws = draws)[, 1])
  }
  expect_equal(between("joint"), sum(a * b) / sqrt(sum(a^2) * sum(b^2)), tolerance = 0.01)
  expect_lt(between("joint"), -0.5)
  expect_lt(abs(between("independent")), 4 / sqrt(1e5))
  expect_told(tiny_model(TRUE, draws = "joint"), "argument")
})

test_that("each reading of a zero count draws it as documented", {
  sd <- 33 / 1.645 / 10000
  for (draws in c("independent", "joint")) {
    normal <- prior_draws(precise_areas(), 1, "normal", draws)
    expect_equal(mean(normal[, 4] == 0), 0.5, tolerance = 0.015)
    expect_gt(ks.test(2 * pnorm(normal[normal[, 4] > 0, 4] / sd) - 1, "punif")$p.value, alpha)
    expect_lt(max(abs(cor(normal)[4, -4])), 4 / sqrt(1e5))
    uniform <- prior_draws(precise_areas(), 1, "uniform", draws, n = 1e4)[, 4]
    expect_gt(ks.test(uniform, "punif", 0, sqrt(12) * sd)$p.value, alpha)
    expect_true(all(prior_draws(precise_areas(), 1, "fixed", draws)[, 4] == 0))
  }
})

test_that("margins give independent counts, cut off at zero", {
  x <- 100 * prior_draws(tiny_areas(TRUE), 1)
  expect_equal(c(mean(x[, 1]), sd(x[, 1])), c(80, 30 / 1.645), tolerance = 0.005)
  expect_equal(mean(x[, 2] == 0), pnorm(0, 20, 25 / 1.645), tolerance = 0.04)
  expect_lt(abs(cor(x)[1, 2]), 4 / sqrt(1e5))
})

test_that("a larger place is drawn with the uncertainty of its summed areas", {
  areas <- tiny_areas(TRUE)
  x <- 150 * prior_draws(areas, match("37001000100", areas$nodes$id))
  expect_equal(c(mean(x[, 1]), sd(x[, 1])), c(130, sqrt(30^2 + 25^2) / 1.645), tolerance = 0.005)

  areas <- precise_areas()
  summed <- prop.table(colSums(areas$replicates), 2) - prop.table(colSums(areas$counts))
  x <- prior_draws(areas, match("37001", areas$nodes$id))
  expect_equal(1e6 * cov(x), 1e6 * 4 / 80 * unname(tcrossprod(summed)), tolerance = 0.02)
})
