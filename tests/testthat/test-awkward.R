test_that("tibbles, data.tables and labelled columns give the data frame's result", {
  skip_if_not_installed("haven")
  records <- tiny_records(200)
  records$region <- factor(records$part, 1:3, c("east", "mid", "west"))
  run <- function(data) {
    as.data.frame(quietly(paper_fit(
      y ~ region, data, tiny_model(TRUE), weights = "w", cluster = "cluster", replicates = 20,
      seed = 1
    )))
  }
  expected <- run(records)
  expect_identical(run(tibble::as_tibble(records)), expected)
  expect_identical(run(data.table::as.data.table(records)), expected)
  records$region <- haven::labelled(records$part, c(east = 1L, mid = 2L, west = 3L))
  records$y <- haven::labelled(records$y, c(none = 0))
  records$w <- haven::labelled(records$w, label = "Weight")
  records$geoid <- haven::labelled(records$geoid, c(home = "370010001001"))
  records$name <- haven::labelled(records$name, label = "Surname")
  expect_identical(run(records), expected)

  for (convert in list(tibble::as_tibble, data.table::as.data.table)) {
    expect_identical(geo_table(convert(as.data.frame(tiny_areas(TRUE)))), tiny_areas(TRUE))
    expect_identical(name_table(convert(as.data.frame(tiny_names()))), tiny_names())
    training <- trained_sample(100, 1)
    expect_identical(
      coef(race_logit(race ~ x, convert(training))), coef(race_logit(race ~ x, training))
    )
  }
})

test_that("missing or infinite outcomes and bad weights are errors that name the row", {
  records <- fixed_records(10)
  run <- function(column, value, formula = y ~ 1) {
    records[[column]][c(4, 7)] <- value
    paper_fit(formula, records, abc(), weights = "w", cluster = "cluster")
  }
  expect_told(run("y", NA), "data", "outcome .y. is missing in row 4 and 1 more")
  expect_told(run("y", NaN), "data", "missing in row 4")
  expect_told(run("y", -Inf), "data", "infinite in row 4")
  expect_told(run("kind", NA, kind ~ 1), "data", "outcome .kind. is missing in row 4")
  expect_told(run("w", NA), "data", "column .w. is missing in row 4")
  expect_told(run("w", Inf), "data", "infinite in row 4")
  expect_told(run("w", -1), "data", "negative in row 4")
  expect_told(run("w", "1"), "argument")
  expect_told(run("cluster", NA), "data", "column .cluster. is missing in row 4")
  expect_told(paper_fit(y ~ 1, records, abc(), weights = numeric(10)), "argument")
  expect_told(paper_fit(I(Sys.Date() + y) ~ 1, records, abc()), "data")
})

test_that("missing values form a subgroup, and empty subgroups are not listed", {
  records <- fixed_records(90)
  records$part <- factor(replace(records$part, 1:30, NA), c("s", "unused", "n"))
  out <- as.data.frame(paper_fit(y ~ part, records, abc(), replicates = 20))
  expect_identical(as.character(out$part), rep(c("s", "n", NA), each = 3))
  expect_equal(out$estimate[7], weighted.mean(records$y[1:30], records$a[1:30]))
})

test_that("a group without mass is NA, never NaN, with a warning", {
  records <- data.frame(y = 1:40, a = 0.5, b = 0.5, c = 0, part = 1:2, w = 1:0)
  for (method in c("bootstrap", "sandwich")) {
    expect_told(
      fit <- paper_fit(y ~ part, records, abc(), weights = "w", method = method, seed = 1),
      "undefined"
    )
    values <- as.matrix(as.data.frame(fit)[result_columns[-(1:2)]])
    expect_identical(unname(rowSums(is.na(values))), c(0, 0, 7, 7, 7, 7))
    expect_false(any(is.nan(values)))
    expect_output(print(summary(fit)), "NA")
  }
})

test_that("strata with one unit are merged, and one cluster is an error", {
  records <- transform(fixed_records(50), one = 1, first = seq_len(50) == 1)
  expect_told(paper_fit(y ~ 1, records, abc(), strata = "first"), "lone_stratum")
  records$stratum <- c(1:20, rep(21:22, 15))
  error <- function(strata) {
    vcov(quietly(paper_fit(y ~ 1, records, abc(), strata = strata, seed = 1)))
  }
  expect_equal(error("stratum"), error(~ pmax(stratum, 20)))
  expect_told(paper_fit(y ~ 1, records, abc(), cluster = "one"), "argument")
})
