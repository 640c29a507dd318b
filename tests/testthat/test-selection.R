source(system.file("scripts", "known-population.R", package = "dualbootstrap"), local = TRUE)

by_zip <- function() race_bisg("surname", "geoid", resample_names = FALSE)

# North Carolinians, of whom Black people come at `rate` times their neighbours' and sort into
# bands.
carolinians <- function(n, seed = 1, rate = 1) {
  zctas <- as.data.frame(census_zctas())
  zctas <- transform(zctas[substr(zctas$geoid, 1, 2) %in% 27:28, ], black = black * rate)
  withr::with_seed(seed, {
    people <- draw_people(zctas, n)
    black <- people$group == 2
    transform(
      people, race = groups[group], y = stats::rnorm(n, -1.2 * black), x = stats::rnorm(n),
      high = stats::rnorm(n, -black) > 0.3, w = stats::runif(n, 0.5, 2)
    )
  })
}

within_fit <- function(formula, data, ...) silently(point(formula, data, "within", by_zip(), ...))

# The factors that maximise the profile likelihood, for the records `inside`.
theta_by_hand <- function(p, area, inside, w) {
  total <- rowsum(p * w, area)[as.character(area[inside]), ]
  own <- w[inside]
  loss <- function(x) {
    sum(x^2) / 2 * sum(own^2) / sum(own) - sum(own * log(p[inside, ] %*% exp(x) / total %*% exp(x)))
  }
  exp(stats::optim(numeric(ncol(p)), loss, method = "BFGS", control = list(reltol = 1e-15))$par)
}

test_that("a subgroup's probabilities are multiplied by the likeliest factors", {
  allow_warnings("large_correction", "uneven_omission")
  records <- transform(driven_records(3000), y = replace(y, race == "b" & x > 0, NA))
  p <- as.matrix(records[c("a", "b", "c")])
  for (estimator in list(estimator_within("area"), estimator_ols(), "linear")) {
    fit <- silently(point(y ~ kind, records, estimator, weights = "w", missing = "omit"))
    inside <- records$kind == "2" & !is.na(records$y)
    area <- if (inherits(estimator, "estimator_within")) records$area else rep(1, 3000)
    corrected <- records[inside, ]
    theta <- theta_by_hand(p, area, inside, records$w)
    corrected[c("a", "b", "c")] <- proportions(sweep(p[inside, ], 2, theta, `*`), 1)
    alone <- silently(point(y ~ 1, corrected, estimator, weights = "w"))
    for (what in c("means", "counts")) {
      expect_equal(coef(fit, what)[7:9], coef(alone, what), tolerance = 1e-4, ignore_attr = TRUE)
    }
  }
  expect_output(print(fit), "Corrected for sorting into: kind, the complete records")
  uncorrected <- silently(update(fit, data = records, sorting = FALSE))
  expect_equal(
    coef(uncorrected)[7:9], coef(point(y ~ 1, records[inside, ], "linear", weights = "w")),
    ignore_attr = TRUE
  )
  expect_output(print(uncorrected), "biased if race")
  expect_identical(
    coef(point(x ~ kind, records, "weighted")),
    coef(point(x ~ kind, records, "weighted", sorting = FALSE))
  )
})

test_that("the correction mends a credit band, for means, memberships and a function alike", {
  records <- transform(carolinians(60000), kept = ifelse(high, y, NA))
  fit <- within_fit(y ~ high, records)
  gap <- coef(fit, "gaps")[["TRUE:black"]]
  expect_lt(abs(gap + 1.2), 0.2)
  expect_gt(coef(within_fit(y ~ high, records, sorting = FALSE), "gaps")[["TRUE:black"]], -0.8)
  black <- sum(records$high & records$group == 2)
  expect_equal(coef(fit, "counts")[["TRUE:black"]], black, tolerance = 0.15)
  expect_equal(summary(fit)$diagnostics$expected.count, unname(coef(fit, "counts")))
  expect_equal(coef(within_fit(kept ~ 1, records, missing = "omit"), "gaps")[["black"]], gap)
  members <- quietly(memberships(by_zip(), records, formula = ~high))[records$high, ]
  expect_equal(
    colSums(members * records$y[records$high]) / colSums(members), coef(fit)[7:12],
    ignore_attr = TRUE
  )
  mean_of <- function(data, m, w) colSums(m * w * data$kept) / colSums(m * w)
  own <- silently(
    point(kept ~ 1, records, estimator_function(mean_of, "within"), by_zip(), missing = "omit")
  )
  expect_equal(coef(own, "gaps")[["black"]], gap)
  expect_identical(nobs(own), sum(records$high))
})

test_that("subgroups that are places, or that a trained model has seen, are left as they are", {
  allow_warnings("few_records", "skewed", "undefined_replicates")
  records <- transform(carolinians(5000), region = substr(geoid, 1, 3))
  fit <- function(...) seeded(y ~ region, records, "within", race = by_zip(), ...)
  expect_equal(replicates(fit()), replicates(fit(sorting = FALSE)), tolerance = 0.02)
  model <- race_logit(race ~ x + f, trained_sample(600, 1))
  trained <- function(...) {
    coef(silently(point(y ~ f, trained_sample(600, 2), estimator_within(names = "x"), model, ...)))
  }
  expect_identical(trained(), trained(sorting = FALSE))
})

test_that("a replicate fits the factors anew, and forty dealers give no failure", {
  allow_warnings("large_correction", "skewed")
  records <- driven_records(2000)
  run <- raw_replicates(y ~ kind, records, abc(), "within", count = 3)
  weight <- replace(numeric(2000), order(records$kind), resample(2000, 3))
  again <- coef(silently(point(y ~ kind, records, "within", weights = weight)))
  expect_equal(run$single[3, ], unname(again), tolerance = 1e-3)
  records <- carolinians(20000)
  records$dealer <- factor(ceiling(rank(records$x + (records$group == 2)) / 500))
  fit <- seeded(y ~ dealer, records, "within", race = by_zip(), replicates = 30)
  expect_identical(sum(fit$variance$replicates$events), 0)
  expect_false(anyNA(subset(tidy(fit, "gaps"), group == "black")$conf.low))
})

test_that("shares may name some groups, and the others keep their odds", {
  records <- fixed_records(500)
  p <- predict(abc(), records, shares = c(B = 0.1))
  expect_equal(mean(p$b), 0.1)
  expect_equal(p$a / p$c, records$a / records$c)
  fit <- point(y ~ 1, records, "within", shares = c(bc = 0.3), combine = list(bc = c("b", "c")))
  expect_equal(coef(fit, "shares"), c(a = 0.7, bc = 0.3))
  expect_output(print(fit), "Raked to: bc 0.3\n")
  refused <- function(shares, text, ...) {
    expect_told(point(y ~ 1, records, "within", shares = shares, ...), "argument", text)
  }
  refused(c(b = 11), "leaves nothing for \"a\" and \"c\"")
  refused(c(b = 0.1, z = 0.2), "some or all of")
  refused(c(b = 0.1, bc = 0.3), "each once", combine = list(bc = c("b", "c")))
  refused("estimated", "must be \"estimate\"")
})

test_that("each scenario of a sensitivity analysis is the refit that it names", {
  allow_warnings("infinite_group")
  records <- carolinians(4000)
  merged <- list(other = c("hispanic", "api", "aian", "multiracial"))
  fit <- function(estimator = "within", ..., race = by_zip()) {
    seeded(
      y > 0 ~ 1, records, estimator, race = race, combine = merged, controls = ~x,
      family = "binomial", ...
    )
  }
  fitted <- fit()
  found <- disparity_sensitivity(fitted, records)
  table <- as.data.frame(found)
  expect_identical(names(table), c(names(as.data.frame(fitted)), "assumption", "value"))
  black <- table[table$group == "black", ]
  kinds <- c("as fitted", "make-up", "names", "name effect", "places", "shared names")
  expect_identical(black$assumption, rep(kinds, c(1, 4, 3, 3, 1, 1)))
  same <- function(row, refit) {
    expect_equal(black$estimate[[row]], coef(refit, "gaps")[[1]])
    expect_equal(black$std.error[[row]], tidy(fitted, "gaps")$std.error[[1]])
  }
  same(1, fitted)
  halved <- fitted$make_up * (1 - fitted$make_up[["black"]] / 2) / (1 - fitted$make_up[["black"]])
  same(2, fit(shares = replace(halved, "black", fitted$make_up[["black"]] / 2)))
  same(12, fit(estimator_within("geoid")))
  weighted <- coef(fit("weighted", shares = fitted$make_up), "gaps")[["black"]]
  expect_equal(black$estimate[[10]], 0.75 * black$estimate[[1]] + 0.25 * weighted)
  expect_equal(
    black$std.error[[13]], tidy(fit(cluster = "surname"), "gaps")$std.error[[1]], tolerance = 0.5
  )
  expect_output(print(found), "black: .*over 12\\s+scenarios.*stands in every scenario")
  withr::local_pdf(NULL)
  expect_setequal(plot(found)$data$estimate, table$estimate)
  given <- as.data.frame(
    disparity_sensitivity(fit(shares = c(black = 0.2), replicates = 0), records)
  )
  expect_identical(unique(given$group[given$assumption == "make-up"]), "other")
  expect_told(disparity_sensitivity(fitted, records[4000:1, ]), "stored")
  expect_told(disparity_sensitivity(fit("weighted"), records), "argument")
  expect_told(ols_bias(fitted, records, by_zip()), "argument")
  expect_told(birdie_bias_bound(fitted, records), "argument")
})

test_that("doubted names move a group's probability to the reference, and a ratio can cross 0.8", {
  records <- transform(driven_records(6000), good = hit | x > 0.3)
  fit <- seeded(good ~ 1, records, "within", weights = "w", replicates = 40)
  found <- disparity_sensitivity(fit, records, "ratios")
  moved <- transform(records, a = a + 0.4 * b, b = 0.6 * b)
  row <- subset(as.data.frame(found), group == "b" & assumption == "names" & value == 0.6)
  expect_equal(
    row$estimate, coef(silently(point(good ~ 1, moved, "within", weights = "w")), "ratios")[["b"]]
  )
  expect_false(any(c("places", "shared names") %in% as.data.frame(found)$assumption))
  expect_output(print(found), "stays under 0.8.*would fall under 0.8 if only 60%")
})

test_that("known race at random is right if race is collected by doubt, or by a cutoff", {
  found <- vapply(1:6, function(seed) {
    records <- carolinians(30000, seed, 0.55)
    largest <- do.call(pmax, quietly(predict(by_zip(), records))[groups])
    chance <- withr::with_seed(-seed, stats::runif(30000))
    records$age <- records$x + records$y
    records$doubt <- ifelse(chance < ifelse(largest < 0.7, 0.6, 0.1), records$race, NA)
    records$cutoff <- ifelse(chance < ifelse(records$age > 0.2, 0.8, 0.1), records$race, NA)
    gap <- function(column, reporting = "at random", ...) {
      estimator <- estimator_known(column, reporting, ...)
      coef(silently(point(y ~ 1, records, estimator, by_zip())), "gaps")[["black"]]
    }
    c(gap("doubt"), gap("cutoff", given = ~age), gap("cutoff", "by race", given = "age"))
  }, numeric(3))
  expect_lt(max(abs(rowMeans(found) + 1.2) / c(1, 1, 2)), 0.05)
  expect_told(estimator_known("said", given = y ~ age), "argument")
  expect_told(estimator_known("said", probability = "chance", given = ~age), "argument")
  records <- transform(partly_known(300), age = replace(x, 5, NA))
  expect_told(
    point(y ~ 1, records, estimator_known("said", given = ~age)), "data", "`given`.*row 5"
  )
  expect_output(
    print(silently(point(y ~ 1, records, estimator_known("said", given = ~x)))), "Given: x"
  )
})

test_that("probabilities that may know the subgroup already are not corrected without a word", {
  allow_warnings("uneven_omission")
  draw <- function(seed) {
    withr::with_seed(seed, {
      z <- stats::rnorm(6000, -1.5, 1.5)
      a <- stats::rbinom(6000, 1, stats::plogis(z))
      b <- stats::rbinom(6000, 1, 0.2 + 0.5 * a)
      data.frame(z, a, b, band = c("low", "high")[b + 1], y = stats::rnorm(6000, 10 * a))
    })
  }
  model <- race_logit(a ~ z + b, draw(1))
  records <- transform(draw(2), some = ifelse(b == 1, y, NA))
  fit <- function(formula, race = model, ...) {
    point(formula, records, "ols", race, missing = "omit", ...)
  }
  for (formula in c(y ~ band, some ~ 1)) {
    expect_identical(coef(silently(fit(formula))), coef(silently(fit(formula, sorting = FALSE))))
  }
  records$p <- predict(model, records)[["1"]]
  expect_told(fit(y ~ band, race_fixed(c(one = "p"))), "large_correction")
})

test_that("a function's shares are all the records', and a replicate design has scenarios", {
  records <- transform(carolinians(3000), some = ifelse(group == 2 & x > 0, NA, y))
  fit <- function(estimator) {
    silently(
      point(some ~ 1, records, estimator, by_zip(), missing = "omit", shares = c(black = 0.2))
    )
  }
  own <- weighted_statistic(function(data, p, w) colSums(p * w) / sum(w))
  expect_equal(coef(fit(own)), coef(fit("weighted"), "shares"))
  design <- replicate_weights("w", replicate_factors(3000, "brr", 12))
  merged <- list(other = groups[-(1:2)])
  designed <- silently(
    disparity(y ~ 1, records, by_zip(), "within", weights = design, combine = merged)
  )
  table <- as.data.frame(disparity_sensitivity(designed, records))
  expect_identical(sum(table$assumption == "shared names"), 2L)
  expect_false(anyNA(table$std.error))
})
