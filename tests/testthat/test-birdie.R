# Plain EM with one pseudo-count for each level: list(theta, updated).
plain_em <- function(p, y, w = 1) {
  theta <- matrix(1, nlevels(y), ncol(p))
  for (i in 1:3000) {
    updated <- prop.table(p * theta[y, ], 1)
    theta <- prop.table(crossprod(diag(nlevels(y))[y, ], w * updated) + 1, 2)
  }
  list(theta = unname(theta), updated = unname(updated))
}

test_that("accelerated EM reaches plain EM's answer on every vector path", {
  records <- driven_records(500)
  w <- records$w / mean(records$w)
  expected <- plain_em(as.matrix(records[1:3]), records$kind, w)
  for (lanes in .Call(C_available_lanes)) {
    withr::local_options(dualbootstrap.lanes = lanes)
    fit <- point(kind ~ 1, records, estimator_birdie(prior = 2), weights = 1000 * w)
    expect_equal(birdie_cells(fit)$estimate, c(t(expected$theta)), tolerance = 1e-6)
    expect_equal(
      unname(as.matrix(birdie_probabilities(fit, records))), expected$updated, tolerance = 1e-6
    )
    shares <- prop.table(rowsum(w * expected$updated, records$kind), 2)
    expect_equal(unname(coef(fit)), c(t(shares)), tolerance = 1e-6)
  }
})

test_that("replicates reach the mode that EM alone reaches, for any number of groups", {
  withr::local_seed(1)
  for (groups in c(2, 6, 8)) {
    p <- prop.table(matrix(rgamma(2000 * groups, 0.3), 2000), 1)
    records <- data.frame(p, y = factor(rbinom(2000, 2, plogis(p %*% rnorm(groups)))))
    race <- race_fixed(names(records)[1:groups])
    estimator <- estimator_birdie(prior = 1.5, tolerance = 1e-10)
    weights <- .Call(C_replicate_weights, list(n = 2000), list(seed = 7, replicate = 1))
    # A record that was not drawn still counts toward the sample's size.
    expected <- coef(point(y ~ 1, records, estimator, race, weights = weights + 1e-30))
    replicate <- raw_replicates(y ~ 1, records, race, estimator, count = 1)$single
    expect_equal(c(replicate), unname(expected), tolerance = 1e-6)
  }
})

test_that("pooled and saturated estimates match the birdie package", {
  skip_if_not_installed("birdie")
  records <- transform(driven_records(4000), area = factor(area))
  p <- stats::setNames(records[1:3], c("pr_a", "pr_b", "pr_c"))
  # Not in Suggests: it needs Stan's headers, and takes many minutes to compile.
  peer_function <- function(name) getExportedValue("birdie", name)
  control <- peer_function("birdie.ctrl")(abstol = 1e-10, reltol = 1e-10)
  for (alpha in list(NULL, matrix(1 + 1:9 / 4, 3))) {
    prior <- if (!is.null(alpha)) list(alpha = alpha)
    # The default priors differ where there are cells.
    for (cells in c(list(NULL), if (!is.null(alpha)) "area")) {
      formula <- reformulate(cells %||% "1", "kind")
      peer <- suppressMessages(
        peer_function("birdie")(p, formula, records, prior = prior, ctrl = control)
      )
      ours <- point(kind ~ 1, records, estimator_birdie(cells = cells, prior = alpha))
      expect_lt(max(abs(coef(ours) - c(t(coef(peer))))), 1e-4)
    }
  }
})

test_that("each EM step raises the posterior, and stopping early is reported", {
  allow_warnings("unconverged")
  records <- driven_records(800)
  p <- as.matrix(records[1:3])
  posterior <- vapply(seq(1, 25, 3), function(steps) {
    fit <- silently(point(kind ~ 1, records, estimator_birdie(prior = 2, steps = steps)))
    theta <- t(matrix(birdie_cells(fit)$estimate, 3))
    sum(log(rowSums(p * theta[records$kind, ]))) + sum(log(theta))
  }, 0)
  expect_true(all(diff(posterior) > -1e-9) && diff(range(posterior)) > 1)
  short <- estimator_birdie(cells = "area", steps = 2)
  warnings <- capture_warnings(fit <- disparity(kind ~ 1, records, abc(), short, replicates = 5))
  expect_match(warnings[1], "EM did not converge in 2 steps")
  expect_match(warnings, "In 5 of 5 replicates, a fit did not converge", all = FALSE)
  expect_false(birdie_model(fit)$converged)
})

test_that("BIRDiE recovers gaps that weighting understates", {
  records <- driven_records(20000)
  truth <- c(-0.4, -0.2, 2, -1)
  run <- function(estimator) {
    as.data.frame(
      disparity(cbind(hit, y) ~ 1, records, abc(), estimator, replicates = 60, seed = 1), "gaps"
    )
  }
  birdie <- run("birdie")
  expect_lt(max(abs(birdie$estimate - truth) / birdie$std.error), 3.5)
  expect_true(all(run("weighted")$estimate / truth < 0.6))
})

test_that("the normal linear model maximises the mixture's likelihood", {
  records <- transform(driven_records(4000), y = y + ifelse(race == "b", 2, 1) * x, x = 50 + 3 * x)
  p <- as.matrix(records[1:3])
  model <- birdie_model(point(y ~ 1, records, estimator_birdie(covariates = ~x)))
  deviance <- function(par) {
    means <- cbind(1, (records$x - 50) / 3) %*% matrix(par[1:6], 2)
    -sum(log(rowSums(p * dnorm(records$y, means, par[7]))))
  }
  control <- list(parscale = rep(0.01, 7))
  peer <- optim(c(10, 1, 12, 2, 9, 1, 1), deviance, method = "BFGS", control = control)$par
  ours <- c(rbind(c(1, 50), c(0, 3)) %*% model$coefficients[, 1, ], model$sigma)
  expect_lt(max(abs(ours - peer)), 0.01)
})

test_that("shifting or rescaling a continuous outcome does the same to every result", {
  records <- driven_records(600)
  for (estimator in list("birdie", estimator_birdie(cells = "part", covariates = ~x))) {
    run <- function(formula) {
      replicates(disparity(formula, records, abc(), estimator, replicates = 8, seed = 1))
    }
    expect_equal((run(I(1e6 + 250 * y) ~ 1) - 1e6) / 250, run(y ~ 1), tolerance = 1e-6)
    expect_equal(-1e5 * run(I(-1e-5 * y) ~ 1), run(y ~ 1), tolerance = 1e-6)
  }
})

test_that("Gibbs means agree with EM, and its spread with the bootstrap's", {
  records <- driven_records(8000)
  cases <- list(list(kind ~ 1), list(hit ~ part, "stratum"), list(y ~ part), list(y ~ 1, NULL, ~x))
  for (case in cases) {
    fit <- function(algorithm, replicates) {
      estimator <- estimator_birdie(
        NULL, case[2][[1]], case[3][[1]], algorithm = algorithm, draws = 1500
      )
      disparity(case[[1]], records, abc(), estimator, replicates = replicates, seed = 1)
    }
    em <- as.data.frame(fit("em", 200))
    gibbs <- fit("gibbs", 0)
    expect_lt(max(abs(coef(gibbs) - em$estimate) / em$std.error), 0.6)
    expect_equal(
      unname(apply(birdie_model(gibbs)$draws, 2, sd)) / em$std.error, em$estimate^0,
      tolerance = 0.15
    )
  }
})

test_that("with known race, Gibbs draws follow the exact beta posterior", {
  records <- data.frame(
    a = rep(1:0, c(10, 5)), b = rep(0:1, c(10, 5)), y = rep(c(1, 0, 1), c(3, 11, 1))
  )
  estimator <- estimator_birdie(prior = 0.5, algorithm = "gibbs", draws = 5000)
  draws <- birdie_model(point(y ~ 1, records, estimator, race_fixed(c("a", "b")), seed = 1))$draws
  expect_gt(ks.test(draws[, "a"], "pbeta", 3.5, 7.5)$p.value, alpha)
  expect_gt(ks.test(draws[, "b"], "pbeta", 1.5, 4.5)$p.value, alpha)
})

test_that("the mixed model recovers its parameters, and beats the saturated one in small areas", {
  allow_warnings("small_cells")
  records <- driven_records(40000)
  withr::local_seed(1)
  areas <- 500
  z <- rnorm(areas)
  intercept <- rbind(c(0.5, 0, -0.5), c(-0.6, 0.2, 0.4), c(0, 0.5, -0.5))
  slope <- rbind(c(0.4, 0, -0.4), c(-0.3, 0.3, 0), c(0, 0, 0))
  sigma <- c(0.5, 0.3, 0.4)
  chance <- vapply(1:3, function(k) {
    prop.table(exp(t(intercept[k, ] + outer(slope[k, ], z)) + rnorm(3 * areas, 0, sigma[k])), 1)
  }, matrix(0, areas, 3))
  records$area <- rep_len(seq_len(areas), nrow(records))
  records$z <- 10 + 2 * z[records$area]
  own <- function(level) chance[cbind(records$area, level, match(records$race, c("a", "b", "c")))]
  u <- runif(nrow(records))
  records$kind <- factor((u > own(1)) + (u > own(1) + own(2)))

  mixed <- point(kind ~ 1, records, estimator_birdie("mixed", "area", ~z))
  model <- birdie_model(mixed)
  expect_lt(max(abs(2 * model$coefficients["z", , ] - t(slope))), 0.12)
  expect_lt(max(abs(colSums(model$coefficients * c(1, 10)) - t(intercept))), 0.12)
  expect_lt(max(abs(model$sigma - sigma)), 0.1)
  error <- function(fit) mean(abs(birdie_cells(fit)$estimate - c(aperm(chance, c(3, 1, 2)))))
  saturated <- silently(point(kind ~ 1, records, estimator_birdie(cells = "area")))
  expect_lt(error(mixed), 0.8 * error(saturated))
})

test_that("conditioning on a variable that race drives works jointly and in two steps", {
  records <- driven_records(60000)
  withr::local_seed(1)
  records$voted <- runif(60000) < c(a = 0.85, b = 0.2, c = 0.5)[records$race]
  records$hit <- runif(60000) < c(a = 0.7, b = 0.2, c = 0.4)[records$race] + 0.2 * records$voted
  error <- function(...) {
    truth <- c(0.7, 0.2, 0.4, 0.9, 0.4, 0.6)
    max(abs(coef(point(hit ~ voted, records, estimator_birdie(...))) - truth))
  }
  expect_lt(error(given = "voted"), 0.04)
  expect_lt(error(given = "voted", conditioning = "two-step"), 0.04)
  expect_told(corrected <- error(), "large_correction")
  expect_lt(corrected, 0.04)
  unconditioned <- coef(point(hit ~ voted, records, "birdie", sorting = FALSE))
  expect_gt(max(abs(unconditioned - c(0.7, 0.2, 0.4, 0.9, 0.4, 0.6))), 0.1)
  two_steps <- estimator_birdie(given = "voted", conditioning = "two-step")
  fit <- disparity(y ~ voted, records[1:4000, ], abc(), two_steps, replicates = 40, seed = 1)
  expect_lt(max(abs(colMeans(replicates(fit)) - c(10, 12, 9)) / sqrt(diag(vcov(fit)))), 3.5)
})

test_that("the bias bound is the change that the worst error in the probabilities makes", {
  records <- driven_records(1500)
  estimator <- estimator_birdie(prior = 1, draws = 6000)
  fit <- point(hit ~ 1, records, estimator)
  # The mode's gradient in the probabilities, by the implicit function theorem.
  theta <- birdie_cells(fit)$estimate
  p <- as.matrix(records[1:3])
  sign <- 2 * records$hit - 1
  likelihood <- outer(sign, theta) + !records$hit
  mass <- rowSums(p * likelihood)
  lever <- solve(crossprod(p / mass))[, 2]
  gradient <- outer(sign / mass, lever) - c(p %*% lever) * sign * likelihood / mass^2
  bound <- birdie_bias_bound(fit, records, 0.01, seed = 1)$bound
  expect_equal(bound[2] / (0.01 * sqrt(1500 * sum(gradient^2))), 1, tolerance = 0.15)
  expect_identical(birdie_bias_bound(fit, records, what = "gaps", seed = 1)$group, c("b", "c"))
})

test_that("a refit with surname groups removes the bias of names that matter", {
  records <- transform(driven_records(40000), origin = b > 0.4)
  records$y <- records$y + 4 * records$origin
  truth <- c(tapply(records$y, records$race, mean))
  fit <- quietly(point(y ~ 1, records, "birdie"))
  expect_gt(max(abs(coef(fit) - truth)), 0.15)
  expect_lt(max(abs(coef(birdie_refit(fit, records, "origin")) - truth)), 0.05)
})

test_that("settings that do not fit together are errors", {
  records <- driven_records(100)
  run <- function(formula, ...) point(formula, records, estimator_birdie(...))
  expect_told(estimator_birdie("saturated", ~1), "argument")
  expect_told(estimator_birdie("mixed", "area", algorithm = "gibbs"), "argument")
  expect_told(estimator_birdie(prior = 0.5), "argument")
  expect_told(run(kind ~ 1, prior = 1:2), "argument")
  expect_told(run(kind ~ 1, "mixed", "area", ~x), "data")
  expect_told(run(kind ~ 1, covariates = ~x), "argument")
  expect_told(run(y ~ 1, "mixed", "area"), "argument")
  expect_told(run(kind ~ 1, given = "part"), "argument")
  expect_told(birdie_cells(point(y ~ 1, records, "weighted")), "argument")
})
