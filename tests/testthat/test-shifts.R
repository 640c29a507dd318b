# The allowance for misfit.

# Two groups in one place, whose 300 surnames say `s` of the outcome beyond race.
namesakes <- function(n = 20000, gap = 1, s = 0) {
  withr::with_seed(1, {
    name <- sample(300, n, TRUE)
    b <- (name - 0.5) / 300
    y <- stats::rnorm(n, gap * (stats::runif(n) < b)) + s * scale(sin(name^2))[, 1]
    data.frame(name = paste0("N", name), a = 1 - b, b, y, part = sample(2, n, TRUE) == 1)
  })
}
shifted_fit <- function(records, formula = y ~ 1, ..., surname = "name") {
  race <- race_fixed(c("a", "b"), surname = surname)
  quietly(disparity(formula, records, race, ..., replicates = 40, seed = 1))
}
# What shifts add to the variance of each row.
added <- function(fit, what = "gaps") {
  tidy(fit, what)$std.error^2 - unname(apply(replicates(fit, what), 2, stats::var))
}

test_that("without surnames a gap is allowed 19% of itself, and the overall mean stays", {
  records <- namesakes()
  fit <- shifted_fit(records, estimator = "within", surname = NULL)
  gap <- coef(fit, "gaps")[[1]]
  expect_equal(added(fit), (0.19 * gap)^2)
  expect_equal(added(fit, "means"), (0.19 * gap * c(mean(records$b), mean(records$a)))^2)
  expect_equal(diag(vcov(fit)), tidy(fit)$std.error^2, ignore_attr = TRUE)
  plain <- shifted_fit(records, estimator = true_within, surname = NULL)
  expect_identical(replicates(fit), replicates(plain))
  expect_identical(confint(fit, interval = "percentile"), confint(plain, interval = "percentile"))
  expect_equal(added(plain), 0)
  expect_gt(diff(c(confint(fit, what = "gaps"))), 2 * 1.96 * 0.19 * gap)
})

test_that("the names shift is .62 of what namesakes' residuals share", {
  records <- namesakes(s = 0.3)
  fit <- shifted_fit(records, estimator = "within")
  left <- stats::residuals(stats::lm(y ~ b, records))
  sizes <- table(records$name)
  squared <- (sum(rowsum(left, records$name)^2) - sum(left^2)) / sum(sizes * (sizes - 1))
  expect_equal(added(fit), (0.19 * coef(fit, "gaps")[[1]])^2 + 0.62^2 * squared, tolerance = 1e-3)
  expect_equal(sqrt(squared), 0.3, tolerance = 0.1)
  # Pairs in one cluster say nothing of names.
  clustered <- shifted_fit(records, estimator = "within", cluster = "name")
  expect_equal(added(clustered), (0.19 * coef(fit, "gaps")[[1]])^2)
})

test_that("subgroups share the shifts, so a contrast is allowed 19% of itself", {
  fit <- shifted_fit(namesakes(s = 0.3), y ~ part, estimator = "within", sorting = FALSE)
  contrast <- tidy(disparity_contrast(fit, "first"))
  chance <- stats::var(replicates(fit, "gaps") %*% c(-1, 1))[[1]]
  expect_equal(contrast$std.error^2, chance + (0.19 * contrast$estimate)^2, tolerance = 0.02)
})

test_that("a user's mean, a model's gap and an audit's rate get the mean's allowance", {
  records <- transform(namesakes(s = 0.3), high = y > 0.5, x = sin(seq_along(y)))
  expected <- added(shifted_fit(records, high ~ 1, estimator = "within"))
  rates <- function(data, m, w) colSums(m * w * data$high) / colSums(m * w)
  own <- estimator_function(rates, "within")
  expect_equal(added(shifted_fit(records, high ~ 1, estimator = own)), expected, tolerance = 1e-3)
  model <- shifted_fit(records, high ~ 1, estimator = "within", controls = ~x, family = "binomial")
  expect_equal(added(model), expected, tolerance = 0.02)
  audit <- quietly(disparity_audit(
    high ~ 1, records, race_fixed(c("a", "b"), surname = "name"), estimator = "within",
    replicates = 40, seed = 1
  ))
  expect_equal(added(audit), expected, tolerance = 1e-3)
})

test_that("a share is allowed .2 in its log odds, if it was estimated", {
  fit <- function(...) {
    race <- race_bisg("surname", "zip", resample_names = FALSE)
    quietly(disparity(rate ~ 1, simulated_loans, race, ..., replicates = 40, seed = 1))
  }
  estimated <- fit()
  share <- coef(estimated, "shares")[["black"]]
  own <- sqrt(added(estimated, "shares")[[2]]) / (share * (1 - share))
  expect_gt(own, 0.2)
  expect_lt(own, 0.3)
  expect_equal(added(fit(shares = "areas"), "shares"), rep(0, 6))
})

test_that("the printout parts chance from imputation, and sensitivity starts from the fit", {
  records <- namesakes(s = 0.3)
  fit <- shifted_fit(records, estimator = "within")
  expect_output(print(fit), "chance")
  rows <- as.data.frame(quietly(disparity_sensitivity(fit, records)))
  shown <- c("estimate", "conf.low", "conf.high")
  expect_equal(rows[rows$assumption == "as fitted", shown], tidy(fit, "gaps")[shown])
})

test_that("a plan knows that more records do not shrink the misfit", {
  plan <- function(...) {
    rows <- quietly(plan_study(race_fixed(c("a", "b")), namesakes(), c(1e6, 1e9), sd = 2, ...))
    rows[rows$design == "imputed" & rows$group == "b", ]
  }
  usual <- plan()
  expect_equal(usual$gap.std.error[[2]], 0.09 * 2, tolerance = 1e-4)
  gap <- usual$detectable.gap[[2]]
  error <- function(gap) sqrt(0.18^2 + (0.19 * gap)^2)
  seen <- gap - stats::qnorm(0.8) * error(gap)
  expect_equal(seen / error(seen), stats::qnorm(0.975), tolerance = 1e-3)
  exact <- plan(estimator = true_within)$detectable.gap
  expect_equal(exact[[1]] / exact[[2]], sqrt(1000), tolerance = 0.01)
  expect_told(plan(estimator = estimator_within("part")), "argument", "only `misfit`")
})

test_that("on real people the default's intervals hold nine gaps in ten", {
  people <- utils::read.csv(shared_file("real_people.csv.xz"), na.strings = c("", "NA"))
  areas <- read_geo_table(shared_file("real_areas.csv.xz"))
  covered <- lapply(split(people, people$file), function(records) {
    has <- names(Filter(function(x) mean(is.na(x)) < 0.9, records))
    race <- race_bisg("surname")
    if ("area" %in% has) race <- race_bisg("surname", "area", areas = areas)
    groups <- intersect(names(which(table(records$race) >= 150)), c("black", "hispanic", "api"))
    outcomes <- c("female", "age", "hired", "democrat", "armed", "loan", "salary")
    lapply(intersect(outcomes, has), function(outcome) {
      means <- tapply(records[[outcome]], records$race, mean, na.rm = TRUE)
      fit <- suppressWarnings(quietly(disparity(
        stats::reformulate("1", outcome), records, race, missing = "omit", replicates = 40, seed = 1
      )))
      limits <- suppressWarnings(confint(fit, groups, what = "gaps"))
      truth <- means[groups] - means[["white"]]
      limits[, 1] <= truth & truth <= limits[, 2]
    })
  })
  expect_gt(length(unlist(covered)), 20)
  expect_gte(mean(unlist(covered)), 0.9)
})

test_that("a share that is neither estimated nor given is allowed .38, and a given one nothing", {
  records <- namesakes()
  share <- mean(records$b)
  allowed <- function(...) added(shifted_fit(records, estimator = "within", ...), "shares")
  expect_equal(allowed(), rep((0.38 * share * (1 - share))^2, 2))
  expect_equal(allowed(shares = c(b = 0.5)), c(0, 0))
})

test_that("neither a filler name nor an audit's truth thins the names shift", {
  records <- transform(namesakes(s = 0.5), high = y > 0.5)
  allowed <- function(records) added(shifted_fit(records, high ~ 1, estimator = "within"))
  filled <- transform(records, name = replace(name, 1:2000, "Customer"))
  expect_equal(allowed(filled), allowed(records), tolerance = 0.1)
  audit <- quietly(disparity_audit(
    high ~ 1, records, race_fixed(c("a", "b"), surname = "name"), "part", estimator = "within",
    replicates = 40, seed = 1
  ))
  expect_equal(added(audit)[[1]], allowed(records), tolerance = 0.05)
})

test_that("what would lose the allowance is refused, or says so", {
  records <- namesakes(2000)
  means <- function(data, m, w) colSums(m * w * data$y) / colSums(m * w)
  of_y <- estimator_function(means, "within")
  expect_told(shifted_fit(records, part ~ 1, estimator = of_y), "argument", "sized on")
  expect_told(
    fit <- shifted_fit(records, estimator = "within", interval = "percentile"), "percentile_misfit"
  )
  expect_no_match(paste(utils::capture.output(print(fit)), collapse = " "), "real +people")
  records$zip <- replace(records$part, 1:500, NA)
  expect_told(disparity(y ~ 1, records, race_fixed(c("a", "b"), "zip")), "data", "missing in row 1")
})
