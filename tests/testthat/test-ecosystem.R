eco_fit <- function(formula = hit ~ 1, data = driven_records(600), ...) {
  silently(paper_fit(formula, data, abc(), replicates = 200, seed = 1, ...))
}

test_that("tidy() honours conf.level, and an unused argument gets a warning", {
  fit <- eco_fit()
  found <- tidy(fit, "gaps", conf.int = TRUE, conf.level = 0.8)
  expect_equal(cbind(found$conf.low, found$conf.high), unname(confint(fit, , 0.8, "gaps")))
  expect_equal(found$p.value, tidy(fit, "gaps")$p.value, tolerance = 1e-5)
  for (method in list(coef, vcov, confint, tidy, glance, summary, as.data.frame)) {
    expect_told(method(fit, wat = "gaps"), "argument")
  }
  expect_silent(data.frame(fit))
})

test_that("update() changes what it is given and keeps the rest", {
  records <- transform(driven_records(600), note = "SECRET")
  run <- function(...) as.data.frame(silently(paper_fit(..., replicates = 30, seed = 5)), "gaps")
  fit <- paper_fit(
    y ~ 1, records, abc(), reference = "b", weights = "w", replicates = 30, seed = 5, subset = x < 1
  )
  same <- function(updated, ...) expect_identical(as.data.frame(updated, "gaps"), run(...))
  same(update(fit), y ~ 1, records, abc(), reference = "b", weights = "w", subset = x < 1)
  same(
    silently(update(fit, hit ~ part, estimator = "ols", weights = NULL, subset = x > 0)),
    hit ~ part, records, abc(), "ols", "b", subset = x > 0
  )
  same(
    update(fit, data = records[1:300, ]), y ~ 1, records[1:300, ], abc(), "weighted", "b", "w",
    subset = x < 1
  )
  by_value <- do.call(paper_fit, list(y ~ 1, records, abc(), replicates = 0))
  expect_length(grepRaw("SECRET", serialize(list(fit, by_value), NULL)), 0)
  expect_told(update(by_value), "argument")
  expect_told(update(fit, . ~ ., "ols"), "argument")
})

test_that("update() does not put a vector of weights on other rows", {
  records <- driven_records(600)
  fit <- paper_fit(y ~ 1, records, abc(), weights = records$w, replicates = 0)
  by_name <- point(hit ~ 1, records, "weighted", weights = "w")
  expect_identical(coef(update(fit, hit ~ 1)), coef(by_name))
  records <- records[order(records$y), ]
  expect_told(update(fit), "stored")
  expect_told(sorted <- update(fit, weights = records$w), "other_records")
  expect_equal(coef(sorted), coef(fit))
})

test_that("a grouped data frame is not pooled silently, and a survey design is pointed on", {
  records <- fixed_records(90)
  grouped <- structure(
    records, class = c("grouped_df", "data.frame"), groups = data.frame(part = "n", .rows = 1)
  )
  expect_told(point(y ~ 1, grouped, "weighted"), "grouped_data")
  expect_silent(point(y ~ part, grouped, "weighted"))
  skip_if_not_installed("survey")
  design <- survey::svydesign(~cluster, weights = ~w, data = records)
  expect_told(point(y ~ 1, design, "weighted"), "argument")
  replicated <- survey::as.svrepdesign(design)
  fit <- silently(paper_fit(y ~ 1, replicated, abc()))
  expect_identical(vcov(silently(update(fit))), vcov(fit))
})

test_that("printouts fit 80 columns, and are as pinned", {
  withr::local_options(width = 80)
  records <- transform(driven_records(900), said = replace(race, 1:500, NA), within = part)
  fits <- list(
    eco_fit(), eco_fit(cbind(y, hit) ~ within, records, controls = ~x),
    eco_fit(hit ~ 1, records, estimator_known("said"))
  )
  shown <- unlist(lapply(fits, function(fit) capture.output(print(summary(fit), rows = 4))))
  expect_lte(max(nchar(shown)), 80)
  expect_false(any(grepl("-0%|-0[.]0+[^0-9]", shown)))
  expect_identical(fixed_digits(c(-1e-9, -0.3, NA), 1L), c("0.0", "-0.3", "NA"))
  expect_snapshot(writeLines(shown))
})

test_that("an outcome's panels share a scale, and are named after the subgroups' variable", {
  fit <- eco_fit(cbind(y, hit) ~ part)
  panels <- fit_picture(fit, "gaps", FALSE, 0)$drawn$panel
  expect_identical(levels(panels)[1:2], c("y, part = n", "y, part = s"))
  withr::local_pdf(NULL)
  before <- par("mar", "oma", "mfrow")
  plot(fit, "gaps")
  expect_identical(par("mar", "oma", "mfrow"), before)
  built <- ggplot2::ggplot_build(ggplot2::autoplot(fit, "gaps"))
  ranges <- lapply(built$layout$panel_params, `[[`, "x.range")
  expect_identical(ranges[1:2], ranges[3:4])
  expect_false(identical(ranges[[1]], ranges[[2]]))
})

test_that("the citation has the package and the method", {
  expect_length(citation("dualbootstrap"), 2)
  expect_match(toString(toBibtex(citation("dualbootstrap"))), "Working Paper.*32312")
})

test_that("a rate without events prints its interval", {
  records <- transform(driven_records(600), never = FALSE)
  fit <- eco_fit(never ~ 1, records)
  first <- grep("^ +a ", capture.output(print(fit)), value = TRUE)
  high <- as.double(sub("^.*?, ([0-9.]+)].*", "\\1", first, perl = TRUE))
  expect_equal(high, confint(fit)[[1, 2]], tolerance = 0.05)
})

test_that("the text NA in an outcome or a control gets a warning", {
  records <- transform(driven_records(300), term = c("12", "24", "NA"))
  expect_told(point(term ~ 1, records, "weighted"), "text_na")
  expect_told(point(y ~ 1, records, "weighted", controls = ~term), "text_na")
  expect_no_warning(point(factor(term) ~ 1, records, "weighted"))
})

test_that("a regression within subgroups or a subset says what it assumes of them", {
  shown <- function(...) paste(capture.output(print(eco_fit(...))), collapse = " ")
  expect_no_match(shown(hit ~ part, estimator = "ols"), "biased if")
  expect_match(shown(hit ~ part, estimator = "ols", sorting = FALSE), "biased if race.*part")
  expect_match(shown(estimator = "ols", subset = 1:400), "biased if race.*subset")
  expect_no_match(shown(estimator = "ols"), "biased if")
  given <- shown(hit ~ part, estimator = estimator_birdie(given = "part"))
  expect_match(given, "Given: part")
  expect_no_match(given, "biased if")
})

test_that("habits from other functions get an error with the remedy", {
  . <- driven_records(300)
  expect_told(paper_fit(y ~ 1, ., abc(), weights = no_such), "argument")
  fit <- paper_fit(y ~ 1, ., abc(), replicates = 0)
  expect_told(update(fit), "argument")
  expect_told(update(fit, data = ., contrls = ~x), "argument")
  expect_identical(coef(update(fit, data = ., replicate = 0)), coef(fit))
  expect_told(confint(fit, "gaps"), "argument")
  expect_told(plot(fit, type = "gaps"), "argument")
})
