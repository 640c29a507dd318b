# Run by tools/parquet.sh. tests/testthat/test-lazy.R covers databases.

library(dualbootstrap)
options(dualbootstrap.threads = 1)
loans <- transform(simulated_loans, id = seq_len(nrow(simulated_loans)), batch = 1:4)
race <- race_bisg("surname", "zip", resample_names = FALSE)
gaps <- function(data, ...) {
  fit <- disparity(approved ~ product, data, race, ..., replicates = 20, seed = 1)
  as.data.frame(fit, "gaps")[c("estimate", "std.error")]
}
quietly <- function(code) suppressWarnings(suppressMessages(code))

test_that("a Parquet file, and a folder of them, give the data frame's fit", {
  file <- withr::local_tempfile(fileext = ".parquet")
  folder <- withr::local_tempdir()
  arrow::write_parquet(loans, file)
  arrow::write_dataset(loans, folder, partitioning = "batch", format = "parquet")
  expected <- quietly(gaps(loans))
  expect_equal(quietly(gaps(arrow::read_parquet(file, as_data_frame = FALSE))), expected)
  expect_equal(quietly(gaps(dplyr::arrange(arrow::open_dataset(file), id))), expected)
  parts <- arrow::open_dataset(folder)
  expect_equal(quietly(gaps(parts))$estimate, expected$estimate)
  counted <- dplyr::count(arrow::open_dataset(file), surname, zip, product, approved)
  expect_equal(quietly(gaps(counted, frequency = "n"))$estimate, expected$estimate)
})

test_that("only the columns that are used leave the file", {
  file <- withr::local_tempfile(fileext = ".parquet")
  arrow::write_parquet(loans, file)
  dataset <- arrow::open_dataset(file)
  records <- asNamespace("dualbootstrap")$fetched(dataset, race, ~ log(rate))
  expect_setequal(names(records), c("surname", "zip", "rate"))
  said <- capture_messages(predict(race, dataset))
  expect_match(said, "arrange", all = FALSE)
  said <- capture_messages(found <- predict(race, dplyr::arrange(dataset, id)))
  expect_false(any(grepl("arrange", said)))
  expect_equal(found, quietly(predict(race, loans)))
})

test_that("a shuffled file comes in the order of a key that is not fetched", {
  file <- withr::local_tempfile(fileext = ".parquet")
  arrow::write_parquet(loans[withr::with_seed(1, sample(nrow(loans))), ], file)
  dataset <- arrow::open_dataset(file)
  queries <- list(
    dplyr::arrange(dataset, id), dplyr::arrange(dplyr::mutate(dataset, key = -id), desc(key)),
    dplyr::select(dplyr::arrange(dataset, 2 * id), surname, zip),
    dplyr::mutate(dplyr::arrange(dataset, id), id = batch)
  )
  for (query in queries) expect_equal(quietly(predict(race, query)), quietly(predict(race, loans)))
})
