test_that("what is too large is refused before the race model is consulted", {
  records <- data.frame(id = paste0("p", 1:60000), zip = 1:600, y = 1:3, p = 0.5)
  absent <- race_fixed(c("u", "v"))
  refused <- function(code, text) expect_told(silently(code), "limit", text)
  refused(paper_fit(id ~ factor(zip), records, absent), "72,000,000 estimates")
  refused(paper_fit(id ~ 1, records, absent, replicates = 5000), "600,000,000 stored values")
  refused(paper_fit(y ~ id, records, absent, method = "sandwich"), "120,000 estimates")
  refused(paper_fit(y ~ 1, records, absent, controls = ~ id:p), "60,000 columns")
  refused(race_logit(y ~ id, records), "120,000 coefficients")
  refused(race_logit(race ~ surname, simulated_loans), "coefficients")
  refused(fay_herriot(y ~ id, records, "p"), "60,000 coefficients")
  refused(sign_test(y ~ id, records, records[1:5, ]), "60,000 coefficients")
  refused(sign_test(y ~ 1, records, records), "60,000 rows")
  half <- race_fixed("p")
  refused(disparity(y ~ 1, records, half, estimator_birdie(covariates = ~id)), "coefficients")
  refused(disparity(factor(zip) ~ 1, records, half, estimator_birdie(cells = "id")), "parameters")
  records$code <- factor(rep_len(1:1000, 60000))
  refused(disparity(code ~ 1, records, half, estimator_ols("id")), "sums")
  refused(vcov(paper_fit(y ~ id, records, half, replicates = 0)), "120,000 such estimates")
})

test_that("the help lists every limit as the code has it", {
  page <- tools::Rd_db("dualbootstrap")[["dualbootstrap-package.Rd"]]
  skip_if(is.null(page), "the help is not installed")
  text <- paste(as.character(page), collapse = "")
  stated <- regmatches(text, gregexpr("(?<=\\\\tab )[0-9,]+", text, perl = TRUE))[[1]]
  expect_identical(stated, unname(vapply(limits, big, "")))
})

test_that("replicate weights serve more estimates than a covariance matrix could hold", {
  allow_warnings("few_records")
  records <- transform(fixed_records(24000), part = 1:6000)
  weights <- replicate_weights("w", replicate_factors(24000, "sdr", 8))
  fit <- silently(paper_fit(y ~ factor(part), records, abc(), weights = weights))
  expect_lt(as.numeric(object.size(fit)), 5e7)
  one <- silently(paper_fit(y ~ 1, records, abc(), weights = weights, subset = part == 7))
  expect_equal(as.data.frame(fit)$std.error[19:21], as.data.frame(one)$std.error)
})

test_that("a printout's rows are the first of the whole table's", {
  allow_warnings("numeric_subgroups")
  fit <- silently(paper_fit(hit ~ cluster, driven_records(900), abc(), replicates = 40, seed = 1))
  for (what in c("means", "gaps")) {
    first <- interval_frame(comparison_view(fit, what, 7), fit)
    expect_identical(first, head(interval_frame(comparison_view(fit, what), fit), 7))
  }
  expect_output(print(fit, rows = 7), "83 more rows.*53 more rows")
})

test_that("the orthonormal basis leaves out redundant columns, and sums skip what is not finite", {
  x <- withr::with_seed(1, cbind(1, rnorm(300) + 1e6, matrix(rnorm(900), 300)))
  x <- cbind(x[, 1:3], x[, 3] - 2, x[, 4:5], 0)
  basis <- orthonormal_basis(x)
  expect_identical(which(rowSums(basis != 0) == 0), c(4L, 7L))
  expect_equal(abs(x %*% basis), abs(qr.Q(qr(x[, -c(4, 7)], tol = 1e-11))) * sqrt(300))
  draws <- cbind(c(1, NA, 4, Inf, -2), 7, c(NA, NA, NA, NA, 1))
  expect_identical(column_sds(draws), c(3, 0, NA))
})

test_that("a large table is made in parts, which give the rows of the whole", {
  allow_warnings("numeric_subgroups")
  fit <- silently(paper_fit(hit ~ cluster, driven_records(900), abc(), replicates = 4e4, seed = 1))
  view <- comparison_view(fit, "ratios")
  expect_length(view_batches(view, 4e4), 3)
  table <- interval_table(fit, "dual")
  whole <- cbind(interval_frame(view, fit), p.value = p_values(view, fit, table))
  expect_equal(as.data.frame(fit, "ratios"), whole)
})
