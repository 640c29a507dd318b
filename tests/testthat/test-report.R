skip_if_not_installed("rmarkdown")
skip_if_not(rmarkdown::pandoc_available())

# The paragraphs, items, headings and cells of a report, as a reader sees them.
report_text <- function(..., kind = "html") {
  file <- withr::local_tempfile(fileext = paste0(".", kind))
  testthat::expect_identical(disparity_report(..., file = file), file)
  folder <- withr::local_tempdir()
  if (kind == "docx") file <- utils::unzip(file, "word/document.xml", exdir = folder)
  whole <- paste(readLines(file, encoding = "UTF-8", warn = FALSE), collapse = "\n")
  body <- sub("(?s).*?<(w:)?body[^>]*>", "", whole, perl = TRUE)
  text <- gsub("<[^>]*>", "", strsplit(body, "</(w:p|p|li|td|th|h[1-3]|div)>")[[1]])
  marks <- c("&lt;" = "<", "&gt;" = ">", "&quot;" = "\"", "&#39;" = "'", "&amp;" = "&")
  for (mark in names(marks)) text <- gsub(mark, marks[[mark]], text, fixed = TRUE)
  structure(chartr("\u00a0", " ", gsub("^(\n *)+|(\n *)+$", "", text)), whole = whole)
}

report_fit <- function(formula = hit ~ 1, records = driven_records(2000), ...) {
  silently(disparity(formula, records, abc(), "within", replicates = 50, seed = 7, ...))
}

test_that("a report's sentences and tables give the fit's own figures", {
  fit <- report_fit()
  text <- report_text(fit)
  gap <- 100 * tidy(fit, "gaps")[1, c("estimate", "conf.low", "conf.high")]
  decimals <- if (100 * min(tidy(fit, "gaps")$std.error) < 0.1) 2L else 1L
  number <- function(x) sprintf("%.*f", decimals, x)
  expect_true(sprintf(
    "Hit: the b rate is %s percentage points below the a one (%s %s to %s). %s",
    number(-gap[[1]]), "95% interval", number(-gap[[3]]), number(-gap[[2]]),
    sprintf("The impact ratio is %.2f.", coef(fit, "ratios")[[1]])
  ) %in% sub(" Over the whole.*", "", text))
  expect_true(all(paste0(number(100 * coef(fit)), "%") %in% text))
  others <- c(coef(fit, "odds_ratios"), coef(fit, "standardized_gaps"))
  expect_true(all(sprintf("%.2f", others) %in% text))
  expect_match(text, paste(-signif(coef(fit, "excess")[[1]], 3), "fewer cases"), all = FALSE)
  expect_true(all(c("7", paste("dualbootstrap", packageVersion("dualbootstrap"))) %in% text))
  expect_match(text, "^disparity\\(formula = hit ~ 1, data = records, .*seed = 7\\)$", all = FALSE)
  expect_match(text, "^McCartan, C.", all = FALSE)
  expect_no_match(text, "^Robins")
  expect_match(text, "no places", all = FALSE)
})

test_that("users' text stays text, in HTML and in Word", {
  typed <- c(
    "<b>x</b>", "`r stop('ran')`", "a | b", "{1 + 1}", "**c** _d_ $e$ \\f ~g~ ^h^ @i",
    "1. -- \"j\"...", "[k](http://localhost) &amp;", "<script>alert(1)</script>", "two  spaces",
    "Do\u00f1a", "# :::"
  )
  records <- transform(driven_records(2200), office = typed)
  names(records)[names(records) == "hit"] <- "<i>hit</i>"
  fit <- report_fit(`<i>hit</i>` ~ office, records)
  for (kind in c("html", "docx")) {
    text <- report_text(
      fit, "<u>`r 1`</u>" = disparity_contrast(fit, "first"), title = "\"T\" <em>: {x}",
      kind = kind, labels = c(office = "<b>`r 2`</b> | $x$ (*y*)")
    )
    expect_true("<b>`r 2`</b> | $x$ (*y*)" %in% text)
    expect_identical(setdiff(c(typed, "<u>`r 1`</u>", "\"T\" <em>: {x}"), text), character())
    expect_no_match(attr(text, "whole"), "<(b|i|u|em)>|<script>alert|href=\"http")
  }
})

test_that("a report is one file, names its tables, and holds no record", {
  loans <- transform(simulated_loans, surname = replace(surname, 1, "Zyzzyva"), w = 1 + 1 / 1:5000)
  race <- race_bisg("surname", "block_group", areas = loan_areas(), resample_names = FALSE)
  fit <- silently(paper_fit(
    approved ~ 1, loans, race, weights = loans$w, subset = c(1:400, 4321), replicates = 20, seed = 1
  ))
  text <- report_text(fit)
  expect_no_match(attr(text, "whole"), "(src|href)=\"(?!data:)", perl = TRUE)
  expect_match(attr(text, "whole"), "<img src=\"data:image/png")
  expect_no_match(text, "Zyzzyva|1\\.333|/tmp", ignore.case = TRUE)
  expect_match(text, "surnames \\(embedded\\); vintage 2010$", all = FALSE)
  expect_match(text, "^Surnames: .*unlisted", all = FALSE)
  expect_true("Table of block_group" %in% text)
})

test_that("min_count withholds a small cell from every part of a report", {
  records <- driven_records(1500)
  records$office <- ifelse(seq_len(1500) <= 40, "small", "large")
  records$y[1:40] <- records$y[1:40] + 500 * (records$race[1:40] == "b") + 7000
  fit <- report_fit(y ~ office, records)
  others <- list(silently(disparity_sensitivity(fit, records)), disparity_contrast(fit, "first"))
  has_large_figure <- function(min_count) {
    text <- do.call(report_text, c(list(fit), others, min_count = min_count))
    results <- text[seq_len(match("What is assumed", text))]
    results <- results[!grepl("public files|^Y, office = large:", results)]
    results <- results[!results %in% round(fit$support$count)]
    any(grepl("[0-9]{3}", gsub("1,500|over 1,400|[.][0-9]+|[0-9]+%", "", results)))
  }
  expect_true(has_large_figure(0))
  expect_false(has_large_figure(35))
})

test_that("every kind of fit makes a report", {
  allow_warnings("undefined")
  records <- transform(driven_records(900), said = replace(race, 1:400, NA), t = 1 + w, n = cluster)
  fit <- function(...) silently(paper_fit(data = records, race = abc(), seed = 1, ...))
  median <- weighted_statistic(function(data, probabilities, weights) c(top = max(weights)))
  text <- report_text(
    fit(hit ~ part, replicates = 0),
    fit(hit ~ 1, estimator_known("said", "at random"), controls = ~x, replicates = 20),
    fit(n ~ 1, exposure = "t", reference = "rest", replicates = 20),
    fit(kind ~ 1, "birdie", replicates = 20), fit(y ~ 1, median, replicates = 20),
    disparity_standardize(fit(y ~ part, replicates = 20), "part"),
    silently(disparity_audit(hit ~ 1, records, abc(), ~ y > 1, "y", "within", seed = 1))
  )
  expect_length(grep("^disparity\\(", text), 7)
  expect_no_match(text, "NULL|character\\(0\\)|NaN")
  expect_match(text, "^Robins", all = FALSE)
})

test_that("a wrong file or result is refused before any work", {
  fit <- report_fit()
  file <- withr::local_tempfile(fileext = ".html")
  expect_told(disparity_report(fit, "report.pdf"), "argument")
  expect_told(disparity_report(fit, file.path(file, "a.html")), "argument")
  expect_told(disparity_report(fit, file, mincount = 11), "argument")
  expect_told(disparity_report(fit, file, min_count = "11"), "argument")
  expect_false(file.exists(file))
})

test_that("findings say what was done, and tell of a yes-or-no outcome once", {
  records <- transform(driven_records(2000), answer = ifelse(hit, "yes", "no"))
  fit <- disparity_standardize(report_fit(answer ~ part, records, weights = "w"), "part")
  text <- report_text(fit)
  expect_match(text, "with sampling weights, standardised over part", all = FALSE)
  expect_match(text, "^Of 2 comparisons", all = FALSE)
  expect_no_match(text, "answer is no")
  expect_match(report_text(fit, min_count = 1e4)[[3]], "^No result can be shown")
  known <- paper_fit(hit ~ 1, records, race_fixed("race"), method = "sandwich")
  expect_no_match(report_text(known), "dual-bootstrap|race model or|estimated race")
})

test_that("a report has labels and units in place of code, and every section's findings", {
  records <- driven_records(2000)
  attr(records$x, "label") <- "credit score"
  approval <- report_fit(I(x > 0) ~ 1, records, combine = list(rest_of = c("b", "c")))
  pricing <- report_fit(y ~ 1, records, controls = ~ cut(x, c(-9, 0, 9)) + pmax(0, area - 8))
  text <- report_text(approval, Pricing = pricing, labels = c(y = "APR (basis points)"))
  body <- text[seq_len(match("What is assumed", text))]
  expect_match(body[[4]], "^Pricing. APR: the adjusted b mean is [0-9.]+ basis points above")
  expect_match(body, "compares credit score over 0 .*groups together: b; c", all = FALSE)
  expect_match(body, "after allowing for credit score and area", all = FALSE)
  expect_no_match(body, "cut\\(|pmax|`|NA|~|  ")
  expect_told(report_text(approval, labels = "APR"), "argument")
})

test_that("findings that are picked from many subgroups hold together, unless asked not to", {
  records <- transform(driven_records(8000), dealer = factor(seq_len(8000) %% 40))
  fit <- hushed(disparity(x ~ dealer, records, race_fixed("race"), seed = 1))
  count <- function(...) sum(tidy(fit, "gaps", ...)$p.value < 0.05)
  expect_gt(count(), count(simultaneous = TRUE))
  expect_identical(count(simultaneous = TRUE), 0L)
  expect_match(report_text(fit)[[3]], "none is statistically significant")
  expect_match(report_text(fit, simultaneous = FALSE)[[3]], paste(count(), "(is|are) stat"))
})

test_that("an expression keeps its sense in words, and only what adds up has a total", {
  words <- function(code) in_words(code, c(apr = "APR (%)"))
  expect_identical(
    vapply(expression(!hit, I(1 - hit), -apr, fee / amount, log(fee)), words, ""),
    c("not hit", "1 minus hit", "minus APR", "fee divided by amount", "the logarithm of fee")
  )
  records <- transform(driven_records(2000), apr = y, months = 12)
  fit <- report_fit(cbind(y, apr, log(y)) ~ 1, records)
  text <- report_text(fit, labels = c(y = "Fee ($)", apr = "APR (%)"))
  expect_match(text, "^Fee: the b mean is [0-9.]+ dollars above.* dollars more", all = FALSE)
  expect_match(text, "^APR: the b mean is [0-9.]+ percentage points above[^O]*$", all = FALSE)
  expect_no_match(text, "logarithm.*comes to")
  timed <- report_fit(hit ~ 1, records, exposure = ~ months / 12)
  expect_match(report_text(timed)[[4]], "per unit of months divided by 12 (below|above)")
  two <- report_fit(cbind(old = hit, new = y > 11) ~ 1, records)
  change <- hushed(disparity_contrast(two, "first", "ratios"))
  text <- report_text(two, change, labels = c(new = "Model 2"))
  expect_match(text, "Model 2 against old: the b ratio to a changes by a factor of", all = FALSE)
})
