tight <- glm.control(epsilon = 1e-14, maxit = 100)

test_that("binary coefficients and predictions match glm on every vector path", {
  training <- trained_sample(700, 1)
  training$big <- 1e6 + 1e3 * training$w
  records <- trained_sample(50, 2)
  records$big <- 1e6
  formulas <- list(
    race == "u" ~ x * f + big, race == "v" ~ poly(x, 2) + ordered(f), race == "v" ~ 0 + f
  )
  for (lanes in .Call(C_available_lanes)) {
    withr::local_options(dualbootstrap.lanes = lanes)
    for (formula in formulas) {
      peer <- glm(formula, binomial, training, control = tight)
      model <- race_logit(formula, training)
      expect_identical(names(coef(model)), names(coef(peer)))
      expect_lt(max(abs(coef(model) - coef(peer))), 1e-8)
      expect_equal(
        predict(model, records)[["TRUE"]], unname(predict(peer, records, type = "response")),
        tolerance = 1e-10
      )
    }
  }
})

test_that("weights and redundant terms behave as in glm", {
  training <- transform(paper_sample(300, 1), twice = 2 * z, w = 1:3)
  peer <- glm(a ~ z + twice + y, binomial, training, weights = w)
  expect_equal(coef(race_logit(a ~ z + twice + y, training, "w")), coef(peer), tolerance = 1e-7)
})

test_that("multinomial coefficients match nnet", {
  skip_if_not_installed("nnet")
  training <- trained_sample(900, 1)
  peer <- nnet::multinom(race ~ x * f, training, trace = FALSE, reltol = 1e-15, maxit = 1000)
  model <- race_logit(race ~ x * f, training)
  expect_equal(coef(model), coef(peer), tolerance = 1e-6)
  expect_equal(probabilities(model, training), unname(fitted(peer)), tolerance = 1e-6)
})

test_that("a replicate is Algorithm 1 carried out with glm", {
  training <- transform(paper_sample(200, 1), cluster = rep(1:40, 5), stratum = 1:2)
  records <- paper_sample(300, 2)
  for (by in list(list(), list(cluster = "cluster", strata = "stratum"))) {
    model <- race_logit(a ~ z, training, cluster = by$cluster, strata = by$strata)
    run <- raw_replicates(y ~ 1, records, model, count = 5)
    for (b in 1:5) {
      control <- list(seed = 7, replicate = b)
      w <- .Call(C_replicate_weights, model$training$design, c(control, training = TRUE))
      p <- predict(glm(a ~ z, quasibinomial, training, weights = w), records, type = "response")
      w <- .Call(C_replicate_weights, list(n = 300), control)
      expected <- c(weighted.mean(records$y, w * (1 - p)), weighted.mean(records$y, w * p))
      expect_equal(run$dual[b, ], expected, tolerance = 1e-5)
    }
  }
})

test_that("a seed gives identical refits on any number of threads", {
  model <- race_logit(race ~ x + f, trained_sample(300, 1))
  run <- function(threads) {
    paper_fit(y ~ part, trained_sample(200, 2), model, replicates = 50, seed = 1, threads = threads)
  }
  expect_identical(run(1)$variance$replicates, run(2)$variance$replicates)
})

test_that("resamples without a group or a level are fitted, counted and reported", {
  training <- trained_sample(120, 1)
  rare <- transform(training, race = replace(as.character(race), 1:2, "rare"))
  model <- race_logit(race ~ x, rare)
  expect_told(
    fit <- paper_fit(y ~ 1, training, model, replicates = 200, seed = 7), "replicate_missing_group"
  )
  absent <- vapply(1:200, function(b) {
    control <- list(seed = 7, replicate = b, training = TRUE)
    sum(.Call(C_replicate_weights, list(n = 120), control)[1:2]) == 0
  }, NA)
  expect_identical(fit$variance$replicates$events[, "missing_group"] > 0, absent)
  expect_true(all(is.finite(replicates(fit))))
  expect_output(print(summary(fit)), paste("In", sum(absent), "of 200 replicates"))

  # A level held by one person of each group separates unless both are drawn.
  training <- paper_sample(100, 1)
  pair <- match(0:1, training$a)
  training$level <- seq_len(100) %in% pair
  run <- raw_replicates(y ~ 1, training, race_logit(a ~ z + level, training), count = 200)
  both <- vapply(1:200, function(b) {
    control <- list(seed = 7, replicate = b, training = TRUE)
    all(.Call(C_replicate_weights, list(n = 100), control)[pair] > 0)
  }, NA)
  expect_identical(run$events[, "separation"] == 0, both)
  expect_true(all(is.finite(run$dual) & run$events[, "unconverged"] == 0))
})

test_that("a separated training set warns and gets the stated penalty", {
  training <- data.frame(z = c(-1, -1, 1, 1), a = c(0, 0, 1, 1), y = 1:4)
  expect_told(model <- race_logit(a ~ z, training), "separated_training")
  slope <- uniroot(function(b) 4 * plogis(-b) - 0.01 * b, c(0, 20), tol = 1e-12)$root
  expect_equal(unname(coef(model)), c(0, slope), tolerance = 1e-8)
  expect_told(paper_fit(y ~ 1, training, model, method = "sandwich"), "argument")
})

test_that("unseen levels, missing values and wrong types are errors that name them", {
  training <- trained_sample(200, 1)
  model <- race_logit(race ~ x + f, training)
  expect_told(predict(model, data.frame(x = 1, f = c("p", "s"))), "data", "new level .s. in row 2")
  expect_told(predict(model, data.frame(x = c(1, NA), f = "p")), "data", ".x. is missing .* row 2")
  expect_told(predict(model, data.frame(x = "1", f = "p")), "data")
  expect_told(predict(model, data.frame(f = "p")), "argument")
  expect_identical(nrow(predict(model, training[0, ])), 0L)
  expect_told(race_logit(x ~ f, training), "argument")
  expect_told(race_logit(race ~ x, training[training$race == "u", ]), "argument")
  training$race[3] <- NA
  expect_told(race_logit(race ~ x, training), "data", "training set, .race. is missing .* row 3")
})

test_that("standard errors of probabilities agree with glm's", {
  training <- paper_sample(3000, 1)
  records <- data.frame(z = c(-1, 0, 2))
  peer <- predict(glm(a ~ z, binomial, training), records, type = "response", se.fit = TRUE)
  p <- predict(race_logit(a ~ z, training), records, replicates = 1500, seed = 1)
  expect_equal(p$se_1 / unname(peer$se.fit), rep(1, 3), tolerance = 0.06)
})
