# impute_race() and predict() on a fit; and the excess, alternatives and curves.

named_people <- function(n, seed = 1) {
  source(system.file("scripts", "known-population.R", package = "dualbootstrap"), local = TRUE)
  withr::local_seed(seed)
  people <- draw_people(small_areas(c("27", "28"), 1e6), n)
  black <- people$group == 2
  transform(
    people, zip = sub("-1", "", geoid), truth = groups[group], x = rnorm(n, black),
    y = rnorm(n, black), w = rexp(n), side = sample(c("n", "s"), n, TRUE), family = seq_len(n) %/% 3
  )
}
fit_to <- function(people, formula = y ~ 1, estimator = true_within, ...) {
  hushed(disparity(formula, people, race_bisg("surname", "zip"), estimator, replicates = 0, ...))
}
black_gaps <- function(copies, ...) {
  vapply(copies, function(x) coef(lm(y ~ race, x, ...))[["raceblack"]], 0)
}

test_that("the probabilities have the fit's means and counts, in each subgroup", {
  people <- named_people(12000)
  fit <- fit_to(people, y ~ side, weights = "w", subset = -(1:10))
  p <- hushed(predict(fit, people))
  expect_true(all(is.na(p[1:10, ])))
  expect_equal(unname(rowSums(p[-(1:10), ])), rep(1, 11990))
  for (side in c("n", "s")) {
    own <- p$black * people$w * (people$side == side)
    term <- paste0(side, ":black")
    expect_equal(sum(own, na.rm = TRUE), coef(fit, "counts")[[term]], tolerance = 0.005)
    expect_equal(weighted.mean(people$y, finite_or(own, 0)), coef(fit)[[term]], tolerance = 0.01)
  }
})

test_that("draws give the coefficients of known race, but only for the variables named", {
  people <- named_people(40000)
  fit <- fit_to(people, reference = "black")
  slope <- function(variables) {
    copies <- hushed(impute_race(fit, people, 4, variables, seed = 1))
    expect_identical(levels(copies[[1]]$race)[1:2], c("black", "white"))
    expect_identical(copies[[2]][names(people)], people)
    mean(vapply(copies, function(d) coef(lm(x ~ race, d))[["racewhite"]], 0))
  }
  expect_equal(slope(~x), -1, tolerance = 0.08)
  expect_gt(slope(NULL), -0.5)
})

test_that("Rubin's variance is the fit's, with misfit, clusters and replicate weights", {
  skip_if_not_installed("survey")
  people <- named_people(6000)
  design <- survey::svydesign(~1, weights = rep(1, 6000), data = people)
  design <- withr::with_seed(1, survey::as.svrepdesign(design, "bootstrap", replicates = 100))
  fits <- list(
    fit_to(people), fit_to(people, estimator = NULL), fit_to(people, cluster = "family"),
    fit_to(people, weights = design)
  )
  for (fit in fits) {
    copies <- hushed(impute_race(fit, people, 100, seed = 1))
    within <- vcov(lm(y ~ race, copies[[1]]))["raceblack", "raceblack"]
    whole <- vcov(hushed(add_replicates(fit, people, 200)), "gaps")["black", "black"]
    expect_equal(sqrt((var(black_gaps(copies)) + within) / whole), 1, tolerance = 0.25)
  }
})

test_that("races that are known are kept, and a seed repeats the draws", {
  people <- transform(named_people(3000), said = replace(truth, 1:1500, NA))
  fit <- fit_to(people, estimator = estimator_known("said"))
  copies <- hushed(impute_race(fit, people, 2, seed = 1))
  expect_identical(as.character(copies[[2]]$race[-(1:1500)]), people$truth[-(1:1500)])
  expect_identical(hushed(impute_race(fit, people, 2, seed = 1)), copies)
  expect_false(identical(copies[[1]]$race, copies[[2]]$race))
})

test_that("the cumulative hazard is survival's", {
  skip_if_not_installed("survival")
  withr::local_seed(1)
  times <- survival::Surv(rexp(50), runif(50) < 0.7)
  curve <- survival::survfit(times ~ 1)
  expect_equal(event_terms(times, rep(TRUE, 50))[, 2], curve$cumhaz[match(times[, 1], curve$time)])
})

test_that("a group that names do not identify keeps its probabilities, and bad input is refused", {
  people <- named_people(1500)
  fit <- fit_to(people, shares = "areas")
  p <- NULL
  expect_warning(p <- predict(fit, people), class = "dualbootstrap_untilted")
  expect_equal(p$multiracial, hushed(predict(race_bisg("surname", "zip"), people))$multiracial)
  expect_told(impute_race(fit, people[-1, ]), "stored")
  expect_told(impute_race(fit, people, name = "x"), "argument")
  expect_told(impute_race(fit, transform(people, x = replace(x, 3, NA)), variables = ~x), "data")
  expect_told(impute_race(fit, people, variables = ~ nchar(surname)), "argument")
  expect_told(impute_race(fit_to(people, estimator = "weighted"), people), "argument")
})

test_that("the help's median is near the truth", {
  people <- transform(named_people(40000), rate = exp(y))
  example <- function(data, probabilities, weights) {
    sorted <- order(data$rate)
    steps <- diff(data$rate[sorted])
    apply(probabilities[sorted, , drop = FALSE] * weights[sorted], 2, function(w) {
      is_below <- head(cumsum(w), -1) < sum(w) / 2
      if (isTRUE(sum(w) > 0)) min(data$rate) + sum(steps[is_below]) else NA
    })
  }
  medians <- coef(fit_to(people, rate ~ 1, estimator_function(example)))
  expect_equal(medians[c("white", "black")], c(white = 1, black = exp(1)), tolerance = 0.05)
})

test_that("the excess and contrasts over outcomes are those worked by hand", {
  records <- transform(driven_records(500), new = y > 10.5, old = y > 10, months = 1 + area)
  known <- function(formula, ...) point(formula, records, NULL, race_fixed("race"), ...)
  in_b <- records$race == "b"
  in_a <- records$race == "a"
  with(records, {
    by_amount <- sum((w * y)[in_b]) - sum(w[in_b]) * weighted.mean(y[in_a], w[in_a])
    expect_equal(coef(known(y ~ 1, weights = "w"), "excess")[["b"]], by_amount)
    by_time <- sum(hit[in_b]) - sum(months[in_b]) * sum(hit[in_a]) / sum(months[in_a])
    expect_equal(coef(known(hit ~ 1, exposure = "months"), "excess")[["b"]], by_time)
    both <- known(cbind(old, new) ~ part)
    change <- coef(disparity_contrast(both, "first", over = "outcome"))
    expect_equal(unname(change), unname(coef(known(I(new - old) ~ part), "gaps")))
  })
})

test_that("an audit of several decisions is the audits of each, on the same replicates", {
  records <- transform(driven_records(500), new = y > 10.5, old = y > 10)
  audit <- function(formula) {
    race <- race_fixed("race")
    hushed(disparity_audit(formula, records, race, "hit", "x", replicates = 20, seed = 1))
  }
  both <- audit(cbind(old, new) ~ 1)
  alone <- tidy(audit(new ~ 1))
  figures <- c("estimate", "std.error", "conf.low", "conf.high")
  expect_equal(tidy(both)[-(1:15), figures], alone[figures], ignore_attr = TRUE, tolerance = 1e-3)
  ratios <- coef(both, "ratios")
  change <- coef(disparity_contrast(both, "first", "ratios", over = "outcome"))
  expect_length(change, 10)
  expect_equal(
    change[["selection:new / old:b"]], ratios[["new: selection:b"]] / ratios[["old: selection:b"]]
  )
  drawn <- ggplot2::autoplot(both)$data
  expect_equal(drawn$accuracy[drawn$decision == "new"], rep(mean(records$new == records$hit), 2))
})

test_that("ordered subgroups make a curve, whose scale one tiny cell does not stretch", {
  records <- transform(driven_records(6000), tenth = replace(area, 1:12, 13))
  records$y[1:12] <- 10 * records$y[1:12]
  fit <- hushed(disparity(y ~ tenth, records, race_fixed("race"), replicates = 50, seed = 1))
  plot <- ggplot2::autoplot(fit, "gaps")
  expect_true(any(vapply(plot$layers, function(x) inherits(x$geom, "GeomRibbon"), NA)))
  expect_identical(nlevels(plot$data$panel), 1L)
  expect_lt(max(plot$data$most), 3)
  expect_s3_class(withr::with_pdf(NULL, ggplot2::ggplotGrob(plot)), "gtable")
})

test_that("slopes may differ by race, and whole numbers may be those of hospitals", {
  people <- named_people(40000)
  withr::local_seed(2)
  hispanic <- people$group == 3
  people$hospital <- 1 + (people$area + sample(3, 40000, TRUE)) %% 149
  people$y <- people$x * (1 + hispanic) + rnorm(40000)
  people$z <- (rnorm(149) + 20 * tapply(hispanic, people$hospital, mean))[people$hospital] +
    hispanic + rnorm(40000, 0, 0.5)
  pooled <- function(formula, variables, term) {
    fit <- fit_to(people, update(formula, . ~ 1))
    copies <- hushed(impute_race(fit, people, 3, variables, seed = 1))
    mean(vapply(copies, function(d) coef(lm(formula, d))[[term]], 0))
  }
  expect_equal(pooled(y ~ race * x, ~ race * x, "racehispanic:x"), 1, tolerance = 0.1)
  expect_equal(pooled(z ~ race + factor(hospital), ~hospital, "racehispanic"), 1, tolerance = 0.1)
  timed <- fit_to(transform(people, t = 2), I(x > 0) ~ 1, exposure = "t")
  expect_identical(nrow(hushed(predict(timed, transform(people, t = 2)))), 40000L)
})

test_that("decisions that never differ in the records may still differ for a few", {
  records <- transform(driven_records(1500), old = y > 10, new = y > 10)
  contrast <- function(records, what) {
    fit <- hushed(disparity(cbind(old, new) ~ 1, records, race_fixed("race"), seed = 1))
    disparity_contrast(fit, "first", what, over = "outcome")
  }
  widths <- confint(contrast(records, "means"))[, 2] * c(table(records$race))
  expect_true(all(widths > 2 & widths < 8))
  records$new[which(records$race == "b" & records$old)[1:2]] <- FALSE
  shown <- tidy(contrast(records, "totals"), min_count = 11)
  # The smallest other group goes too, or the total would give the two away.
  expect_identical(is.na(shown$estimate), c(FALSE, TRUE, TRUE))
})

test_that("an excess reaches below zero if its gap does, however few the members may be", {
  fit <- hushed(disparity(approved ~ 1, simulated_loans, race_bisg("surname", "zip"), seed = 1))
  limits <- lapply(c("gaps", "excess"), function(what) hushed(confint(fit, what = what)))
  expect_identical(sign(limits[[2]]), sign(limits[[1]]))
})
