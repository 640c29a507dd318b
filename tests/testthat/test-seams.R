# Statistics and comparisons that the package knows nothing of.

# A toy statistic is `f(memberships, weights, data)`, with a rate for each group.
registerS3method("bind_statistic", "toy", envir = asNamespace("dualbootstrap"), {
  function(statistic, problem, data) {
    groups <- problem$groups$reported
    bound <- bind_in_r(function(m, w) statistic$f(m, w, data), length(groups), problem)
    rows <- new_statistics(evaluate_in_full(bound, problem), "people", 1L, groups, kind = "rate")
    c(bound, list(statistics = rows))
  }
})
toy <- function(noun, f, estimator = "weighted") {
  with_statistic(estimator, new_statistic("toy", noun, label = paste("toy", noun), f = f))
}
toy_estimator <- toy("Share", function(m, w, data) colSums(m * w) / sum(w))

# The second group against the mean of the other two.
toy_contrast <- new_comparison(
  function(statistics, ...) list(first = 1L, own = 2L, third = 3L),
  function(first, own, third) own - (first + third) / 2, null = 0, title = function(fit) "Middle"
)

toy_ratios <- new_comparison(
  against_reference, function(own, base) own / base, scale = "log", null = 1,
  title = function(fit) paste("Times", fit$reference)
)

test_that("a toy statistic owns its labels and its range", {
  records <- fixed_records(200)
  records[c("a", "b", "c")] <- list(records$a, 1 - records$a - (1:200 == 1) / 9, (1:200 == 1) / 9)
  fit <- silently(disparity(y ~ 1, records, abc(), toy_estimator, replicates = 200, seed = 1))
  out <- as.data.frame(fit)
  expect_identical(out$outcome, rep("people", 3))
  expect_equal(out$estimate, unname(colMeans(records[c("a", "b", "c")])))
  expect_equal(out$std.error[1], sd(records$a) / sqrt(200), tolerance = 0.15)
  expect_equal(out$conf.low[3], 0)
  expect_output(print(fit), "toy Share.*Shares.*Gaps to a")
})

test_that("a toy statistic and a three-input comparison have real width with no events", {
  allow_warnings("never_varies")
  records <- data.frame(race = rep(c("a", "b", "c"), c(50, 100, 200)), y = FALSE)
  rates <- toy("Rate", function(m, w, data) colSums(m * w * data$y) / colSums(m * w), "within")
  fit <- silently(disparity(y ~ 1, records, race_fixed("race"), rates, replicates = 50, seed = 1))
  wilson <- qnorm(0.975)^2 / (c(50, 100, 200) + qnorm(0.975)^2)
  expect_equal(confint(fit), cbind(0, wilson), ignore_attr = TRUE)
  by_hand <- c(-sqrt(sum((wilson[-2] / 2)^2)), wilson[[2]])
  expect_equal(c(confint(fit, what = toy_contrast)), by_hand, tolerance = 1e-6)
  expect_identical(tidy(fit, toy_contrast)$p.value, 1)
})

test_that("a three-input comparison of ample records has the limits of its own replicates", {
  fit <- paper_fit(y ~ 1, fixed_records(3000), abc(), replicates = 300, seed = 1)
  expect_equal(
    confint(fit, what = toy_contrast), confint(fit, what = toy_contrast, interval = "normal"),
    tolerance = 1e-3
  )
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
  expect_named(as.data.frame(fit, what = toy_ratios), names(as.data.frame(fit)))
})

test_that("a toy comparison gets the delta method under an analytic variance", {
  skip_if_not_installed("survey")
  records <- transform(fixed_records(300), y = y + 5)
  fit <- paper_fit(y ~ 1, records, abc(), weights = "w", strata = "part", method = "sandwich")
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
  fit <- paper_fit(y ~ 1, fixed_records(50), abc(), replicates = 10, seed = 1)
  fit$variance$replicates$dual <- fit$variance$replicates$dual[, -1]
  expect_told(coef(fit), "stored")
  areas <- tiny_areas()
  areas$geoid <- areas$geoid[-1]
  expect_told(race_bisg("name", "geoid", surnames = tiny_names(), areas = areas), "stored")
  names <- tiny_names()
  names$counts <- names$counts[-1, ]
  expect_told(race_bisg("name", "geoid", surnames = names, areas = tiny_areas()), "stored")
})
