# Records in a real SQLite database. tools/test-parquet.R covers arrow.

# list(table, records). Selecting the table's column `trap` is an error.
local_database <- function(env = parent.frame()) {
  testthat::skip_if_not_installed("dbplyr")
  testthat::skip_if_not_installed("RSQLite")
  records <- transform(
    simulated_loans[1:1500, ], id = 1:1500, w = 1 + rate %% 1, house = 1:1500 %/% 3, months = 1:12,
    approved = 1 * approved, product = as.character(product), race = as.character(race)
  )
  records$told <- replace(records$race, records$id %% 2 == 0, NA)
  connection <- DBI::dbConnect(RSQLite::SQLite(), withr::local_tempfile(.local_envir = env))
  withr::defer(if (DBI::dbIsValid(connection)) DBI::dbDisconnect(connection), env)
  DBI::dbWriteTable(connection, "stored", records[1500:1, ])
  DBI::dbExecute(connection, "CREATE VIEW loans AS SELECT *, json('{' || id) AS trap FROM stored")
  table <- dplyr::tbl(connection, "loans")
  list(table = dplyr::arrange(table, dplyr::across("id")), unordered = table, records = records)
}

test_that("a table in a database gives the data frame's results, from the columns that are used", {
  allow_warnings("few_known", "table_bias", "undefined", "undefined_replicates")
  db <- local_database()
  expect_error(dplyr::collect(db$table), "JSON")
  race <- loan_model(resample_names = FALSE)
  fit <- function(data, ...) paper_fit(data = data, race = race, ..., replicates = 5, seed = 1)
  within <- function(data) fit(data, rate ~ 1, estimator = "within")
  analyses <- list(
    function(data) {
      tidy(fit(
        data, log(rate) ~ product, weights = "w", cluster = ~house, controls = ~ poly(months, 2),
        subset = id > 100
      ))
    },
    function(data) tidy(fit(data, approved ~ 1, exposure = "months", family = poisson())),
    function(data) tidy(fit(data, approved ~ 1, estimator = estimator_known("told", given = ~w))),
    function(data) tidy(fit(data, rate ~ 1, estimator = estimator_within("product"))),
    function(data) tidy(add_replicates(within(data), data, 5)),
    function(data) tidy(update(within(data), . ~ product, data = data)),
    function(data) as.data.frame(disparity_sensitivity(within(data), data)),
    function(data) {
      tidy(disparity_audit(approved ~ 1, data, race, ~ w > 1.3, "rate", replicates = 5, seed = 1))
    },
    function(data) disparity_bracket(rate ~ 1, data, race, seed = 1, replicates = 5, weights = "w"),
    function(data) memberships(race, data, formula = ~product, subset = months < 9),
    function(data) predict(race, data),
    function(data) race_accuracy(race, data, "race"),
    function(data) total_variation(fit(data, approved ~ 1), data, "race"),
    function(data) variance_inflation(race, data, "product")
  )
  for (analysis in analyses) {
    expect_equal(silently(analysis(db$table)), silently(analysis(db$records)))
  }
})

test_that("a user's function gets every column, and counted rows come from GROUP BY", {
  db <- local_database()
  table <- dplyr::select(db$table, -"trap")
  own <- weighted_statistic(function(data, p, w) colSums(p * w * data$months) / colSums(p * w))
  fit <- function(...) silently(paper_fit(..., race = loan_model(), replicates = 0))
  expect_equal(coef(fit(rate ~ 1, table, own)), coef(fit(rate ~ 1, db$records, own)))
  counted <- dplyr::count(db$unordered, dplyr::across(c("surname", "block_group", "approved")))
  single <- fit(approved ~ 1, db$records)
  expect_equal(coef(fit(approved ~ 1, counted, frequency = "n")), coef(single))
})

test_that("another row order changes no estimate, and is said or refused where it matters", {
  db <- local_database()
  race <- loan_model(resample_names = FALSE)
  fit <- function(data) silently(paper_fit(rate ~ 1, data, race, replicates = 5, seed = 1))
  expect_equal(coef(fit(db$unordered)), coef(fit(db$table)))
  expect_told(add_replicates(fit(db$table), db$unordered, 5), "stored")
  expect_match(capture_messages(predict(race, db$unordered)), "arrange", all = FALSE)
  expect_false(any(grepl("arrange", capture_messages(predict(race, db$table)))))
})

test_that("a table that cannot serve gets a clear error", {
  db <- local_database()
  fit <- function(...) paper_fit(rate ~ 1, db$table, loan_model(), ..., replicates = 0)
  expect_told(fit(weights = "weight"), "argument")
  expect_told(race_logit(race ~ rate, db$table), "argument")
  DBI::dbDisconnect(dbplyr::remote_con(db$table))
  expect_told(fit(), "argument")
})

test_that("a table keeps its order, whatever the key and whether or not that is fetched", {
  db <- local_database()
  race <- loan_model(resample_names = FALSE)
  table <- dplyr::select(db$unordered, -"trap")
  sorted <- function(table, key) dplyr::arrange(table, !!key)
  expected <- quietly(predict(race, db$records))
  queries <- list(
    sorted(table, quote(id)), sorted(dplyr::rename(table, key = "id"), quote(key)),
    sorted(dplyr::mutate(table, key = !!quote(-id)), quote(desc(key))),
    sorted(table, quote(id * 2)),
    dplyr::rename(sorted(table, quote(id)), key = "id"), sorted(dplyr::distinct(table), quote(id))
  )
  for (query in queries) {
    said <- capture_messages(expect_equal(predict(race, query), expected))
    expect_no_match(c("", said), "arrange")
  }
  said <- capture_messages(predict(race, dbplyr::window_order(table, !!quote(id))))
  expect_match(said, "arrange", all = FALSE)
})
