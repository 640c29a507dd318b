# What printouts and plots show.

shown_fit <- function(formula = hit ~ 1, data = driven_records(900), ..., race = abc()) {
  silently(paper_fit(formula, data, race, ..., replicates = 100, seed = 1))
}

printed <- function(x, ...) utils::capture.output(print(x, ...))

picture_of <- function(fit, what = "gaps") fit_picture(fit, what, FALSE, 0)

# Group c is so rare that nothing tells its rate.
barely_there <- function() {
  records <- driven_records(300)
  records$c <- withr::with_seed(1, runif(300, 0, 0.002))
  transform(records, b = 1 - pmin(a, 0.99) - c, a = pmin(a, 0.99))
}

test_that("the single interval is shown only where it differs", {
  expect_match(printed(shown_fit()), "s.e. +95% interval( +within)?$", all = FALSE)
  expect_no_match(printed(shown_fit()), "single")
  expect_null(picture_of(shown_fit())$drawn$conf.low.single)
  redrawn <- shown_fit(y ~ 1, tiny_records(3000), race = tiny_model(TRUE))
  expect_match(printed(redrawn), "dual interval +single interval", all = FALSE)
  expect_length(picture_of(redrawn)$drawn$conf.low.single, 1)
})

test_that("a mean that could be anything is not identified, nor is its gap", {
  fit <- shown_fit(data = barely_there(), estimator = "ols")
  expect_gt(diff(confint(fit)["c", ]), 0.98)
  lines <- printed(fit)
  expect_length(grep("^ +c +not identified$", lines), 2)
  expect_length(grep("^ +[ab] .*\\[", lines), 3)
  drawn <- picture_of(fit)$drawn
  expect_identical(drawn$note, c("", "not identified"))
  expect_identical(is.na(drawn$estimate), c(FALSE, TRUE))
  expect_false(anyNA(as.data.frame(fit, "gaps")$estimate))
})

test_that("a summary gives each caution once, after its tables, and bias before noise", {
  allow_warnings("numeric_subgroups")
  lines <- printed(summary(shown_fit(hit ~ cluster, driven_records(600))))
  cautions <- grep("^\\* ", lines, value = TRUE)
  expect_identical(anyDuplicated(cautions), 0L)
  expect_length(grep("^Cautions", lines), 1)
  expect_gt(grep("^Cautions", lines), grep("^Diagnostics", lines))
  expect_lt(grep("understates", cautions), grep("Fewer than 30", cautions))
  all <- gsub(" +", " ", paste(lines, collapse = " "))
  expect_match(all, "rough: 90 in all \\(30 for a, 30 for b, 30 for c\\), such as 1:a. Merge")
})

test_that("a message fits the console, and reaches a handler in whole lines", {
  withr::local_options(width = 80)
  race <- race_bisg("surname", resample_names = FALSE)
  fitting <- function() disparity(approved ~ 1, simulated_loans, race, "within", replicates = 0)
  heard <- unlist(strsplit(capture_messages(fitting()), "\n"))
  expect_gt(max(nchar(heard)), 80)
  shown <- capture.output(fit <- fitting(), type = "message")
  expect_lte(max(nchar(shown)), 80)
  expect_identical(paste(trimws(shown), collapse = " "), paste(heard, collapse = " "))
  expect_length(capture.output(fit <- suppressMessages(fitting()), type = "message"), 0)
})

test_that("long labels become headings, so that a table fits 80 columns", {
  withr::local_options(width = 80)
  records <- driven_records(600)
  records$office <- paste("The regional office for the", records$part, strrep("very ", 9), "far")
  lines <- printed(summary(shown_fit(cbind(y, hit) ~ office, records)))
  expect_lte(max(nchar(lines)), 80)
  expect_length(grep("^outcome = hit, office = The regional office for the n", lines), 3)
  expect_no_match(lines, "No room")
})

test_that("the records' matching is reported once, and not again by an update", {
  loans <- simulated_loans
  race <- race_bisg("surname", "zip", resample_names = FALSE)
  said <- function(code) grep("matched exactly", capture_messages(unwarned(code)))
  expect_length(said(fit <- disparity(
    approved ~ product, loans, race, "within", shares = c(black = 0.2), replicates = 8, seed = 1
  )), 1)
  expect_length(said(update(fit, controls = ~rate, family = "gaussian")), 0)
  expect_length(said(update(fit, subset = 1:900)), 1)
})

test_that("glance() says how the fit was adjusted, and which version made it", {
  fit <- shown_fit(
    controls = ~ x + part, family = binomial("probit"), weights = "w", shares = c(a = 0.5)
  )
  expect_identical(as.list(glance(fit)[11:15]), list(
    version = format(packageVersion("dualbootstrap")), controls = "x + part", shares = "a 0.5",
    family = "binomial(\"probit\")", weights = "w"
  ))
  expect_true(all(is.na(glance(shown_fit())[12:15])))
})

test_that("plots name groups in full, and put rates in percent", {
  loans <- simulated_loans
  fit <- shown_fit(cbind(approved, rate) ~ 1, loans, race = race_fixed("race"))
  picture <- picture_of(fit)
  expect_true("American Indian and Alaska Native" %in% picture$drawn$label)
  expect_identical(picture$axis, "Gap to White")
  expect_identical(unique(picture$drawn$unit), c("points", ""))
  expect_identical(unique(picture_of(fit, "means")$drawn$unit), c("%", ""))
  expect_identical(tick_labels(c(0, 0.25), "%"), c("0%", "25%"))
  expect_identical(tick_labels(-0.05, "points"), "-5 pp")
  expect_identical(picture_of(shown_fit(), "ratios")$lines, c(1, 0.8))
  expect_identical(picture_of(shown_fit(I(y + 9) ~ 1), "ratios")$lines, 1)
})

test_that("three measures by five contracts make one grid, with one scale for rates", {
  records <- transform(driven_records(3000), contract = cluster %% 5, high = y > 1, low = x < 0)
  picture <- picture_of(shown_fit(cbind(hit, high, low) ~ contract, records))
  expect_length(unique(picture$drawn$scale), 1)
  layout <- ggplot2::ggplot_build(as_ggplot(picture))$layout$layout
  expect_identical(c(max(layout$ROW), max(layout$COL)), c(5L, 3L))
})

test_that("years and dates are a time axis, and other numbers are not", {
  time_of <- function(...) time_axis(data.frame(...))$values
  expect_identical(time_of(part = "n", fy = factor(2021:2022)), c(2021, 2022))
  expect_identical(time_of(month = c("2024-01", "2024-03")), as.Date(c("2024-01-01", "2024-03-01")))
  expect_identical(time_of(birth_year = 1931:1932), c(1931, 1932))
  for (other in list(2001:2040, 1:3, c(2021, NA), c("2024-13", "2024-01"))) {
    expect_null(time_of(dealer = other))
  }
  records <- transform(driven_records(3000), day = as.Date("2024-01-01") + 30 * cluster %% 15)
  fit <- shown_fit(cbind(hit, y) ~ day + part, records)
  expect_identical(nlevels(picture_of(fit)$drawn$panel), 4L)
  pages <- withr::local_tempdir()
  withr::with_png(file.path(pages, "%d.png"), expect_identical(nrow(plot(fit)$data), 180L))
  expect_length(list.files(pages), 1)
  line <- ggplot2::layer_data(ggplot2::autoplot(fit, "gaps"), 5)
  expect_identical(nrow(line), 120L)
  expect_true(all(abs(range(line$x) - as.double(range(records$day))) < 15))
})

test_that("a rare default reference, and a rate over 1, each get a caution", {
  records <- transform(driven_records(900), said = replace(race, 1:5, "A few"))
  cautions <- function(...) cautions_of(shown_fit(data = records, race = race_fixed("said"), ...))
  expect_match(cautions(), "^The reference, A few, is under a tenth the size of a")
  expect_length(cautions(reference = "b"), 0)
  records <- data.frame(hit = rep(0:1, c(20, 40)), p = rep(c(0.3, 0.6), each = 30))
  fit <- shown_fit(data = records, race = race_fixed(c(b = "p")), estimator = "ols")
  expect_equal(coef(fit), c("not b" = -1 / 3, b = 17 / 9))
  expect_match(cautions_of(fit), "outside their possible range.*: not b, b\\.", all = FALSE)
})

test_that("a forest shortens long names but keeps them apart, and says what is withheld", {
  allow_warnings("numeric_subgroups")
  names <- c(paste("Greater Metropolitan Auto Sales No.", 1:2), "Short")
  expect_identical(shortened(names), c("Greater M...les No. 1", "Greater M...les No. 2", "Short"))
  middles <- paste("The regional office of", c("Ada", "Bea"), "and her partners")
  expect_identical(anyDuplicated(shortened(middles)), 0L)
  drawn <- fit_picture(shown_fit(hit ~ cluster), "gaps", FALSE, 7)$drawn
  expect_true("withheld" %in% drawn$note)
  expect_identical(nzchar(drawn$note), is.na(drawn$estimate))
})
