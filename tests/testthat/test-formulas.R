# Formulas and identifiers, wherever an argument takes them.

formula_records <- function() {
  records <- partly_known(600)
  withr::with_seed(3, transform(
    records, chance = runif(600, 0.05, 1), code = paste0(area %% 4, "-", cluster),
    gappy = replace(area %% 3, 1:90, NA)
  ))
}

test_that("a formula for weights, clusters or strata equals its precomputed column", {
  records <- transform(
    formula_records(), inverse = 1 / chance, prefix = substr(code, 1, 1), pair = cluster %/% 2
  )
  for (estimator in every_estimator()) {
    computed <- seeded(
      y ~ 1, records, estimator, weights = ~ I(1 / chance), cluster = ~ I(cluster %/% 2),
      strata = ~ substr(code, 1, 1)
    )
    given <- seeded(
      y ~ 1, records, estimator, weights = "inverse", cluster = "pair", strata = "prefix"
    )
    expect_identical(as.data.frame(computed), as.data.frame(given))
  }
  fit <- point(y ~ 1, records, "weighted", weights = ~ w / chance)
  expect_equal(coef(fit)[["a"]], with(records, weighted.mean(y, a * w / chance)))
})

test_that("a formula for cells equals its precomputed columns, and addNA() makes a cell", {
  allow_warnings("small_cells")
  records <- transform(formula_records(), prefix = substr(code, 1, 1), filled = addNA(gappy))
  for (make in list(estimator_ols, estimator_within, function(x) estimator_birdie(cells = x))) {
    computed <- seeded(hit ~ 1, records, make(~ substr(code, 1, 1) + addNA(gappy)))
    given <- seeded(hit ~ 1, records, make(c("prefix", "filled")))
    expect_identical(as.data.frame(computed), as.data.frame(given))
    expect_error(point(hit ~ 1, records, make(~gappy)), "~ addNA(gappy)", fixed = TRUE)
  }
  expect_identical(estimator_ols(~ substr(code, 1, 1))$label, "ols within substr(code, 1, 1)")
  expect_equal(
    variance_inflation(abc(), records, ~ substr(code, 1, 1)),
    variance_inflation(abc(), records, "prefix"), ignore_attr = "names"
  )
  records$high <- records$x > 0
  expect_equal(
    coef(point(hit ~ I(x > 0), records, estimator_birdie(given = ~ I(x > 0)))),
    coef(point(hit ~ high, records, estimator_birdie(given = "high")))
  )
  fit <- silently(point(hit ~ 1, records, estimator_birdie(cells = ~ substr(code, 1, 1))))
  both <- silently(point(hit ~ 1, records, estimator_birdie(cells = c("prefix", "part"))))
  expect_equal(coef(silently(birdie_refit(fit, records, "part"))), coef(both))
})

test_that("with a subset, a formula is computed from all the rows, as lm() does it", {
  records <- transform(formula_records(), capped = pmin(w, mean(w)), high = y > median(y))
  records$fifth <- cut(records$x, 5)
  run <- function(estimator, ...) {
    fit <- disparity(hit ~ 1, records, abc(), estimator, ..., subset = x > 0, seed = 1)
    as.data.frame(fit)
  }
  silently(expect_identical(
    run(estimator_ols(~ y > median(y)), weights = ~ pmin(w, mean(w)), cluster = ~ cut(x, 5)),
    run(estimator_ols("high"), weights = "capped", cluster = "fifth")
  ))
  expect_silent(run(estimator_ols(~ ifelse(x > 0, part, NA))))
})

test_that("cells that have changed since a fit was made are noticed", {
  records <- formula_records()
  count <- 2
  fit <- disparity(y ~ 1, records, abc(), estimator_within(~ I(area %% count)), seed = 1)
  count <- 5
  expect_told(add_replicates(fit, records, 4), "stored")
  expect_told(update(fit, level = 0.9), "other_records")
})

test_that("race models and survey weights evaluate their formulas too", {
  records <- transform(
    formula_records(), inverse = 1 / chance, prefix = substr(code, 1, 1), drawn = x > -0.5
  )
  expect_identical(
    race_logit(race ~ x, records, ~ 1 / chance, ~ substr(code, 1, 1))$training,
    race_logit(race ~ x, records, "inverse", "prefix")$training
  )
  learner <- function(...) {
    race_learner(function(data) 0.5, function(model, data) rep(model, nrow(data)), records, ...)
  }
  expect_identical(
    learner(strata = ~ substr(code, 1, 1))$learner$design, learner(strata = "prefix")$learner$design
  )
  factors <- replicate_factors(600, "sdr", 8)
  with_weights <- function(x) vcov(paper_fit(y ~ 1, records, abc(), weights = x))
  expect_identical(
    with_weights(replicate_weights(~ 1 / chance, factors)),
    with_weights(replicate_weights("inverse", factors))
  )
  expect_identical(
    two_phase_weights(
      records, "drawn", ~ substr(code, 1, 1), factors, ~ 1 / chance, post_strata = ~ I(y > 10)
    ),
    two_phase_weights(
      transform(records, high = y > 10), "drawn", "prefix", factors, "inverse", post_strata = "high"
    )
  )
})

test_that("a saved fit evaluates its formulas again, and holds no records", {
  made <- function(records, digits) {
    secret <- "a local object"
    seeded(
      y ~ 1, records, estimator_within(~ substr(code, 1, digits)), weights = ~ chance^-digits,
      cluster = ~ substr(code, 1, digits + 2)
    )
  }
  records <- formula_records()
  fit <- made(records, 1)
  bytes <- serialize(fit, NULL)
  expect_length(c(grepRaw("a local object", bytes), grepRaw(records$code[[1]], bytes)), 0)
  continued <- function(fit) replicates(silently(add_replicates(fit, records, 4)))
  expect_identical(continued(unserialize(bytes)), continued(fit))
  expect_identical(coef(silently(update(unserialize(bytes), data = records))), coef(fit))
})

test_that("terms that mean something else in other models are refused with a way forward", {
  records <- formula_records()
  expect_told(point(y ~ offset(log(w)), records, "weighted"), "argument")
  expect_told(point(y ~ part + stats::offset(w), records, "weighted"), "argument")
  expect_told(point(y ~ 1, records, "within", controls = ~ x + offset(log(w))), "argument")
  expect_told(point(y ~ cluster(area), records, "weighted"), "argument")
  expect_told(estimator_birdie(covariates = ~ x + offset(w)), "argument")
  expect_told(estimator_ols(~ area - 1), "argument")
  expect_told(point(y ~ 1, records, "weighted", cluster = ~ area / 10), "argument")
  expect_told(point(y ~ 1, records, "weighted", weights = w ~ x), "argument")
  expect_told(point(y ~ 1, records, "weighted", weights = ~ 1 / chanse), "argument")
  rate <- point(I(hit / w) ~ 1, records, "weighted", weights = ~w)
  expect_equal(coef(rate)[["a"]], with(records, sum(a * hit) / sum(a * w)))
})

test_that("identifiers give the same result as text, factor, double and integer64", {
  allow_warnings("small_cells")
  skip_if_not_installed("bit64")
  records <- formula_records()
  forms <- function(number) {
    short <- paste0("12345678901234", 10 + number)
    long <- paste0("90000000000000000", 10 + number)
    c(list(short, factor(short), as.double(short)), lapply(list(short, long), bit64::as.integer64))
  }
  with_cells <- list(
    estimator_ols("place"), estimator_within("place"), estimator_birdie(cells = "place")
  )
  for (estimator in c(every_estimator(), with_cells)) {
    results <- Map(function(unit, place, side) {
      records[c("unit", "place", "side")] <- list(unit, place, side)
      fit <- seeded(hit ~ side, records, estimator, cluster = "unit", strata = "side")
      expect_identical(sub(":.*", "", names(coef(fit))[[1]]), as.character(side[records$x <= 0][1]))
      unname(replicates(fit))
    }, forms(records$cluster), forms(records$area %% 3), forms(1 * (records$x > 0)))
    for (result in results[-1]) expect_identical(result, results[[1]])
  }
})

test_that("long integers keep every digit in expressions, subsets and survey strata", {
  skip_if_not_installed("bit64")
  records <- formula_records()
  records$text <- paste0("-90000000000000000", 10 + records$area)
  records$id <- bit64::as.integer64(records$text)
  expect_identical(plain_vector(c(records$id[1:3], NA), labels = TRUE), c(records$text[1:3], NA))
  controlled <- function(x) coef(point(y ~ 1, records, "weighted", controls = x))
  expect_equal(controlled(~ factor(id)), controlled(~text))
  wanted <- records$id[[1]]
  fit <- paper_fit(y ~ 1, records, abc(), subset = id == wanted, replicates = 0)
  expect_equal(nobs(fit), sum(records$area == records$area[[1]]))
  factors <- function(strata) replicate_factors(600, "sdr", 8, strata)
  expect_identical(factors(records$id), factors(records$text))
  records$lossy <- as.double(records$text)
  expect_told(point(y ~ lossy, records, "weighted"), "long_numbers")
})

test_that("subgroups that print alike get names of their own", {
  records <- fixed_records(200)
  subgroups <- function(formula) {
    unique(sub(":[abc]$", "", names(coef(point(formula, records, "weighted")))))
  }
  records$text <- c("NA", NA)
  expect_identical(subgroups(y ~ text), c("NA", "<NA>"))
  records$missing <- c("x", NA)
  expect_identical(subgroups(y ~ missing), c("x", "NA"))
  records$number <- c(0.3, 0.1 + 0.2)
  expect_told(named <- subgroups(y ~ number), "rounding")
  expect_identical(named, c("0.3", "0.30000000000000004"))
  records[c("u", "v")] <- list(c("x:y", "x"), c("z", "y:z"))
  expect_length(subgroups(y ~ u + v), 2)
  fit <- point(y ~ text, records, "weighted")
  expect_identical(nlevels(fit_picture(fit, "means", FALSE, 0)$drawn$panel), 2L)
})
