test_that("a subset gives the result of those rows alone", {
  records <- driven_records(400)
  least <- 4
  run <- function(data, ...) {
    paper_fit(y ~ part, data, abc(), ..., cluster = "cluster", replicates = 30, seed = 1)
  }
  chosen <- records$area > least
  expected <- tidy(run(records[chosen, ], weights = "w"), "gaps")
  fit <- run(records, subset = area > least, weights = records$w)
  expect_identical(tidy(fit, "gaps"), expected)
  expect_identical(tidy(run(records, subset = which(chosen), weights = "w"), "gaps"), expected)
  expect_identical(tidy(run(records, subset = -which(!chosen), weights = "w"), "gaps"), expected)
  expect_identical(nobs(fit), sum(chosen))
  expect_output(print(fit), paste0("Subset: rows chosen by area, ", sum(chosen), " of 400 rows"))
  least <- 0
  expect_identical(replicates(add_replicates(fit, records, 5))[1:30, ], replicates(fit))
  expect_told(add_replicates(fit, records[chosen, ], 5), "argument")
  expect_identical(
    disparity_bracket(y ~ 1, records, abc(), seed = 1, replicates = 20, subset = chosen),
    disparity_bracket(y ~ 1, records[chosen, ], abc(), seed = 1, replicates = 20)
  )
})

test_that("a subset's faults are named, by the rows of the whole data", {
  records <- transform(driven_records(50), y = replace(y, c(2, 30), NA), flag = 1 * hit)
  run <- function(...) paper_fit(y ~ 1, records, abc(), replicates = 0, ...)
  expect_told(run(subset = 20:50), "data", "missing in row 30\\.")
  expect_told(run(subset = area > 99), "argument")
  expect_told(run(subset = nothing > 1), "argument")
  expect_told(run(subset = flag), "argument")
  expect_told(run(subset = 51), "argument")
  expect_told(run(subset = c(TRUE, FALSE)), "argument")
  expect_told(run(subset = 3:9, weights = rep(1, 7)), "argument")
  expect_told(fit <- run(subset = y > 0), "subset_na", "NA in row 2 and 1 more")
  expect_output(print(fit), "48 of 50 rows \\(NA in 2\\)")
})

test_that("a subset of a replicated survey is survey's domain", {
  skip_if_not_installed("survey")
  records <- driven_records(300)
  design <- survey::as.svrepdesign(survey::svydesign(~cluster, weights = ~w, data = records))
  fit <- paper_fit(y ~ 1, design, race_fixed("race"), subset = cluster > 8)
  peer <- survey::svyby(~y, ~race, subset(design, cluster > 8), survey::svytotal)
  expect_equal(tidy(fit, "totals")$estimate, peer$y)
  peer <- survey::svyby(~y, ~race, subset(design, cluster > 8), survey::svymean)
  expect_equal(tidy(fit)$std.error, peer$se)
})

test_that("each outcome is estimated from the records that have it", {
  records <- driven_records(500)
  records$y[1:100] <- NA
  records$kind[51:250] <- NA
  for (estimator in list("weighted", "threshold", estimator_within("area"), "birdie")) {
    fit <- point(
      cbind(y, kind, hit) ~ part, records, estimator, weights = "w", missing = "omit",
      sorting = FALSE
    )
    alone <- function(formula, rows) {
      point(formula, records[rows, ], estimator, weights = "w", sorting = FALSE)
    }
    fits <- list(alone(y ~ part, 101:500), alone(kind ~ part, -(51:250)), alone(hit ~ part, 1:500))
    for (what in c("means", "counts", "standardized_gaps")) {
      expect_equal(tidy(fit, what)$estimate, unname(unlist(lapply(fits, coef, what))))
    }
    expect_equal(diagnostics(fit), do.call(rbind, lapply(fits, diagnostics)))
  }
  expect_equal(birdie_probabilities(fit, records, 2)[-(51:250), ],
               birdie_probabilities(fits[[2]], records[-(51:250), ]), ignore_attr = TRUE)
  expect_output(print(fit), "Records with a value: 400 for y; 300 for kind \\(of 500\\)")
  expect_identical(nobs(point(cbind(y, kind) ~ 1, records, "ols", missing = "omit")), 450L)
  expect_told(point(y ~ 1, records, "ols"), "data", "missing in row 1 and 99 more.\n.*\"omit\"")
  expect_told(point(y ~ 1, records[1:9, ], "ols", missing = "omit"), "data")
  expect_told(point(I(y / 0) ~ 1, records, "ols", missing = "omit"), "data")
})

test_that("an omitted record counts as one of weight zero in the intervals", {
  records <- transform(driven_records(300), rare = x > 1.5, seen = 1 * (area > 3))
  run <- function(data, formula, ...) {
    tidy(paper_fit(formula, data, abc(), ..., replicates = 50, seed = 1, missing = "omit"), "gaps")
  }
  gaps <- transform(records, y = ifelse(seen == 1, y, NA), rare = ifelse(seen == 1, rare, NA))
  expected <- run(records, cbind(y, rare) ~ 1, weights = "seen")
  expect_equal(run(gaps, cbind(y, rare) ~ 1), expected, tolerance = 1e-5)
  expect_equal(run(gaps, cbind(x, y, rare) ~ 1)[-(1:2), ], expected, tolerance = 1e-5,
               ignore_attr = TRUE)
})

test_that("a blank text outcome is omitted as missing", {
  records <- transform(fixed_records(50), text = replace(as.character(kind), 1:5, ""))
  expected <- coef(point(text ~ 1, records[-(1:5), ], "weighted"))
  expect_equal(coef(point(text ~ 1, records, "weighted", missing = "omit")), expected)
  records$text <- factor(records$text)
  expect_equal(coef(point(text ~ 1, records, "weighted", missing = "omit")), expected)
})

test_that("a function gets only the rows that have its outcomes", {
  records <- transform(fixed_records(100), y = replace(y, 1:10, NA))
  means <- weighted_statistic(function(data, p, w) colSums(p * w * data$y) / colSums(p * w))
  fit <- point(y ~ 1, records, means, missing = "omit")
  expect_equal(coef(fit), coef(point(y ~ 1, records[-(1:10), ], "weighted")))
  expect_output(print(fit), "90 records\nRecords with a value: 90 for y \\(of 100")
})

test_that("one column holds known race, or one group's probability", {
  records <- transform(driven_records(100), other = 1 - b, code = match(race, c("c", "a", "b")))
  means <- c(tapply(records$y, records$race, mean))
  run <- function(column, ...) coef(point(y ~ 1, records, "weighted", race_fixed(column), ...))
  expect_equal(run("race"), means)
  expect_equal(run("race", subset = race != "a"), means[-1])
  expect_equal(run(c(black = "b")), run(c("not black" = "other", black = "b")))
  expect_told(run("code"), "data")
  skip_if_not_installed("haven")
  records$code <- structure(records$code, labels = c(c = 1, a = 2, b = 3), class = "labelled")
  expect_equal(run("code", subset = 1:100), means[c(3, 1, 2)])
  records$race <- factor(records$race, c("z", "b", "a", "c"))
  expect_equal(run("race"), means[c(2, 1, 3)])
  expect_equal(colMeans(predict(race_fixed("race"), records)), c(table(records$race))[-1] / 100)
  records$race[5] <- NA
  expect_told(run("race"), "data", "missing in row 5")
})

test_that("a subset that comes through dots sees the variables of where it was written", {
  records <- fixed_records(200)
  i <- 7
  sizes <- lapply(list(y ~ 1), paper_fit, records, abc(), replicates = 0, subset = cluster > i)
  expect_identical(nobs(sizes[[1]]), sum(records$cluster > 7))
  run <- function(...) paper_fit(..., replicates = 0)
  own <- function(i) nobs(run(y ~ 1, records, abc(), subset = cluster > i))
  expect_identical(own(20), sum(records$cluster > 20))
  settings <- list(by = 2)
  means <- function(formula) coef(run(formula, records, abc()))
  expect_equal(means(I(y * settings$by) ~ 1), 2 * means(y ~ 1))
})

test_that("omitting more of one group is corrected for, or else warns", {
  allow_warnings("large_correction")
  records <- driven_records(60000)
  chance <- withr::with_seed(3, runif(60000))
  lacking <- function(rate) transform(records, x = replace(x, chance < rate, NA))
  by_race <- lacking(c(a = 0.05, b = 0.6, c = 0.05)[records$race])
  run <- function(data, ...) point(y ~ 1, data, "ols", controls = ~x, missing = "omit", ...)
  expect_told(omitted <- run(by_race, sorting = FALSE), "uneven_omission")
  expect_output(print(omitted), "which\\s+records\\s+are\\s+omitted")
  mended <- silently(run(by_race))
  expect_gt(abs(coef(omitted, "gaps")[["b"]] - 2), 0.1)
  expect_lt(abs(coef(mended, "gaps")[["b"]] - 2), 0.1)
  expect_no_warning(run(lacking(0.3), sorting = FALSE))
  expect_no_warning(run(by_race, race = race_fixed("race")))
})
