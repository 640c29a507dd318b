test_that("objects stored in every format still open and give their results", {
  files <- list.files(test_path("stored"), full.names = TRUE)
  expect_length(files, stored_format("disparity"))
  for (file in files) {
    stored <- readRDS(file)
    expect_equal(stored_results(stored$objects), stored$results, tolerance = 1e-5)
  }
})
