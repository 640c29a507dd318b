# Format 1's default intervals have been corrected since. A stored fit keeps them,
# but whatever is computed from the records anew does not.
as_in_format_1 <- function(results) {
  without <- function(x, pattern) x[!grepl(pattern, names(x))]
  results[[1]] <- lapply(results[[1]], without, "p.value")
  results[3:4] <- lapply(results[3:4], without, "^conf|p.value")
  results[[5]] <- lapply(results[[5]], function(fit) {
    fit[[1]] <- lapply(fit[[1]], without, "^expected|p.value|mc.error")
    fit[[3]] <- without(fit[[3]], "^conf|p.value")
    fit
  })
  results
}

# Format 2 holds what the newest rule needs, so its default limits follow that.
as_in_format_2 <- function(x) {
  if (is.data.frame(x)) {
    return(x[!grepl("^conf|p.value|mc.error", names(x))])
  }
  if (is.list(x)) lapply(x, as_in_format_2) else x
}

# `name_match` has since gained a level.
without_organizations <- function(x) {
  drop_level <- function(kind) factor(kind, setdiff(levels(kind), "organization"))
  rapply(x, drop_level, "factor", how = "replace")
}

test_that("objects stored in every format still open and give their results", {
  files <- list.files(test_path("stored"), full.names = TRUE)
  expect_setequal(basename(files), c("format-1.rds", "format-2.rds", "0.2.0.rds", "0.3.0.rds"))
  for (file in files) {
    stored <- readRDS(file)
    comparable <- if (basename(file) == "format-1.rds") as_in_format_1 else as_in_format_2
    results <- without_organizations(silently(stored_results(stored$objects)))
    expected <- without_organizations(stored$results)
    expect_equal(comparable(results), comparable(expected), tolerance = 1e-5)
  }
})

test_that("a fit from format 2 has the default limits that a new one has", {
  old <- readRDS(test_path("stored", "0.2.0.rds"))$objects
  for (fit in c(old$fits[c(1, 3:6)], old$fits_in_parts["within"], list(old$sandwich))) {
    fresh <- silently(update(fit, data = old$records, sorting = FALSE))
    for (what in c("means", "gaps")) {
      expect_equal(as.data.frame(fit, what), as.data.frame(fresh, what), tolerance = 1e-5)
    }
  }
  withr::local_pdf(NULL)
  expect_identical(plot(old$plan), old$plan)
  expect_output(print(old$fits_in_parts$birdie), "could move another's\\s+estimates")
})

test_that("a fit from format 1 says so, and gets today's intervals with more replicates", {
  old <- readRDS(test_path("stored", "format-1.rds"))$objects
  expect_output(print(old$fits[[1]]), "from version 0.1.0")
  fresh <- disparity(y ~ 1, old$records, old$fits[[1]]$race, replicates = 15, seed = 1)
  extended <- add_replicates(old$fits[[1]], old$records, 5)
  expect_equal(as.data.frame(extended), as.data.frame(fresh), tolerance = 1e-5)
})

test_that("a fit from format 1 has ratios and p-values, and says why it has no counts", {
  old <- readRDS(test_path("stored", "format-1.rds"))$objects
  for (fit in c(old$fits, list(old$sandwich))) {
    gaps <- as.data.frame(fit, "gaps")
    expect_identical(gaps$p.value < 0.05, gaps$conf.low > 0 | gaps$conf.high < 0)
    means <- replace(coef(fit), coef(fit) < 0, NA)
    expect_equal(silently(tidy(fit, "ratios"))$estimate, means[[2]] / means[[1]])
    expect_error(coef(fit, "counts"), "from version 0.1.0")
  }
})

test_that("what 0.3.0 got wrong says so, and is not continued", {
  old <- readRDS(test_path("stored", "0.3.0.rds"))$objects
  expect_output(print(old$stepped$text), "far too small")
  expect_warning(confint(old$stepped$text, what = "gaps"), "far too small")
  expect_silent(confint(old$stepped$logical, what = "gaps"))
  expect_warning(tidy(old$adjusted_contrast), "not adjusted")
  expect_error(disparity_contrast(old$models$shared, "first", "means"), "shared_slopes")
  expect_error(add_replicates(old$models$crossed, old$records, 5), "intersections")
})

test_that("a within fit with controls from 0.2.0 has a sensitivity analysis", {
  old <- readRDS(test_path("stored", "0.2.0.rds"))$objects
  table <- as.data.frame(disparity_sensitivity(old$fits[[7]], old$records))
  expect_true(all(c("as fitted", "name effect", "names") %in% table$assumption))
})
