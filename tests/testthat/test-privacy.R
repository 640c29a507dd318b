holds <- function(x, secret) {
  length(grepRaw(secret, if (is.raw(x)) x else serialize(x, NULL), fixed = TRUE)) > 0
}

reopened <- function(x) unserialize(serialize(x, NULL))

# Runs `code` as a user's function would, in a frame that has the records.
in_frame <- function(code) {
  frame <- new.env(parent = list2env(list(outer_note = "SECRET"), parent = globalenv()))
  frame$records <- transform(driven_records(120), note = "SECRET", said = c("a", "b", "c", NA))
  frame$training <- driven_records(90, 2)
  frame$fixed <- race_fixed(c("a", "b", "c"), geo = "area")
  frame$silently <- silently
  frame$fit <- function(...) silently(paper_fit(..., replicates = 4, seed = 1))
  eval(substitute(code), frame)
}

test_that("nothing that users save holds the records, or their function's other objects", {
  allow_warnings("small_cells", "mismatch", "never_varies", "undefined_replicates")
  objects <- in_frame({
    cut <- 10
    logit <- race_logit(race ~ x, training, weights = ~w, cluster = ~cluster)
    model <- race == "a" ~ x
    learner <- race_learner(
      function(data) glm(model, binomial, data),
      function(fitted, newdata) predict(fitted, newdata, type = "response"), training
    )
    own <- estimator_function(function(data, p, w) {
      records <- data[data$y > cut, ]
      c(high = sum(w) * nrow(records))
    })
    birdie <- estimator_birdie(covariates = ~x)
    weights <- replicate_weights(~w, replicate_factors(120, "sdr", 8))
    list(
      logit, learner, own, birdie, weights,
      fit(I(y > cut) ~ part, records, logit, weights = ~w, cluster = ~cluster, strata = ~stratum),
      fit(y ~ 1, records, learner), fit(y ~ 1, records, fixed, own),
      fit(y ~ 1, records, fixed, birdie), fit(y ~ 1, records, fixed, weights = weights),
      summary(fit(y ~ 1, records, fixed, "within", controls = ~ x + kind, subset = note != "")),
      fit(records$y ~ 1, records, fixed, estimator_known("said")),
      fit(y ~ 1, records, logit, method = "sandwich"),
      add_replicates(fit(y ~ 1, records, fixed, estimator_ols(~area)), records, 2),
      silently(birdie_refit(fit(hit ~ 1, records, fixed, "birdie"), records, "part")),
      disparity_bracket(y ~ 1, records, fixed, replicates = 0),
      fay_herriot(y ~ x, records, "w"), sign_test(y ~ x, records, records[1:9, ], replicates = 9),
      if (requireNamespace("ranger", quietly = TRUE)) race_forest(race ~ x, training, num.trees = 2)
    )
  })
  expect_identical(which(vapply(objects, holds, NA, "SECRET")), integer())
  expect_true(holds(in_frame(y ~ 1), "SECRET"))
  # Nor the values of the outcome, but for its extremes.
  y <- sort(driven_records(120)$y)[[50]]
  expect_false(holds(objects[1:16], writeBin(y, raw(), endian = "big")))
})

test_that("checkpoints and workers get no column that the fit does not use", {
  allow_warnings("few_known", "never_varies")
  file <- withr::local_tempfile()
  estimators <- list("weighted", estimator_within(names = "x"), "birdie", estimator_known("said"))
  for (estimator in estimators) {
    unlink(file)
    made <- eval(bquote(in_frame({
      race <- race_logit(race ~ x, training)
      list(fit(I(y > 9) ~ part, records, race, .(estimator), checkpoint = .(file)), records)
    })))
    expect_false(holds(readRDS(file), "SECRET"))
    expect_false(holds(worker_bytes(fitted_problem(made[[1]], made[[2]]), NULL), "SECRET"))
  }
  made <- in_frame({
    own <- estimator_function(function(data, p, w) c(total = sum(w)))
    list(fit(y ~ 1, training, fixed, own), training)
  })
  problem <- fitted_problem(made[[1]], made[[2]])
  expect_false(holds(worker_bytes(problem, problem$statistic$functions), "SECRET"))
})

test_that("local functions and constants go on working once an object is read back", {
  made <- in_frame({
    cut <- 10
    scale <- list(by = 2)
    twice <- function(x) x * scale$by
    high <- function(x, n = 1) if (n > 0) high(x, n - 1) else twice(x) > 2 * cut
    power <- (function(...) function(x) round(x, ...))(digits = 1)
    own <- estimator_function(function(data, p, w) {
      c(mean = weighted.mean(do.call("twice", list(data$y)), w) + get("cut"))
    })
    learner <- race_learner(
      function(data) glm(race == "a" ~ twice(x), binomial, data),
      function(fitted, newdata) predict(fitted, newdata, type = "response"), training
    )
    list(records = records, fits = list(
      fit(high(y) ~ 1, records, race_logit(race ~ power(x), training), controls = ~ twice(x)),
      fit(y ~ 1, records, learner, own)
    ))
  })
  for (fit in made$fits) {
    race <- reopened(whole_fit(fit)$race)
    more <- function(fit, ...) as.data.frame(silently(add_replicates(fit, made$records, 3, ...)))
    expect_identical(more(reopened(fit), race = race), more(fit))
    expect_false(holds(fit, "SECRET") || holds(race, "SECRET"))
  }
})

test_that("a local object with a row for each record serves in the session, and is not saved", {
  made <- in_frame(list(fit(records$y ~ 1, records, fixed), records))
  gc()
  expect_s3_class(silently(add_replicates(made[[1]], made[[2]], 2)), "disparity")
  expect_told(add_replicates(reopened(made[[1]]), made[[2]], 2), "argument")
})

test_that("objects that code reaches indirectly serve in the session, and cannot be replaced", {
  made <- in_frame({
    k <- 10
    rule <- "y > k"
    parts <- c("hid", "den")
    hidden <- 1
    list(
      estimator_function(function(data, p, w) c(n = sum(w * eval(str2lang(rule), data)))),
      estimator_function(function(data, p, w) c(n = sum(w) * get(paste(parts, collapse = ""))))
    )
  })
  withr::defer(rm("k", "hidden", envir = globalenv()))
  list2env(list(k = 0, hidden = 5), globalenv())
  records <- driven_records(50)
  total <- function(estimator) unname(coef(point(y ~ 1, records, estimator, race_fixed("race"))))
  expect_equal(total(made[[1]]), sum(records$y > 10))
  expect_told(total(reopened(made[[1]])), "function")
  expect_equal(total(made[[2]]), 50)
  expect_told(total(reopened(made[[2]])), "function")
  expect_false(holds(made, "SECRET"))
})

test_that("a trained model keeps the constants that it was fitted with", {
  records <- paper_sample(200, 1)
  models <- list()
  for (k in 0:1) models[[k + 1]] <- race_logit(a ~ I(z > k), records)
  expect_equal(predict(models[[1]], records), predict(race_logit(a ~ I(z > 0), records), records))
})

test_that("wrapped functions, larger sources of the records and names of rows leak nothing", {
  allow_warnings("lone", "never_varies")
  objects <- in_frame({
    ids <- paste0("SECRET", 1:120)
    factors <- `rownames<-`(replicate_factors(120, "sdr", 8), ids)
    records$id <- factor(ids)
    spread <- ecdf(1:5)
    wrapped <- function(data, p, w) c(n = sum(w) * spread(3))
    class(wrapped) <- c("wrapped", "function")
    list(
      fit(y ~ 1, records, fixed, weights = setNames(records$w, ids)),
      replicate_weights("w", factors), fit(y ~ id, records[records$id == "SECRET1", ], fixed),
      fit(y ~ 1, records[1:60, ], fixed, controls = ~ I(x - mean(records$x))),
      fit(y ~ 1, records, fixed, estimator_function(wrapped))
    )
  })
  expect_identical(vapply(objects, holds, NA, "SECRET"), c(FALSE, FALSE, TRUE, FALSE, FALSE))
  expect_false(holds(objects[[3]], "SECRET2"))
  expect_equal(knots(environment(reopened(objects[[5]])$statistic$f)$spread), 1:5)
})
