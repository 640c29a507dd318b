# A subgroup's results owe nothing to another's outcomes, controls or weights.

in_subgroup <- function(fit, part = "n", what = "means") {
  table <- as.data.frame(fit, what)
  table[table$part == part, c("estimate", "std.error", "std.error.single")]
}

# Each changes only the subgroup "s".
upheavals <- function(records) {
  other <- records$part == "s"
  changed <- function(...) {
    new <- transform(records, ...)
    new[!other, ] <- records[!other, ]
    new
  }
  outlier <- 999999999 * (seq_along(other) == which(other)[[1]])
  list(
    scale = changed(y = 1e6 * y, x = x / 1e6, hit = 1000 * hit, count = 2.5 * count),
    level = changed(y = y + 1e7, x = x + 1e8, hit = hit + 5, count = count + 100),
    outlier = changed(y = y + outlier, x = x + outlier, count = count + outlier),
    weights = changed(w = 3000 * w)
  )
}

# The correction for sorting takes a subgroup's make-up from the whole file, and so its weights.
expect_unmoved <- function(records, fit) {
  changed <- upheavals(records)
  for (sorting in c(TRUE, FALSE)) {
    calm <- in_subgroup(fit(records, sorting = sorting))
    for (data in changed[(names(changed) == "weights") != sorting]) {
      testthat::expect_equal(in_subgroup(fit(data, sorting = sorting)), calm, tolerance = 1e-9)
    }
  }
}

two_subgroups <- function(seed) {
  records <- partly_known(900, seed)
  records$count <- withr::with_seed(seed, rpois(900, 1 + records$b) %% 4)
  transform(records, hit = 1 * hit, place = area %% 3, y = y + x)
}

test_that("another subgroup's scale, level and weights move no estimator's means or errors", {
  allow_warnings("few_draws", "skewed", "small_cells")
  records <- two_subgroups(1)
  estimators <- c(every_estimator(), list(
    estimator_ols("place"), estimator_within("place"), estimator_birdie(cells = "place"),
    estimator_birdie(covariates = ~x), estimator_birdie(algorithm = "gibbs", draws = 50)
  ))
  for (estimator in estimators) {
    formula <- cbind(y, hit, count) ~ part
    if (!is.null(as_estimator(estimator)$covariates)) formula <- cbind(y, count) ~ part
    expect_unmoved(
      records, function(data, ...) seeded(formula, data, estimator, weights = "w", ...)
    )
  }
})

test_that("nor do they move adjusted means, with values omitted or under the sandwich", {
  records <- two_subgroups(2)
  records$y[c(TRUE, logical(9))] <- NA
  records <- records[order(records$part != "s"), ]
  adjusting <- Filter(function(x) can(as_estimator(x), "memberships"), every_estimator()[1:8])
  cases <- c(lapply(adjusting, list), list(list("weighted", method = "sandwich")))
  for (case in cases) {
    expect_unmoved(records, function(data, ...) {
      options <- list(
        weights = "w", controls = ~ I(x) + kind, missing = "omit", family = "gaussian", ...
      )
      do.call(seeded, c(list(cbind(y, hit) ~ part, data), case, options))
    })
  }
})

test_that("nor do they with BISG's redraws, in float or double lanes", {
  allow_warnings("skewed")
  records <- transform(tiny_records(800), part = c("n", "s"), x = rev(y), hit = 0, count = 0)
  for (estimator in c("weighted", "within")) {
    expect_unmoved(records, function(data, ...) {
      seeded(y ~ part, data, estimator, race = tiny_model(TRUE), weights = "w", shares = "areas",
             ...)
    })
  }
})

test_that("BIRDiE gives a subgroup what it gives those records alone", {
  records <- two_subgroups(3)
  alone <- records[records$part == "s", ]
  for (estimator in list("birdie", estimator_birdie("mixed", "place"))) {
    fit <- point(hit ~ part, records, estimator, sorting = FALSE)
    own <- point(hit ~ 1, alone, estimator)
    expect_equal(in_subgroup(fit, "s")$estimate, unname(coef(own)))
    cells <- birdie_cells(fit)
    expect_equal(cells[cells$part == "s", -2], birdie_cells(own), ignore_attr = TRUE)
    updated <- birdie_probabilities(fit, records)[records$part == "s", ]
    expect_equal(updated, birdie_probabilities(own, alone), ignore_attr = TRUE)
  }
  expect_equal(birdie_model(fit)$sigma["s", ], birdie_model(own)$sigma)
  expect_equal(
    birdie_model(fit)$coefficients["s:(Intercept)", , ], birdie_model(own)$coefficients[1, , ]
  )
})

test_that("BIRDiE takes subgroups with one record, one value or no weight", {
  allow_warnings("few_records", "no_width", "small_cells", "undefined", "undefined_replicates")
  records <- two_subgroups(4)
  records$part[1:7] <- rep(c("one", "same", "unweighted"), c(1, 3, 3))
  records$y[2:4] <- 7
  records$w[5:7] <- 0
  for (estimator in list("birdie", estimator_birdie(covariates = ~x))) {
    fit <- seeded(y ~ part, records, estimator, weights = "w")
    expect_equal(in_subgroup(fit, "one")$estimate, rep(records$y[[1]], 3))
    expect_identical(in_subgroup(fit, "same")$estimate, rep(7, 3))
    expect_identical(in_subgroup(fit, "unweighted")$estimate, rep(NA_real_, 3))
  }
})

test_that("an outcome that is constant in a subgroup has no gaps there, by any interval", {
  allow_warnings("no_width", "percentile_misfit", "percentile_shift")
  records <- two_subgroups(5)
  records$y[records$part == "n"] <- 1234.5678
  records$kind[records$part == "n"] <- "1"
  for (estimator in every_estimator()[1:8]) {
    for (interval in interval_kinds) {
      fit <- seeded(
        cbind(y, kind) ~ part, records, estimator, weights = "w", interval = interval,
        reference = "rest"
      )
      gaps <- as.data.frame(fit, "gaps")
      expect_identical(unique(gaps$estimate[gaps$part == "n"]), 0)
      expect_identical(unique(gaps$p.value[gaps$part == "n"]), 1)
    }
  }
})

test_that("powers of a year are controls like any others, and true collinearity is still refused", {
  records <- two_subgroups(6)
  records$year <- 2015 + records$cluster %% 8
  records$y <- records$y + (records$year - 2018)^3 / 10
  for (estimator in c("weighted", "within")) {
    raw <- seeded(y ~ part, records, estimator, controls = ~ year + I(year^2) + I(year^3))
    centred <- seeded(y ~ part, records, estimator, controls = ~ poly(year, 3))
    expect_equal(as.data.frame(raw, "gaps"), as.data.frame(centred, "gaps"), tolerance = 1e-6)
  }
  quartic <- ~ poly(year, 4, raw = TRUE)
  known <- point(y ~ 1, records, "weighted", race_fixed("race"), controls = quartic)
  peer <- coef(lm(y ~ race + poly(year, 4), records))[2:3]
  expect_equal(coef(known, "gaps"), peer, tolerance = 1e-6, ignore_attr = TRUE)
  expect_told(
    point(y ~ 1, records, "weighted", controls = ~ year + I(year^2) + I((year - 2000.1)^2)),
    "model"
  )
})
