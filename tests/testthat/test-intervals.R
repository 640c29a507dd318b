known_race <- function(race, ...) data.frame(a = race == "a", b = race == "b", ...)
ab <- function() race_fixed(c("a", "b"))
analytic <- function(formula, data, race = ab(), ...) {
  silently(paper_fit(formula, data, race, method = "sandwich", ...))
}
wilson <- function(x, n) c(suppressWarnings(prop.test(x, n, correct = FALSE))$conf.int)

# The share of `repetitions` calls of `limits()` that cover `truth`, row by row.
coverage <- function(repetitions, truth, limits) {
  withr::local_seed(1)
  rowMeans(replicate(repetitions, {
    x <- limits()
    x[, 1] <= truth & truth <= x[, 2]
  }))
}

both <- function(fit) rbind(confint(fit), confint(fit, what = "gaps"))

test_that("with known race, rates get Wilson's limits and gaps Newcombe's published ones", {
  # Examples (a), (c) and (e) of Newcombe (1998), Table II, method 10.
  cases <- list(
    c(56, 70, 48, 80, 0.0524, 0.3339), c(6, 7, 2, 7, 0.0582, 0.8062),
    c(0, 10, 0, 20, -0.1611, 0.2775)
  )
  for (x in cases) {
    events <- c(seq_len(x[2]) <= x[1], seq_len(x[4]) <= x[3])
    fit <- analytic(y ~ 1, known_race(rep(c("b", "a"), x[c(2, 4)]), y = events))
    expect_equal(confint(fit), rbind(wilson(x[3], x[4]), wilson(x[1], x[2])), ignore_attr = TRUE)
    expect_equal(round(c(confint(fit, what = "gaps")), 4), x[5:6])
  }
})

test_that("a rate is the same as a logical, a factor or any two numbers, with any spare rows", {
  records <- transform(fixed_records(200), hit = y > 2.5)
  limits <- function(formula, data = records) confint(analytic(formula, data, abc(), weights = "w"))
  expected <- limits(hit ~ 1)
  expect_equal(limits(factor(hit) ~ 1)[4:6, ], expected, ignore_attr = TRUE)
  expect_equal((limits(I(1 + 100 * hit) ~ 1) - 1) / 100, expected)
  spare <- rbind(transform(records, hit = as.numeric(hit)), transform(records[1, ], hit = 9, w = 0))
  expect_equal(limits(hit ~ 1, spare), expected)
})

test_that("weights enter a rate's limits through Kish's size, or the standard error", {
  records <- transform(fixed_records(900), hit = seq_len(900) %% 15 == 0)
  out <- as.data.frame(analytic(hit ~ 1, records, abc(), weights = "w"))
  weight <- records$w * as.matrix(records[1:3])
  kish <- colSums(weight)^2 / colSums(weight^2)
  size <- pmin(kish, out$estimate * (1 - out$estimate) / out$std.error^2)
  expected <- t(mapply(wilson, out$estimate * size, size))
  expect_equal(cbind(out$conf.low, out$conf.high), expected, ignore_attr = TRUE)
})

test_that("few records or clusters get Student's interval", {
  y <- c(-2, -1, 0, 1, 2)
  records <- known_race(rep(c("a", "b"), c(5, 40)), y = c(y, -19.5:19.5))
  expect_equal(c(confint(analytic(y ~ 1, records), "a")), c(t.test(y)$conf.int))
  clustered <- known_race(rep(c("a", "b"), 50), g = rep(1:5, each = 20))
  clustered$y <- y[clustered$g] + rep(c(-3, -3, 3, 3), 25)
  expect_equal(c(confint(analytic(y ~ 1, clustered, cluster = "g"), "a")), c(t.test(y)$conf.int))
})

test_that("a subgroup inside one cluster has no standard error, under every design", {
  records <- transform(fixed_records(300), part = ifelse(cluster == 1, "one", "rest"), hit = y > 1)
  kept <- outer(records$cluster, 1:30, `!=`)
  jackknife <- replicate_weights("w", records$w * kept, scale = 29 / 30)
  designs <- list(
    list(cluster = "cluster"), list(cluster = "cluster", method = "sandwich"),
    list(weights = jackknife)
  )
  for (design in designs) {
    call <- c(list(cbind(y, hit) ~ part, records, abc(), replicates = 50, seed = 1), design)
    run <- collect_warnings(do.call(paper_fit, call))
    expect_match(run$warnings, "no standard error: y:one:a", all = FALSE)
    gaps <- as.data.frame(run$value, "gaps")
    expect_identical(is.na(gaps$std.error), gaps$part == "one")
    expect_identical(is.na(gaps$conf.low), gaps$part == "one")
  }
})

test_that("each estimator's linear weights are its response to each record's outcome", {
  allow_warnings("small_cells")
  records <- transform(driven_records(40), half = seq_len(40) > 20, cell = seq_len(40) %% 3)
  records$cell[1:2] <- 9
  records[paste0("e", 1:40)] <- as.data.frame(diag(40))
  each_record <- reformulate("half", str2lang(paste0("cbind(", toString(paste0("e", 1:40)), ")")))
  regressions <- list("linear", "within", estimator_ols("cell"), estimator_birdie(cells = "cell"))
  for (estimator in c("weighted", "threshold", regressions)) {
    fit <- silently(
      point(each_record, records, estimator, weights = "w", cluster = "stratum", sorting = FALSE)
    )
    problem <- fitted_problem(fit, records, replicates = 1)
    stand_in <- problem$blocks[[1]]$estimator$stand_in
    stand_ins <- if (!is.null(stand_in)) list(stand_in)
    a <- matrix(fit_means(problem, estimators = stand_ins)$parts$mean, 6)
    gap <- a - a[c(1, 1, 1, 4, 4, 4), ]
    by_cluster <- function(x) rowsum(t(x), records$stratum)
    expected <- rbind(
      absolute = rowSums(abs(a)), square = rowSums(a^2), fourth = rowSums(a^4),
      own = rowSums(a^2 * t(records[c(1:3, 1:3)])), gap_square = rowSums(gap^2),
      cluster_square = colSums(by_cluster(abs(a))^2),
      cluster_fourth = colSums(by_cluster(abs(a))^4),
      total_square = colSums(by_cluster(a)^2), gap_total_square = colSums(by_cluster(gap)^2)
    )
    found <- matrix(problem$means$weights$powers[rownames(expected), 1:3, , 1], nrow(expected))
    expect_equal(found, expected, tolerance = 1e-6, ignore_attr = TRUE)
  }
})

loan_probabilities <- function(n) {
  records <- simulated_loans[1:n, ]
  cbind(records, quietly(predict(race_bisg("surname", "zip"), records)))
}

test_that("rare outcomes and few records are covered, for every group and gap", {
  skip_long_simulation()
  race <- race_fixed(census_groups)
  records <- loan_probabilities(2000)
  truth <- function(mean) rep(c(mean, 0), 6:5)
  rare <- coverage(300, truth(0.005), function() {
    both(analytic(y ~ 1, transform(records, y = runif(2000) < 0.005), race))
  })
  few <- coverage(300, truth(0), function() {
    both(analytic(y ~ 1, transform(records[1:300, ], y = rnorm(300)), race))
  })
  clusters <- coverage(300, truth(0), function() {
    data <- transform(records[1:500, ], g = 1:5, y = rnorm(500) + rnorm(5))
    both(analytic(y ~ 1, data, race, cluster = "g"))
  })
  expect_gt(min(rare, few, clusters), 0.9)
  expect_lt(max(median(few), median(clusters)), 0.98)
  # Most groups expect under one event, so coverage moves in large steps.
  expect_lt(median(rare), 0.99)
})

test_that("an amount gets gamma limits, on the coefficient of variation of everyone", {
  allow_warnings("skewed")
  withr::local_seed(1)
  records <- known_race(rep(c("a", "b"), c(3000, 6)), y = c(qlnorm(ppoints(3000)), 6:11 / 10))
  shape <- 6 / (sd(records$y) / mean(records$y))^2
  expected <- 0.85 * shape / qgamma(c(0.975, 0.025), shape)
  expect_equal(c(confint(analytic(y ~ 1, records), "b")), expected, tolerance = 0.02)
  counts <- known_race(rep(c("a", "b"), c(3000, 100)), y = c(rpois(3000, 0.5), numeric(100)))
  expect_equal(c(confint(analytic(y ~ 1, counts), "b")), c(0, 1.96^2 / 100), tolerance = 0.1)
})

test_that("skewed outcomes are covered without waste, and a lower mean is found", {
  skip_long_simulation()
  race <- race_fixed(census_groups)
  records <- loan_probabilities(2000)
  draws <- list(
    function() rlnorm(2000), function() rlnorm(2000) * (runif(2000) < 0.3) / 0.3,
    function() 2 * exp(0.5) - rlnorm(2000)
  )
  for (draw in draws) {
    covered <- coverage(200, rep(c(exp(0.5), 0), 6:5), function() {
      both(analytic(y ~ 1, transform(records, y = draw()), race))
    })
    expect_gt(min(covered), 0.89)
    expect_lt(median(covered), 0.985)
  }
  missed <- coverage(100, 0, function() {
    lower <- transform(records, y = rlnorm(2000) * exp(-0.5 * (race == "api")))
    confint(analytic(y ~ 1, lower, race), what = "gaps")
  })
  expect_lt(missed[["api"]], 0.6)
})

test_that("limits stay in the possible range for every estimator, and estimates need not", {
  allow_warnings("mismatch")
  records <- cbind(tiny_records(400), partly_known(400)["said"], hit = 1:400 %% 80 == 0)
  records$said[records$said == "c"] <- "b"
  records$hit <- records$hit & records$name %in% "ASH"
  estimates <- NULL
  for (estimator in every_estimator()[1:8]) {
    fit <- seeded(cbind(hit, !hit) ~ 1, records, estimator, race = tiny_model(), replicates = 50)
    limits <- confint(fit)
    expect_true(all(limits >= 0 & limits <= 1 & limits[, 2] - limits[, 1] > 0.005))
    estimates <- c(estimates, coef(fit))
  }
  expect_lt(min(estimates), 0)
})

test_that("doubtful estimates are named, and those with ample data are not", {
  race <- race_fixed(census_groups)
  records <- withr::with_seed(1, transform(loan_probabilities(5000), income = rlnorm(5000)))
  run <- function(formula, data) paper_fit(formula, data, race, replicates = 20, seed = 1)
  expect_silent(run(cbind(rate, approved) ~ 1, records))
  warnings <- collect_warnings(run(income ~ 1, records[1:600, ]))$warnings
  expect_match(warnings, "so skewed.*aian", all = FALSE)
  expect_no_match(warnings, "white")
})

test_that("the summary counts each group's members and events, whatever the weights", {
  records <- transform(fixed_records(200), hit = y > 2)
  table <- summary(analytic(cbind(hit, y) ~ 1, records, abc(), weights = "w"))$diagnostics
  p <- unname(as.matrix(records[1:3]))
  expect_equal(table$expected.count, rep(colSums(p), 2))
  expect_equal(table$expected.events, c(colSums(p * records$hit), NA, NA, NA))
})

test_that("a group without events borrows the other groups' correlation within clusters", {
  records <- known_race(rep(c("a", "b"), c(900, 100)), g = rep(1:50, each = 20))
  fit <- analytic(g <= 5 ~ 1, records, cluster = "g")
  expect_equal(c(confint(fit, "b")), wilson(0, 5))
  expect_identical(coef(fit)[["b"]], 0)
  expect_gt(confint(fit, what = "gaps")[[2]], 0)
})

test_that("skew in the clusters, or in one small group, is covered or named", {
  skip_long_simulation()
  limits <- function(data, ...) {
    run <- collect_warnings(paper_fit(y ~ 1, data, ab(), method = "sandwich", ...))
    out <- confint(run$value)
    if (any(grepl("so skewed.*: (a, )?b[.]", run$warnings))) out["b", ] <- c(-Inf, Inf)
    out
  }
  g <- rep(1:50, each = 20)
  clusters <- coverage(700, exp(0.5), function() {
    y <- rnorm(1000) + rlnorm(50)[g]
    limits(known_race(rep(c("a", "b"), c(900, 100)), g, y), cluster = "g")
  })
  own <- coverage(700, exp(1.125), function() {
    y <- c(rnorm(980, exp(1.125), 5), rlnorm(20, 0, 1.5))
    limits(known_race(rep(c("a", "b"), c(980, 20)), y))
  })
  expect_gt(min(clusters, own), 0.9)
})

test_that("a number that occurs once does not make an outcome a rate", {
  records <- known_race(c("a", "b"), y = c(3.2, 7.7))
  expect_told(fit <- paper_fit(y ~ 1, records, ab(), method = "sandwich"), "lone")
  expect_true(all(is.na(confint(fit))))
})

test_that("a rate's exact coverage has no dip where one or two events are unlikely", {
  limits <- t(vapply(0:12, function(events) {
    hit <- c(seq_len(200) <= events, rep(0:1, 5))
    confint(analytic(hit ~ 1, known_race(rep(c("a", "b"), c(200, 10)), hit)))["a", ]
  }, numeric(2)))
  expect_equal(limits[[2, 1]], -log(0.95) / 200)
  exact <- vapply(seq(0.0001, 0.02, 0.0001), function(rate) {
    sum(dbinom(0:12, 200, rate)[limits[, 1] <= rate & rate <= limits[, 2]])
  }, 0)
  expect_gt(min(exact), 0.92)
})

test_that("every comparison's limits hold its estimate, however few units carry it", {
  allow_warnings("few_records", "skewed")
  withr::local_seed(1)
  for (i in 1:15) {
    records <- known_race(c("a", "b"), y = rlnorm(24, 0, 1.5) - i %% 2, w = rlnorm(24, 0, 1.5))
    records$g <- rep(1:3, c(2, 6, 16))
    fit <- analytic(y ~ 1, records, weights = "w", cluster = if (i %% 3 == 0) "g")
    for (what in c("shares", "counts", "totals", "standardized_gaps", if (i %% 2 == 0) "ratios")) {
      out <- silently(as.data.frame(fit, what))
      expect_true(all(out$conf.low <= out$estimate & out$estimate <= out$conf.high))
    }
  }
})

test_that("a loss gets the limits of the amount that it is the negative of", {
  withr::local_seed(1)
  records <- known_race(c("a", "b"), y = rlnorm(100) * (runif(100) < 0.7))
  limits <- function(formula) unname(confint(analytic(formula, records)))
  expect_equal(limits(I(-y) ~ 1), -limits(y ~ 1)[, 2:1])
})

test_that("a few far records widen only their own group's interval", {
  allow_warnings("skewed")
  withr::local_seed(1)
  people <- data.frame(race = rep(c("a", "b", "c"), c(3000, 500, 60)), x = rnorm(3560))
  people$income <- rlnorm(3560, 11 + people$x / 5, 0.4)
  mean_of <- function(data, p, w) colSums(p * w * data$income) / colSums(p * w)
  widths <- function(far, ...) {
    people$income[seq_along(far)] <- far
    fit <- silently(paper_fit(income ~ 1, people, race_fixed("race"), ..., seed = 1))
    unname(confint(fit)[, 2] - confint(fit)[, 1])
  }
  for (far in list(5e8, -5e8, c(2e7, 1e8, 3e8, 6e8))) {
    expect_equal(widths(far)[2:3], widths(NULL)[2:3], tolerance = 0.15)
    expect_gt(widths(far)[[1]], max(abs(far)) / 3000 * 3)
  }
  own <- weighted_statistic(mean_of, kind = "non-negative")
  expect_equal(widths(5e8, own)[[2]], widths(NULL, own)[[2]], tolerance = 0.15)
})

test_that("far records that a control explains do not widen an adjusted gap", {
  withr::local_seed(1)
  people <- data.frame(race = c("a", "b"), loan = rlnorm(3000, 12, 1.3))
  people$fee <- 500 + people$loan / 100 + rnorm(3000, 0, 50)
  fit <- silently(paper_fit(fee ~ 1, people, race_fixed("race"), controls = ~loan, seed = 1))
  by_lm <- confint(lm(fee ~ race + loan, people))["raceb", ]
  expect_equal(diff(c(confint(fit, what = "gaps"))), unname(diff(by_lm)), tolerance = 0.2)
})
