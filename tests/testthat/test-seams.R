# An estimator and a comparison that the package knows nothing of.

registerS3method("bind_estimator", "toy", envir = asNamespace("dualbootstrap"), {
  function(estimator, problem, data) {
    shares <- function(probabilities, weights) colSums(probabilities * weights) / sum(weights)
    groups <- problem$source$groups
    bound <- bind_in_r(shares, length(groups), problem)
    estimate <- point_estimate(bound, problem)$estimate
    c(bound, list(statistics = new_statistics(estimate, "people", 1L, groups, low = 0, high = 1)))
  }
})
toy_estimator <- new_estimator("toy", "toy shares", noun = "Share")

toy_ratios <- new_comparison(
  against_reference, function(own, base) own / base, scale = "log", null = 1,
  title = function(fit) paste("Times", fit$reference)
)

test_that("a toy estimator owns the labels and the range of its statistics", {
  records <- fixed_records(200)
  records[c("a", "b", "c")] <- list(records$a, 1 - records$a - (1:200 == 1) / 9, (1:200 == 1) / 9)
  fit <- silently(disparity(y ~ 1, records, abc(), toy_estimator, replicates = 200, seed = 1))
  out <- as.data.frame(fit)
  expect_identical(out$outcome, rep("people", 3))
  expect_equal(out$estimate, unname(colMeans(records[c("a", "b", "c")])))
  expect_equal(out$std.error[1], sd(records$a) / sqrt(200), tolerance = 0.15)
  expect_identical(out$conf.low[3], 0)
  expect_output(print(fit), "toy shares.*Shares.*Gaps to a")
})

test_that("a toy comparison gets its replicates, and intervals on its own scale", {
  records <- fixed_records(300)
  fit <- disparity(y ~ 1, records, abc(), toy_estimator, replicates = 100, seed = 1)
  draws <- replicates(fit)[, -1] / replicates(fit)[, 1]
  estimate <- coef(fit)[-1] / coef(fit)[[1]]
  expect_equal(coef(fit, toy_ratios), estimate)
  expect_equal(replicates(fit, toy_ratios), draws)
  expect_equal(vcov(fit, toy_ratios), cov(draws))
  expect_equal(
    confint(fit, what = toy_ratios, interval = "normal"),
    estimate * exp(outer(apply(log(draws), 2, sd), qnorm(c(0.025, 0.975)))), ignore_attr = TRUE
  )
  withr::local_pdf(NULL)
  expect_named(plot(fit, toy_ratios), names(as.data.frame(fit)))
})

test_that("a toy comparison gets the delta method under an analytic variance", {
  skip_if_not_installed("survey")
  records <- transform(fixed_records(300), y = y + 5)
  fit <- disparity(y ~ 1, records, abc(), weights = "w", strata = "part", method = "sandwich")
  design <- survey::svydesign(~1, strata = ~part, weights = ~w, data = records)
  design <- update(design, ay = a * y, by = b * y, zy = c * y, z = c)
  peer <- survey::svycontrast(
    survey::svytotal(~ a + b + z + ay + by + zy, design),
    list(quote(by / b / (ay / a)), quote(zy / z / (ay / a)))
  )
  expect_equal(vcov(fit, toy_ratios), vcov(peer), tolerance = 1e-7, ignore_attr = TRUE)
  expect_equal(tidy(fit, toy_ratios)$std.error, unname(sqrt(diag(vcov(peer)))), tolerance = 1e-7)
})

test_that("a fit or table whose parts do not agree is refused", {
  fit <- disparity(y ~ 1, fixed_records(50), abc(), replicates = 10, seed = 1)
  fit$variance$replicates$dual <- fit$variance$replicates$dual[, -1]
  expect_error(coef(fit), "damaged: its element variance")
  areas <- tiny_areas()
  areas$geoid <- areas$geoid[-1]
  expect_error(race_bisg("name", "geoid", surnames = tiny_names(), areas = areas), "element counts")
  names <- tiny_names()
  names$counts <- names$counts[-1, ]
  expect_error(race_bisg("name", "geoid", surnames = names, areas = tiny_areas()), "damaged")
})
