weighted_mean <- weighted_statistic(function(data, probabilities, weights) {
  colSums(probabilities * weights * data$y) / colSums(probabilities * weights)
})

function_fit <- function(f, formula = y ~ 1, data = fixed_records(80), ..., replicates = 8) {
  disparity(formula, data, abc(), weighted_statistic(f), ..., replicates = replicates, seed = 1)
}

test_that("the weighted mean as a function gives the built-in one's replicates", {
  records <- cbind(tiny_records(400), trained_sample(400, 3)[c("x", "f", "race")])
  records[c("a", "b", "c")] <- fixed_records(400)[c("a", "b", "c")]
  learner <- race_learner(
    function(data) glm(race == "v" ~ x, binomial, data),
    function(model, newdata) predict(model, newdata, type = "response"), records
  )
  designs <- list(
    list(), list(cluster = "cluster"), list(weights = "w", cluster = "cluster", strata = "part"),
    list(weights = replicate_weights("w", replicate_factors(400, "sdr", 8)))
  )
  for (race in list(tiny_model(TRUE), race_logit(race ~ x + f, records), learner, abc())) {
    for (design in designs) {
      fits <- lapply(list(weighted_mean, "weighted"), function(estimator) {
        call <- list(y ~ kind, records, race, estimator, replicates = 5, seed = 4)
        silently(do.call(disparity, c(call, design)))
      })
      for (what in c("means", "gaps")) {
        expect_equal(coef(fits[[1]], what), coef(fits[[2]], what), tolerance = 1e-12)
        for (type in c("dual", "single")) {
          draws <- lapply(fits, replicates, what, type)
          expect_identical(dimnames(draws[[1]]), dimnames(draws[[2]]))
          expect_lt(max(0, abs(draws[[1]] - draws[[2]])), 1e-5)
          expect_equal(vcov(fits[[1]], what, type), vcov(fits[[2]], what, type), tolerance = 1e-4)
        }
      }
    }
  }
})

test_that("a regression with known race has the robust standard errors of survey", {
  skip_if_not_installed("survey")
  records <- driven_records(1500)
  records[c("a", "b", "c")] <- as.data.frame(outer(records$race, c("a", "b", "c"), `==`))
  logistic <- function(data, probabilities, weights) {
    x <- cbind(one = 1, probabilities[, -1], x = data$x)
    glm.fit(x, data$hit, weights, family = quasibinomial())$coefficients
  }
  fit <- function_fit(logistic, hit ~ 1, records, weights = "w", replicates = 500)
  design <- survey::svydesign(~1, weights = ~w, data = records)
  peer <- survey::svyglm(hit ~ race + x, design, family = quasibinomial())
  expect_equal(coef(fit), coef(peer), ignore_attr = TRUE, tolerance = 1e-6)
  expect_equal(diag(vcov(fit)), diag(vcov(peer)), ignore_attr = TRUE, tolerance = 0.15)
  expect_named(coef(fit), c("one", "b", "c", "x"))
  expect_told(coef(fit, "gaps"), "argument")
  expect_output(print(summary(fit)), "Statistics\n statistic estimate")
})

test_that("an error names the replicate, and a result that changes is refused", {
  after <- function(calls, later) {
    function(data, probabilities, weights) {
      if ((calls <<- calls - 1) < 0) later() else c(total = sum(weights * data$y), n = weights[1])
    }
  }
  expect_told(function_fit(after(3, function() stop("no {luck}"))), "function")
  expect_told(function_fit(after(0, function() stop("no"))), "function")
  expect_told(function_fit(after(2, function() c(total = 1))), "function")
  expect_told(function_fit(after(1, function() c(n = 1, total = 1))), "function")
  expect_told(function_fit(after(1, function() stop("no")), y ~ part), "function")
  brr <- replicate_weights("w", replicate_factors(80, "brr", 8))
  expect_told(function_fit(after(4, function() stop("no")), weights = brr), "function")
  for (bad in list(1:2, c(a = 1, a = 2), c(a = 1, 2))) {
    expect_told(function_fit(function(...) bad), "function")
  }
  for (bad in list(NULL, list(a = 1), c(a = "1"), diag(2), factor(c(a = 1)))) {
    expect_told(function_fit(function(...) bad), "function")
  }
  expect_told(weighted_statistic(function(data) 1), "argument")
  expect_told(function_fit(weighted_mean$statistic$f, method = "sandwich"), "argument")
  expect_told(disparity(y ~ 1, fixed_records(9), abc(), mean), "argument")
})

test_that("warnings are counted and shown once, and ignoring the weights is noticed", {
  noisy <- function(data, probabilities, weights) {
    if (weights[1] != 1) warning("odd")
    c(first = weights[1])
  }
  run <- collect_warnings(function_fit(noisy, replicates = 30))
  expect_match(run$warnings, "`f` warned in replicate \\d+: odd")
  expect_length(run$warnings, 1)
  expected <- sum(replicates(run$value) != 1)
  expect_output(print(summary(run$value)), paste("In", expected, "of 30 .* estimator warned"))
  expect_told(function_fit(function(data, p, w) c(y = 0 * sum(w))), "no_width")
  drawn <- function(data, p, w) c(a = mean(data$y[runif(nrow(p)) < p[, 1]]))
  expect_told(function_fit(drawn), "argument", "does not use its `weights`")
})

test_that("a subgroup without weight is NA, and infinite results count as undefined", {
  records <- transform(fixed_records(60), w = as.numeric(part == "s"))
  f <- weighted_mean$statistic$f
  expect_told(fit <- function_fit(f, y ~ part, records, weights = "w"), "undefined")
  expect_identical(unname(is.na(coef(fit))), rep(c(TRUE, FALSE), each = 3))
  inverse <- function(data, probabilities, weights) c(inverse = 1 / weights[1])
  expect_told(function_fit(inverse, replicates = 30), "undefined_replicates")
})

test_that("a random function is reproducible, and resumes, extends and spreads as others do", {
  assign("workspace_share", 0.9, globalenv())
  withr::defer(rm("workspace_share", envir = globalenv()))
  thinned <- local(envir = globalenv(), function(data, probabilities, weights) {
    kept <- runif(nrow(data)) < workspace_share
    colSums(kept * weights * probabilities * data$x)
  })
  records <- driven_records(90)
  run <- function(...) replicates(function_fit(thinned, y ~ part, records, ...))
  withr::local_seed(1)
  before <- .Random.seed
  expected <- run(replicates = 12)
  expect_identical(.Random.seed, before)
  file <- withr::local_tempfile()
  run(replicates = 5, checkpoint = file)
  expect_identical(run(replicates = 12, checkpoint = file), expected)
  f <- weighted_mean$statistic$f
  expect_told(function_fit(f, y ~ part, records, checkpoint = file), "stored")
  short <- function_fit(thinned, y ~ part, records, replicates = 5)
  expect_identical(replicates(add_replicates(short, records, 7)), expected)
  expect_told(add_replicates(short, transform(records, x = -x), 7), "stored")
  local_workers()
  expect_identical(run(replicates = 12), expected)
})

test_that("a function that changes its data in place harms neither replicates nor records", {
  records <- data.table::as.data.table(fixed_records(100))
  before <- data.table::copy(records)
  in_place <- function(data, probabilities, weights) {
    data.table::set(data, j = "y", value = data$y * weights)
    data.table::setorderv(data, "y")
    c(total = sum(data$y))
  }
  plain <- function(data, probabilities, weights) c(total = sum(data$y * weights))
  run <- function(f) replicates(function_fit(f, data = records))
  expect_equal(run(in_place), run(plain))
  expect_identical(records, before)
})

test_that("a function that has changed, or differs on a worker, is refused", {
  power <- 1
  fit <- function_fit(function(data, p, w) c(total = sum(data$y * w^power)))
  power <- 2
  expect_told(add_replicates(fit, fixed_records(80), 5), "function")
  local_workers()
  withr::local_options(contrasts = c("contr.sum", "contr.poly"))
  slope <- function(data, p, w) c(b = coef(lm.wfit(model.matrix(~part, data), data$y, w))[[2]])
  expect_told(function_fit(slope), "function")
  in_table <- local(envir = globalenv(), function(data, p, count) {
    data[, c(total = sum(y * count))]
  })
  records <- data.table::as.data.table(fixed_records(80))
  expect_identical(dim(replicates(function_fit(in_table, data = records))), c(8L, 1L))
})
