glm_learner <- function(data, fit = function(data) glm(a ~ z, binomial, data), ...) {
  race_learner(fit, function(model, newdata) predict(model, newdata, type = "response"), data, ...)
}

test_that("a learner around glm reproduces race_logit, replicate by replicate", {
  training <- paper_sample(150, 1)
  run <- function(model) {
    fit <- paper_fit(y ~ I(z > 1), paper_sample(200, 2), model, replicates = 15, seed = 3)
    fit$variance$replicates
  }
  expect_equal(run(glm_learner(training)), run(race_logit(a ~ z, training)), tolerance = 1e-5)
})

test_that("a random learner is reproducible and leaves R's generator alone", {
  noisy <- function(data) glm(a ~ z, binomial, data[sample(nrow(data), 60), ])
  people <- paper_sample(150, 1)
  run <- function(seed) {
    model <- glm_learner(people, noisy)
    as.data.frame(paper_fit(y ~ 1, people, model, replicates = 5, seed = seed))
  }
  withr::local_seed(1, .rng_kind = "L'Ecuyer-CMRG")
  before <- .Random.seed
  first <- run(1)
  expect_identical(.Random.seed, before)
  expect_identical(withr::with_seed(9, run(1), .rng_kind = "Mersenne-Twister"), first)
  expect_false(identical(run(2), first))
})

test_that("the training set is resampled by cluster and stratum", {
  training <- transform(
    paper_sample(120, 1), id = 1:120, cluster = rep(1:30, each = 4), stratum = rep(1:3, each = 40)
  )
  seen <- NULL
  spy <- function(data) {
    seen <<- tabulate(data$id, 120)
    glm(a ~ z, binomial, data)
  }
  model <- glm_learner(training, spy, cluster = "cluster", strata = "stratum")
  paper_fit(y ~ 1, training, model, replicates = 1, seed = 1)
  expect_true(any(seen != 1))
  expect_true(all(tapply(seen, training$cluster, var) == 0))
  expect_true(all(tapply(seen, training$stratum, sum) == 40))
})

test_that("a learner's errors name the replicate, and its warnings are counted", {
  training <- paper_sample(80, 1)
  failing <- function(signal) {
    calls <- 0
    glm_learner(training, function(data) {
      calls <<- calls + 1
      if (calls > 3) signal("out of {luck}")
      glm(a ~ z, binomial, data)
    })
  }
  run <- function(model) paper_fit(y ~ 1, training, model, replicates = 6, seed = 1)
  expect_error(run(failing(stop)), "`fit` failed in replicate 3: out of {luck}", fixed = TRUE)
  expect_told(fit <- run(failing(warning)), "learner")
  expect_output(print(summary(fit)), "In 4 of 6 replicates, the learner warned")
  expect_told(run(race_learner(nrow, function(m, d) 0.5, training)), "function")
  expect_told(run(race_learner(nrow, function(m, d) d$z, training)), "data")
  expect_told(race_learner("glm", predict, training), "argument")
})

test_that("a group that a learner loses is counted, and its replicates are NA", {
  training <- data.frame(race = c("rare", rep(c("u", "v"), 10)), y = 1:21)
  shares <- race_learner(
    function(data) c(prop.table(table(data$race))),
    function(model, newdata) t(model)[rep(1, nrow(newdata)), ], training
  )
  expect_told(
    expect_told(
      fit <- paper_fit(y ~ 1, training, shares, replicates = 30, seed = 1),
      "replicate_missing_group"
    ),
    "undefined_replicates"
  )
  events <- fit$variance$replicates$events
  expect_identical(is.na(replicates(fit)[, "rare"]), events[, "missing_group"] == 1)
})

test_that("a forest learns the groups, and is the same on any number of threads", {
  skip_if_not_installed("ranger")
  training <- paper_sample(6000, 1)
  model <- race_forest(a ~ z, training, min.node.size = 1200, num.trees = 30)
  grid <- data.frame(z = seq(-1.5, 1.5, 0.25))
  expect_lt(mean(abs(predict(model, grid)[["1"]] - plogis(grid$z))), 0.06)
  run <- function(threads) {
    records <- paper_sample(300, 2)
    fit <- paper_fit(y ~ 1, records, model, replicates = 4, seed = 1, threads = threads)
    fit$variance$replicates
  }
  expect_identical(run(1), run(2))
  # Everyone's mean and spread, which come last, do not depend on race.
  redrawn <- colMeans(abs(run(1)$dual - run(1)$single) > 1e-9)
  expect_identical(redrawn, c(1, 1, 1, 1, 0, 0))
})

test_that("tuning searches the paper's grid and keeps the best row", {
  skip_if_not_installed("ranger")
  expect_equal(lapply(paper_grid(21), unique), list(
    max.depth = c(20, 50, 100), mtry = c(4, 10, 15), min.node.size = c(10, 25, 100)
  ))
  training <- trained_sample(400, 1)
  model <- race_forest(
    race ~ x + f, training, num.trees = 15, tune = data.frame(min.node.size = c(1, 100))
  )
  expect_gt(model$tuning$brier[1], model$tuning$brier[2])
  expect_equal(model$model$min.node.size, 100)
  expect_identical(nrow(race_forest(race ~ x, training, num.trees = 2, tune = TRUE)$tuning), 9L)
  expect_told(predict(model, data.frame(x = 1, f = "s")), "data")
})

test_that("features match a case worked by hand", {
  records <- data.frame(
    last = c("ash", "Ash-Birch", "Oak"), first = c("Cedar", NA, "Ash"),
    geoid = c("370010001001", "37001", NA)
  )
  x <- race_features(records, "last", "geoid", "first", tiny_names(), tiny_areas(), tiny_names())
  expect_named(
    x, paste0(rep(c("surname", "first_name", "geo"), each = 3), c("_a", "_b", "_missing"))
  )
  expect_equal(x$surname_a, c(0.8, (0.8 + 0.25) / 2, 50 / 110))
  expect_equal(x$first_name_b, c(0.2, (50 * 0.1 + 40 * 0.3 + 20 * 0.2) / 110, 0.1))
  expect_equal(x$geo_a, c(0.2, rep(sum(c(100, 50, 130, 320) * c(80, 50, 30, 240)) / 600 / 400, 2)))
  expect_equal(unname(as.matrix(x[c(3, 6, 9)])), cbind(c(0, 0, 1), c(0, 1, 0), c(0, 1, 1)))
})

test_that("case weights and in-bag counts follow their rows into resamples and folds", {
  skip_if_not_installed("ranger")
  # Race follows z in the rows that count, and is its opposite in the rest.
  training <- data.frame(z = rep(c(-1, 1), 150), counts = rep(c(1, 0, 0), each = 2, 50))
  training$a <- as.integer((training$z > 0) == (training$counts == 1))
  records <- data.frame(z = rep(c(-1, 1), 20), y = rep(0:1, 20))
  by_row <- list(
    list(case.weights = training$counts), list(case.w = training$counts),
    list(inbag = rep(list(training$counts), 5))
  )
  for (argument in by_row) {
    for (cluster in list(NULL, "id")) {
      training$id <- rep(1:23, length.out = 300)
      arguments <- c(list(a ~ z, training, num.trees = 5, cluster = cluster), argument)
      fit <- paper_fit(y ~ 1, records, do.call(race_forest, arguments), replicates = 8, seed = 1)
      expect_equal(unname(replicates(fit)), cbind(rep(0, 8), 1))
    }
  }
  tuned <- function(...) {
    race_forest(a ~ z, training, num.trees = 5, ..., tune = data.frame(max.depth = 1:2))$tuning
  }
  expect_equal(tuned(case.weights = training$counts)$brier, c(0, 0))
  # Two rows in three are then predicted wholly wrongly, at a cost of 2 each.
  expect_equal(tuned(inbag = by_row[[3]]$inbag)$brier, c(4, 4) / 3)
})

test_that("a weighted forest is ranger's, and bad values for rows are errors", {
  skip_if_not_installed("ranger")
  training <- trained_sample(200, 1)
  model <- race_forest(race ~ x, training, num.trees = 5, case.weights = training$w)
  peer <- with_own_seed("learner", 1, 0, ranger::ranger(
    x = training["x"], y = training$race, probability = TRUE, num.trees = 5,
    case.weights = training$w, num.threads = 1
  ))
  expected <- predict(peer, training, num.threads = 1, seed = 1)$predictions
  expect_equal(probabilities(model, training), unname(expected))
  expect_told(race_forest(race ~ x, training, case.weights = 1:3), "argument")
  expect_told(race_forest(race ~ x, training, inbag = list(1:3)), "argument")
  expect_told(race_forest(race ~ x, training, tune = data.frame(case.weights = 1)), "argument")
})

test_that("a forest stored without row numbers resamples its weights too", {
  skip_if_not_installed("ranger")
  training <- trained_sample(200, 1)
  model <- race_forest(race ~ x, training, num.trees = 5, case.weights = training$w^4)
  stored <- replace(model, "format", 1L)
  stored$learner$data$.row <- NULL
  stored$learner$fit <- local({
    settings <- list(num.trees = 5, verbose = FALSE, case.weights = training$w^4)
    function(data) stop("This would leave the weights in their first order.")
  })
  run <- function(race) replicates(paper_fit(y ~ 1, training, race, replicates = 3, seed = 1))
  expect_identical(run(stored), run(model))
})
