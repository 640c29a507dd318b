# Limits follow today's rules, later versions add columns and levels, and what today's methods do
# not reproduce is refused.
expect_as_stored <- function(found, stored, path) {
  if (identical(found, "refused")) {
    return(path)
  }
  if (is.data.frame(stored)) {
    kept <- grep("^conf|p.value|mc.error|^expected", names(stored), invert = TRUE, value = TRUE)
    as_text <- function(x) rapply(x[kept], as.character, "factor", how = "replace")
    expect_equal(as_text(found), as_text(stored), tolerance = 1e-5, label = path)
  } else if (is.list(stored)) {
    parts <- paste(path, seq_along(stored))
    return(unlist(Map(expect_as_stored, found[seq_along(stored)], stored, parts), FALSE, FALSE))
  } else {
    expect_equal(found, stored, tolerance = 1e-5, label = path)
  }
  NULL
}

stored_files <- c("format-1.rds", "format-2.rds", "0.2.0.rds", "0.3.0.rds")

test_that("objects stored in every format give their results, or are not continued", {
  allow_warnings("few_known", "unadjusted", "wrong_errors")
  expect_setequal(list.files(test_path("stored")), stored_files)
  refused <- lapply(stored_files, function(file) {
    stored <- readRDS(test_path("stored", file))
    expect_as_stored(silently(stored_results(stored$objects)), stored$results, file)
  })
  expect_snapshot(refused)
})

test_that("every stored object prints, and plots if its kind does", {
  allow_warnings("unadjusted", "wrong_errors")
  withr::local_pdf(NULL)
  plotted <- c(paste0("disparity", c("", "_contrast", "_sensitivity")), "study_plan", "sign_test")
  show <- function(x) {
    if (inherits(x, plotted)) expect_s3_class(silently(plot(x)), "ggplot")
    if (is.object(x)) expect_output(print(x)) else lapply(x, show)
  }
  for (file in stored_files) show(readRDS(test_path("stored", file))$objects)
})

test_that("a fit from format 2 has the default limits that a new one has", {
  old <- readRDS(test_path("stored", "0.2.0.rds"))$objects
  for (fit in c(old$fits[c(1, 3:6)], list(old$sandwich))) {
    fresh <- silently(update(fit, data = old$records, sorting = FALSE))
    for (what in c("means", "gaps")) {
      expect_equal(as.data.frame(fit, what), as.data.frame(fresh, what), tolerance = 1e-5)
    }
  }
  expect_output(print(old$fits_in_parts$birdie), "could\\s+move\\s+another's")
})

test_that("a fit from format 1 says so, and gets today's intervals with more replicates", {
  old <- readRDS(test_path("stored", "format-1.rds"))$objects
  expect_output(print(old$fits[[1]]), "from version 0.1.0")
  fresh <- paper_fit(y ~ 1, old$records, old$fits[[1]]$race, replicates = 15, seed = 1)
  extended <- add_replicates(old$fits[[1]], old$records, 5)
  expect_equal(as.data.frame(extended), as.data.frame(fresh), tolerance = 1e-5)
})

test_that("a fit from format 1 has ratios and p-values, and says why it has no counts", {
  allow_warnings("no_ratio")
  old <- readRDS(test_path("stored", "format-1.rds"))$objects
  for (fit in c(old$fits, list(old$sandwich))) {
    gaps <- as.data.frame(fit, "gaps")
    expect_identical(gaps$p.value < 0.05, gaps$conf.low > 0 | gaps$conf.high < 0)
    means <- replace(coef(fit), coef(fit) < 0, NA)
    expect_equal(silently(tidy(fit, "ratios"))$estimate, means[[2]] / means[[1]])
    expect_told(coef(fit, "counts"), "argument")
  }
})

test_that("what 0.3.0 got wrong says so, and is not continued", {
  old <- readRDS(test_path("stored", "0.3.0.rds"))$objects
  expect_output(print(old$stepped$text), "far too small")
  expect_told(confint(old$stepped$text, what = "gaps"), "wrong_errors")
  expect_silent(confint(old$stepped$logical, what = "gaps"))
  expect_told(tidy(old$adjusted_contrast), "unadjusted")
  expect_told(disparity_contrast(old$models$shared, "first", "means"), "argument")
  expect_told(add_replicates(old$models$crossed, old$records, 5), "stored")
})

test_that("a within fit from 0.2.0 on a surveyed table has a sensitivity analysis once refitted", {
  old <- readRDS(test_path("stored", "0.2.0.rds"))$objects
  expect_told(disparity_sensitivity(old$fits[[7]], old$records), "stored", "fit afresh")
  fit <- silently(update(old$fits[[7]], data = old$records))
  table <- as.data.frame(disparity_sensitivity(fit, old$records))
  expect_true(all(c("as fitted", "name effect", "names") %in% table$assumption))
})
