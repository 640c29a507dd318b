loan_fit <- function(formula = rate ~ 1, ...) {
  race <- loan_model(resample_names = FALSE)
  quietly(paper_fit(formula, simulated_loans, race, replicates = 300, seed = 1, ...))
}

test_that("the percentile and normal intervals follow their definitions, for means and gaps", {
  fit <- loan_fit(level = 0.9, widen = FALSE)
  for (what in c("means", "gaps")) {
    for (type in c("dual", "single")) {
      draws <- replicates(fit, what, type)
      estimate <- coef(fit, what)
      percentile <- t(apply(draws, 2, quantile, c(0.05, 0.95)))
      expected <- list(
        percentile = percentile,
        normal = estimate + outer(apply(draws, 2, sd), qnorm(c(0.05, 0.95)))
      )
      for (interval in names(expected)) {
        expect_equal(
          confint(fit, what = what, type = type, interval = interval), expected[[interval]],
          ignore_attr = TRUE
        )
      }
      expect_equal(vcov(fit, what, type), cov(draws))
    }
  }
  expect_equal(replicates(fit, "gaps"), replicates(fit)[, -1] - replicates(fit)[, 1])
})

test_that("the data frame, tidy() and confint() report the same intervals", {
  fit <- loan_fit(cbind(rate, approved) ~ product, reference = "black")
  gaps <- as.data.frame(fit, what = "gaps")
  expect_named(gaps, c(append(result_columns, "product", 1), "p.value"))
  expect_identical(gaps$group, rep(census_groups[-2], 4))
  expect_identical(levels(gaps$product), levels(simulated_loans$product))
  expect_identical(tidy(fit, "gaps"), cbind(gaps, term = names(coef(fit, "gaps"))))
  expect_identical(as.data.frame(fit, "gaps"), gaps)
  expect_equal(
    confint(fit, "approved:refinance:white", what = "gaps", type = "single"),
    as.matrix(gaps[16, c("conf.low.single", "conf.high.single")]), ignore_attr = TRUE
  )
  expect_equal(gaps$std.error, unname(sqrt(diag(vcov(fit, "gaps")))))
  expect_identical(nobs(fit), 5000L)
  expect_identical(
    glance(fit)[c("nobs", "replicates")], data.frame(nobs = 5000L, replicates = 300L)
  )
  expect_told(confint(fit, "white"), "argument")
})

# An outcome that occurs only where group b is estimated at zero.
shifted_fit <- function(...) {
  records <- data.frame(name = "BIRCH", geoid = rep(tiny_areas()$geoid[1:3], c(50, 400, 50)))
  records$y <- records$geoid == "370010001002"
  paper_fit(y ~ 1, records, tiny_model(TRUE), seed = 1, ...)
}

test_that("a shifted percentile interval warns, and a centered one stays in range", {
  expect_told(shifted_fit(interval = "percentile"), "percentile_shift")
  out <- as.data.frame(expect_silent(shifted_fit()))
  expect_equal(unlist(out[2, c("estimate", "conf.low")]), c(estimate = 0, conf.low = 0))
  expect_gt(out$conf.high[2], 0.1)
})

test_that("printouts name the uncertainty that is and is not included", {
  allow_warnings("few_records")
  withr::local_options(width = 200)
  expect_output(
    print(loan_fit()), "included: sampling of records; the area table, from its replicates"
  )
  expect_output(print(loan_fit()), "Not included: the surname table")
  fixed <- silently(paper_fit(y ~ 1, tiny_records(99), tiny_model(), cluster = "part", seed = 1))
  expect_output(print(fixed), "sampling of 3 clusters.*has no margins of error and is fixed")
  expect_output(print(summary(fixed)), "Surnames: .* unlisted")
  expect_output(print(summary(shifted_fit())), "a redraw left a record without probability")
  expect_output(print(loan_fit(rate ~ product), rows = 4), "and 8 more rows")
  expect_output(print(tiny_model(TRUE)), "Redrawn in each replicate: the surname table; the area")
})

test_that("the plot draws both intervals of every group", {
  withr::local_pdf(NULL)
  fit <- loan_fit()
  gaps <- as.data.frame(fit, "gaps")
  bars <- ggplot2::layer_data(expect_invisible(plot(fit, "gaps")), 4)
  expect_setequal(bars$xmin, c(gaps$conf.low, gaps$conf.low.single))
  expect_setequal(bars$xmax, c(gaps$conf.high, gaps$conf.high.single))
  expect_silent(plot(loan_fit(cbind(rate, approved) ~ product)))
  titled <- plot(fit, main = "Loans", xlab = "APR", xlim = c(0, 9))
  expect_identical(titled$labels[c("title", "x")], list(title = "Loans", x = "APR"))
  expect_identical(titled$coordinates$limits$x, c(0, 9))
})
