all_comparisons <- c("gaps", "ratios", "odds_ratios", "standardized_gaps")

test_that("each comparison is its definition", {
  records <- driven_records(400)
  fit <- paper_fit(hit ~ 1, records, abc(), weights = "w", replicates = 50, seed = 1)
  mass <- colSums(records[1:3] * records$w)
  total <- colSums(records[1:3] * records$w * records$hit)
  mean <- total / mass
  spread <- sqrt(cov.wt(cbind(records$hit + 0), records$w, method = "ML")$cov * 400 / 399)
  expected <- list(
    ratios = mean[-1] / mean[[1]], odds_ratios = exp(qlogis(mean[-1]) - qlogis(mean[[1]])),
    standardized_gaps = (mean[-1] - mean[[1]]) / c(spread), shares = mass / sum(mass),
    counts = mass, totals = total
  )
  withr::local_pdf(NULL)
  for (what in names(expected)) {
    expect_equal(coef(fit, what), expected[[what]])
    table <- as.data.frame(fit, what)
    expect_equal(plot(fit, what)$data$estimate[seq_len(nrow(table))], table$estimate)
    expect_named(table, c(result_columns, "p.value"))
    expect_identical(anyNA(table$p.value), !what %in% all_comparisons)
    expect_equal(diag(vcov(fit, what)), apply(replicates(fit, what), 2, var))
    expect_equal(confint(fit, what = what), cbind(table$conf.low, table$conf.high),
                 ignore_attr = TRUE)
  }
})

test_that("NHANES's ratios, totals, counts and shares are those of survey", {
  skip_if_not_installed("survey")
  people <- transform(nhanes(), sick = as.numeric(Diabetes == "Yes"), one = 1)
  design <- survey::svydesign(~SDMVPSU, strata = ~SDMVSTRA, weights = ~WTINT2YR, nest = TRUE,
                              data = people)
  design <- subset(design, Age >= 60 & !is.na(sick))
  run <- function(...) {
    paper_fit(
      sick ~ 1, people, race_fixed("Race1"), reference = "White", weights = "WTINT2YR",
      cluster = "SDMVPSU", strata = "SDMVSTRA", subset = Age >= 60, missing = "omit", ...
    )
  }
  means <- survey::svyby(~sick, ~Race1, design, survey::svymean, covmat = TRUE)
  others <- lapply(names(coef(means))[1:4], as.name)
  contrast <- function(f) survey::svycontrast(means, lapply(others, f))
  peers <- list(
    ratios = contrast(function(own) bquote(.(own) / White)),
    odds_ratios = contrast(function(own) bquote(.(own) / (1 - .(own)) / White * (1 - White))),
    totals = survey::svyby(~sick, ~Race1, design, survey::svytotal),
    counts = survey::svytotal(~Race1, design), shares = survey::svymean(~Race1, design)
  )
  sandwich <- run(method = "sandwich")
  bootstrap <- run(seed = 1, replicates = 2000)
  for (what in names(peers)) {
    expect_equal(tidy(sandwich, what)$estimate, as.vector(coef(peers[[what]])), tolerance = 1e-10)
    se <- unname(c(survey::SE(peers[[what]])))
    expect_equal(tidy(sandwich, what)$std.error, se, tolerance = 1e-8)
  }
  # An odds ratio is too far from linear here for the two methods to agree.
  for (what in setdiff(names(peers), "odds_ratios")) {
    expect_equal(tidy(bootstrap, what)$std.error, tidy(sandwich, what)$std.error, tolerance = 0.06)
  }
})

test_that("the sandwich has the derivatives of every part in the weights and the logit", {
  training <- trained_sample(300, 1)
  records <- transform(trained_sample(80, 2), z = replace(x^2, 1:5, NA), k = rev(x))
  model <- race_logit(race ~ x, training)
  run <- function(...) {
    paper_fit(
      cbind(y, z, f) ~ part, records, model, reference = "rest", controls = ~ k + x,
      combine = list(last = "u"), missing = "omit", family = "gaussian", ...
    )
  }
  fit <- silently(run(weights = "w", method = "sandwich"))
  problem <- fitted_problem(fit, records)
  slope <- function(changed) {
    at <- function(step) point_estimate(changed(problem, step))$estimate
    (at(1e-6) - at(-1e-6)) / 2e-6
  }
  scores <- vapply(1:80, function(i) {
    slope(function(x, step) within(x, records$weight[i] <- records$weight[i] * (1 + step)))
  }, fit$statistics$estimate)
  single <- tcrossprod(scores - rowMeans(scores))
  expect_equal(fit$variance$covariance$single, single, tolerance = 1e-6)
  slopes <- vapply(1:4, function(j) {
    slope(function(x, step) within(x, source$training$beta[j] <- source$training$beta[j] + step))
  }, fit$statistics$estimate)
  added <- linear_logit(problem$source)$covariance(t(slopes))
  expect_equal(fit$variance$covariance$dual, single + added, tolerance = 1e-6)
})

test_that("a p-value is the level at which the interval reaches no disparity", {
  allow_warnings("no_ratio")
  records <- transform(driven_records(300), rare = x > 1.6, y = exp(x + 0.3 * a))
  designs <- list(list(), list(cluster = "stratum"), list(method = "sandwich"),
                  list(controls = ~w), list(interval = "normal"), list(interval = "percentile"))
  for (design in designs) {
    arguments <- list(cbind(y, hit, rare) ~ 1, records, abc(), seed = 1, replicates = 400)
    fit <- silently(do.call(paper_fit, c(arguments, design)))
    for (what in all_comparisons) {
      table <- silently(tidy(fit, what))
      null <- as_comparison(what)$null
      expect_identical(table$p.value < 0.05, table$conf.low > null | table$conf.high < null)
      for (row in utils::head(which(table$p.value > 0.02 & table$p.value < 0.9), 2)) {
        excludes <- function(factor) {
          limits <- silently(confint(fit, row, 1 - factor * table$p.value[[row]], what))
          limits[[1]] > null || limits[[2]] < null
        }
        expect_identical(c(excludes(1.001), excludes(0.999)), c(TRUE, FALSE))
      }
    }
  }
})

test_that("equal means, or means that differ only by rounding, have a p-value of 1", {
  records <- data.frame(race = rep(c("a", "b"), c(100, 50)), half = c(TRUE, FALSE), all = TRUE)
  run <- function(formula, ...) paper_fit(formula, records, race_fixed("race"), seed = 1, ...)
  for (interval in interval_kinds) {
    for (what in c("gaps", "ratios")) {
      expect_gt(min(tidy(run(cbind(half, all) ~ 1, interval = interval), what)$p.value), 0.9)
    }
  }
  records$x <- sin(1:150) + (records$race == "b")
  expect_told(fit <- run(I(3 + 0.37 * x) ~ 1, controls = ~x), "no_width")
  expect_identical(tidy(fit, "gaps")$p.value, 1)
})

test_that("a ratio of rates has Donner and Zou's limits, also without events", {
  records <- data.frame(race = rep(c("a", "b", "c"), c(400, 100, 50)), y = FALSE)
  records$y[c(1:120, 401:412)] <- TRUE
  fit <- paper_fit(y ~ 1, records, race_fixed("race"), method = "sandwich")
  wilson <- function(x, n) c(suppressWarnings(prop.test(x, n, correct = FALSE))$conf.int)
  base <- wilson(120, 400)
  by_hand <- function(rate, own, side) {
    distance <- function(r) sqrt((rate - own[side])^2 + r^2 * (0.3 - base[3 - side])^2)
    uniroot(function(r) rate - r * 0.3 + c(-1, 1)[side] * distance(r), c(0, 9), tol = 1e-12)$root
  }
  limits <- confint(fit, what = "ratios")
  expect_equal(limits["b", ], sapply(1:2, by_hand, rate = 0.12, own = wilson(12, 100)),
               tolerance = 1e-6, ignore_attr = TRUE)
  expect_equal(limits["c", ], c(0, by_hand(0, wilson(0, 50), 2)), tolerance = 1e-6,
               ignore_attr = TRUE)
  inverse <- paper_fit(y ~ 1, records, race_fixed("race"), reference = "c", method = "sandwich")
  expect_equal(confint(inverse, "a", what = "ratios"), 1 / limits["c", 2:1], tolerance = 1e-6,
               ignore_attr = TRUE)
  expect_equal(confint(fit, "c", what = "shares")[[2]], wilson(50, 550)[[2]], tolerance = 0.005)
  expect_equal(confint(fit, what = "counts"), 550 * confint(fit, what = "shares"))
})

test_that("every comparison's interval covers, with few records and rare events", {
  skip_long_simulation()
  withr::local_seed(1)
  rate <- c(a = 0.1, b = 0.04)
  overall <- sum(rate * c(0.75, 0.25))
  truth <- list(
    ratios = 0.4, odds_ratios = exp(diff(qlogis(rate))), shares = 0.25, counts = 75, totals = 3,
    standardized_gaps = -0.06 / sqrt(overall * (1 - overall))
  )
  covered <- replicate(150, {
    race <- sample(c("a", "b"), 300, TRUE, c(0.75, 0.25))
    records <- data.frame(race, y = runif(300) < rate[race])
    fit <- paper_fit(y ~ 1, records, race_fixed("race"), method = "sandwich")
    mapply(function(what, x) prod(confint(fit, "b", what = what) - x) <= 0, names(truth), truth)
  })
  expect_gt(min(rowMeans(covered)), 0.89)
})

test_that("ratios that have no meaning are NA, with a warning", {
  fit <- paper_fit(y ~ 1, transform(fixed_records(200), y = y - 1), abc(), seed = 1)
  expect_told(ratios <- tidy(fit, "ratios"), "no_ratio")
  expect_true(all(is.na(ratios[c("estimate", "std.error", "conf.low", "conf.high", "p.value")])))
  expect_told(coef(fit, "odds_ratios"), "no_ratio")
})

test_that("merged groups and everyone else are their members' means, averaged by count", {
  records <- transform(driven_records(600), d = b + c)
  merged <- list(first = c("b", "c"))
  two <- paper_fit(y ~ part, records, race_fixed(c(a = "a", first = "d")), seed = 1, controls = ~x)
  fit <- paper_fit(y ~ part, records, abc(), seed = 1, controls = ~x, combine = merged)
  expect_equal(summary(fit)[-1], summary(two)[-1])
  rest <- paper_fit(hit ~ 1, records, abc(), reference = "rest", seed = 1)
  two <- paper_fit(hit ~ 1, records, abc(), reference = "first", seed = 1, combine = merged)
  for (what in all_comparisons) expect_equal(tidy(rest, what)[1, ], tidy(two, what))
  expect_output(print(rest), "Gaps to everyone else")
  for (estimator in list("threshold", estimator_within("area"), "birdie")) {
    plain <- point(cbind(hit, y) ~ 1, records, estimator)
    fit <- point(cbind(hit, y) ~ 1, records, estimator, combine = list(ab = c("a", "b")))
    totals <- matrix(coef(plain, "totals"), 3)
    expect_equal(colSums(totals), unname(colSums(records[c("hit", "y")])), tolerance = 1e-6)
    expect_equal(unname(coef(fit, "totals")), c(rbind(totals[3, ], colSums(totals[1:2, ]))))
    expect_identical(c(fit$groups, fit$reference), c("c", "ab", "ab"))
  }
  shares <- weighted_statistic(function(data, p, w) colSums(p * w) / sum(w))
  expect_equal(coef(point(y ~ 1, records, shares, combine = merged))[["first"]], mean(records$d))
  expect_told(point(y ~ 1, records, shares, reference = "rest"), "argument")
  expect_told(coef(point(y ~ 1, records, shares), "totals"), "argument")
})

test_that("a bad `combine` is refused", {
  run <- function(combine) point(y ~ 1, fixed_records(20), "weighted", combine = combine)
  expect_told(run(c("a", "b")), "argument")
  expect_told(run(list(c("a", "b"))), "argument")
  expect_told(run(list(x = c("a", "z"))), "argument")
  expect_told(run(list(x = c("a", "b"), y = "b")), "argument")
  expect_told(run(list(c = c("a", "b"))), "argument")
  expect_told(run(list(all = c("a", "b", "c"))), "argument")
})

test_that("a subgroup keeps the name of a later column", {
  records <- transform(fixed_records(100), term = part, p.value = stratum > 4)
  table <- tidy(paper_fit(y ~ term + p.value, records, abc(), replicates = 20, seed = 1), "gaps")
  expect_setequal(table$term, c("n", "s"))
  expect_identical(utils::tail(names(table), 2), c("p.value.1", "term.1"))
})
