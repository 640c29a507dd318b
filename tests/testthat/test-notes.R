# What the console is told of a fit, and what the fit keeps of that.

awkward_loans <- function() {
  withr::local_seed(1)
  loans <- transform(simulated_loans[1:1500, ], score = rnorm(1500, 700, 50))
  transform(
    loans, zip = replace(zip, 1:200, "99998"), kind = c("NA", "", "x"), id = 1:30,
    bent = runif(1500) < plogis(3 * ((score - 700) / 50)^2 - 3), gap = replace(score, 7, NA)
  )
}

test_that("whatever the console is told about a fit is in its printout and its report", {
  skip_if_not(requireNamespace("rmarkdown", quietly = TRUE) && rmarkdown::pandoc_available())
  loans <- awkward_loans()
  race <- race_bisg("surname", "zip", resample_names = FALSE)
  fit <- function(...) disparity(..., data = loans, race = race, replicates = 20, seed = 1)
  noisy <- function(data, p, w) c(first = as.numeric("one"), total = sum(p * w))
  calls <- alist(
    fit(bent ~ 1, controls = ~ score + kind, family = "binomial", subset = gap > 0),
    fit(rate ~ id, estimator = "within"), fit(rate ~ 1, estimator = estimator_function(noisy)),
    fit(rate ~ 1, estimator = estimator_birdie(steps = 1))
  )
  squeezed <- function(x) gsub("[^[:alnum:]]", "", paste(x, collapse = ""))
  ids <- NULL
  for (call in calls) {
    run <- evaluate_promise(eval(call))
    file <- disparity_report(run$result, withr::local_tempfile(fileext = ".html"), min_count = 0)
    report <- gsub("<[^>]*>|&[a-z0-9#]+;", "", readLines(file, encoding = "UTF-8"))
    for (shown in c(squeezed(report), squeezed(capture.output(print(run$result))))) {
      for (said in c(run$warnings, run$messages)) expect_match(shown, squeezed(said), fixed = TRUE)
    }
    expect_identical(anyDuplicated(c(run$warnings, run$messages)), 0L)
    ids <- c(ids, run$result$notes$id)
  }
  wanted <- c("bends", "unmatched", "subset_na", "text_na", "statistic", "unconverged")
  expect_identical(setdiff(wanted, ids), character())
})

test_that("a note has its own class, names its estimates, and is renewed with more replicates", {
  allow_warnings("lone", "few_records", "no_width", "undefined_replicates")
  records <- data.frame(race = rep(c("a", "b"), c(40, 1)), y = sqrt(1:41))
  fit <- function(count) disparity(y ~ 1, records, race_fixed("race"), replicates = count, seed = 1)
  expect_identical(unwarned(expect_told(fit(20), "lone"))$terms, "b")
  few <- silently(fit(20))
  expect_named(few$notes, c("id", "severity", "rows", "text", "remedy"))
  expect_identical(few$notes$rows[few$notes$id == "lone"], list("b"))
  expect_identical(silently(add_replicates(few, records, 30))$notes, silently(fit(50))$notes)
})

test_that("rows are named by their place in the user's data, and other text is left alone", {
  records <- data.frame(race = c("a", "b"), y = c(1:7, NA), check.names = FALSE)
  names(records)[[2]] <- "in row 2"
  fit <- function() disparity(`in row 2` ~ 1, records, race_fixed("race"), subset = 5:8)
  expect_told(fit(), "data", "in row 2. is missing in row 8")
})
