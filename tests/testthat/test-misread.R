# Ordinary input that could be taken for something else.

test_that("numbers typed as text are refused as an outcome, with advice that works", {
  records <- fixed_records(300)
  amount <- round(1000 * abs(records$y))
  typed <- list(
    sprintf("%.2f%%", amount / 100), paste0("$", big(amount)), replace(amount, 3, "n/a"),
    paste0(round(amount / 1000), ".25%"), paste(amount / 100, "\u20ac")
  )
  for (text in typed) {
    records$text <- text
    expect_told(point(text ~ 1, records, "weighted"), "data")
  }
  records$text <- chartr(".", ",", amount / 100)
  expect_told(point(text ~ 1, records, "weighted"), "data")
  records$text <- typed[[2]]
  expect_error(point(text ~ 1, records, "weighted"), "as.numeric(gsub(", fixed = TRUE)
  fit <- point(as.numeric(gsub("[$,%]", "", text)) ~ 1, records, "weighted")
  expect_equal(coef(fit)[["a"]], weighted.mean(amount, records$a))
  expect_told(point(factor(text) ~ 1, records, "weighted"), "factor_of_numbers")
  records$text <- typed[[4]]
  adjusted <- function(controls) point(y ~ 1, records, "weighted", controls = controls)
  expect_told(adjusted(~text), "data")
  records$text <- paste0("$1,", 100 + records$cluster)
  expect_told(adjusted(~text), "data")
  expect_equal(coef(adjusted(~ I(text))), coef(adjusted(~ factor(cluster))))
  records$text <- factor(records$text)
  expect_told(adjusted(~text), "data")
  records$text <- sprintf("%05d", records$cluster)
  expect_silent(adjusted(~text))
  records$text <- c("1", "2", "3 or more")
  expect_length(coef(expect_silent(point(text ~ 1, records, "weighted"))), 9)
})

test_that("a missing-value code among a control's or an outcome's values is refused", {
  records <- fixed_records(400)
  score <- withr::with_seed(1, sample(500:850, 400, TRUE))
  expect_null(missing_codes(c(-3.998, seq(-2, 2, 0.1))))
  for (codes in list(9999, 999, c(7777, 8888, 9999), -1, -999, 1111, 99999.99)) {
    records$score <- replace(score, 4 + seq_along(codes), codes)
    expect_told(
      point(y ~ 1, records, "within", controls = ~ I(score / 10)), "data", "in row 5.*missing"
    )
    expect_told(point(score ~ 1, records, "weighted", subset = 3:400), "data", "in row 5.*missing")
    expect_told(point(score > 700 ~ 1, records, "weighted"), "data", "in row 5.*missing")
    expect_error(point(y ~ 1, records, "weighted", controls = ~ cut(score, c(-Inf, 600, 700, Inf))))
    expect_told(
      disparity_audit(y > 0 ~ 1, records, abc(), ~ y > 1, "score", "within"),
      "data", "in row 5.*missing"
    )
    real <- point(I(score) ~ 1, records, "weighted", controls = ~ I(y))
    expect_length(coef(real), 3)
  }
  expect_silent(point(y ~ 1, records, "weighted", controls = ~ score + I(score > 999 | score == 9)))
  for (innocent in list(rep(0:99, 4), rep(-1:2, 100), score, rep(c(0, 99), 200), score + 149)) {
    records$score <- innocent
    expect_silent(point(y ~ 1, records, "weighted", controls = ~score))
  }
})

test_that("a value that is labelled as refused is not averaged", {
  skip_if_not_installed("haven")
  records <- fixed_records(400)
  answers <- rep(c(0, 1, 1, 9), 100)
  mean_of <- function(x, ...) coef(point(x ~ 1, cbind(records, x = x), "weighted", ...))[["a"]]
  expect_told(mean_of(answers), "data", "is 9 in row 4")
  labelled <- function(code, label) {
    labels <- stats::setNames(c(0, code), c("No", label))
    haven::labelled(replace(answers, answers == 9, code), labels)
  }
  expect_told(mean_of(labelled(9, "Refused")), "data", "9 \\(Refused\\) in row 4")
  expect_told(mean_of(labelled(2, "Don't know")), "data")
  expect_gt(mean_of(labelled(2, "Twice")), 0.9)
  expect_gt(mean_of(labelled(2, "Refused treatment")), 0.9)
  expect_equal(mean_of(haven::labelled(sign(answers), c(Declined = 1))), mean_of(answers > 0))
  expect_gt(mean_of(rep(c(199, 299, 499, 999), 100)), 400)
  declared <- haven::labelled_spss(answers, c(Refused = 9), na_values = 9)
  expect_equal(
    mean_of(declared, missing = "omit"), weighted.mean(answers, records$a * (answers != 9))
  )
})

test_that("a large constant, a Latin-1 subgroup and a wholly blank table do no harm", {
  records <- driven_records(600)
  gaps <- function(formula) {
    tidy(expect_silent(paper_fit(formula, records, race_fixed("race"), seed = 1)), "gaps")[3:10]
  }
  expect_equal(gaps(I(y + 1e12) ~ 1), gaps(y ~ 1), tolerance = 1e-2)
  records$town <- factor(records$part, labels = c("Do\xf1a Ana", "Le\xf3n"))
  fit <- seeded(y ~ town, records, "weighted")
  withr::local_pdf(NULL)
  expect_output(print(summary(fit), min_count = 1e4), "Ana")
  expect_no_error(plot(fit))
  expect_told(race_fixed(100 * records[c("a", "b", "c")]), "argument")
})

test_that("update() warns when its expressions no longer give the fit's records", {
  records <- fixed_records(300)
  fits <- list()
  for (p in c("n", "s")) fits[[p]] <- paper_fit(y ~ 1, records, abc(), subset = part == p, seed = 1)
  expect_told(update(fits$n, estimator = "ols"), "other_records")
  expect_silent(update(fits$s, estimator = "ols"))
  expect_silent(update(fits$s, kind ~ ., weights = "w"))
  expect_identical(coef(expect_silent(update(fits$n, subset = part == "n"))), coef(fits$n))
  for (p in c("n", "s")) {
    own <- records[records$part == p, ]
    fits[[p]] <- paper_fit(y ~ 1, own, abc(), seed = 1)
  }
  expect_told(update(fits$n, weights = "w"), "other_records")
  expect_silent(update(fits$n, data = own))
  for (cut in 0:1) fits[[cut + 1]] <- paper_fit(y > cut ~ 1, records, abc(), seed = 1)
  expect_told(update(fits[[1]], level = 0.9), "other_records")
})

test_that("labels that must share a group are said to be merged", {
  loans <- transform(simulated_loans, said = as.character(race))
  api <- which(loans$said == "api")
  race <- race_bisg("surname", "zip")
  cautions <- function(values, labels = NULL) {
    loans$said[api] <- rep_len(values, length(api))
    fit <- silently(point(approved ~ 1, loans, estimator_known("said", labels = labels), race))
    Find(nzchar, fit$notes$text[fit$notes$id %in% c("merged_labels", "hmda")])
  }
  expect_match(cautions(c("A", "P"), c(A = "asian", P = "nhpi")), '"asian", "nhpi" into api')
  expect_match(cautions(c("Asian", "Native Hawaiian")), '"Asian", "Native Hawaiian" into api')
  expect_null(cautions(c("A", "P"), c(A = "api", P = "api")))
  expect_null(cautions(c("Asian", "asian alone")))
})

test_that("codes of another level get a warning that names it", {
  matched <- function(column, codes, ...) {
    people <- stats::setNames(data.frame("SMITH", rep(codes, 5)), c("surname", column))
    quietly(predict(race_bisg("surname", column, ...), people))
  }
  counties <- c(37119, 37063, 37183)
  for (column in c("geo", "zip", "county_fips")) {
    expect_told(matched(column, counties), "place_level")
    expect_told(matched(column, c("606", "617", "601")), "place_level")
  }
  expect_told(matched("county", "37119"), "place_level")
  expect_told(matched("zip3", 606), "place_level")
  expect_told(race_features(data.frame(a = "LEE", b = counties), "a", "b"), "place_level")
  for (codes in list(37013, c(37013, 37027, 37211), c("00601", "00617"), c(2138, 2139, 601))) {
    expect_silent(matched("geo", codes))
  }
  states <- census_zctas()[1:2, ]$counts
  states <- geo_table(data.frame(geoid = c("27", "28"), states))
  expect_told(matched("geo", c(27514, 27516, 28202), areas = states), "place_level")
  expect_silent(matched("county", c(27053, 28049), areas = states))
})

test_that("plot() wraps long labels", {
  long <- c("American Indian or Alaska Native", "Black", "White")
  race <- race_fixed(stats::setNames(c("a", "b", "c"), long))
  plot <- ggplot2::autoplot(paper_fit(y ~ part, fixed_records(200), race, seed = 1))
  labels <- ggplot2::ggplot_build(plot)$layout$panel_params[[1]]$y$get_labels()
  expect_true("American Indian or\nAlaska Native" %in% labels)
})

test_that("a time to an event, and a missing surname, are refused for what they are", {
  expect_told(race_bisg(first_name = "first"), "argument")
  skip_if_not_installed("survival")
  records <- fixed_records(50)
  expect_told(point(survival::Surv(w, y > 0) ~ 1, records, "weighted"), "data")
})

test_that("the bracket refuses an estimator, and resumes both runs from a checkpoint", {
  records <- fixed_records(200)
  bracket <- function(...) disparity_bracket(y ~ 1, records, abc(), ...)
  expect_told(bracket(est = "within"), "argument")
  file <- file.path(withr::local_tempdir(), "run.rds")
  first <- bracket(replicates = 20, seed = 3, checkpoint = file)
  expect_identical(first, bracket(replicates = 20, seed = 3))
  expect_identical(bracket(replicates = 40, checkpoint = file), bracket(replicates = 40, seed = 3))
})

test_that("variance_inflation() takes a replicate design, with its weights", {
  skip_if_not_installed("survey")
  records <- fixed_records(200)
  design <- survey::as.svrepdesign(survey::svydesign(~cluster, weights = ~w, data = records))
  p <- as.matrix(records[c("a", "b", "c")])
  imputed <- rowSums(solve(crossprod(p, records$w * p), t(records$w * p))^2)
  known <- colSums(records$w^2 * p) / colSums(records$w * p)^2
  expect_equal(variance_inflation(abc(), design)$inflation, unname(imputed / known))
  expect_told(race_accuracy(abc(), design, "part"), "argument")
})

test_that("a summary that an earlier version saved prints", {
  old <- readRDS(test_path("stored", "format-1.rds"))
  saved <- c(list(fit = old$objects$fits[[1]]), old$results[[5]][[1]][[1]])
  expect_output(print(structure(saved, class = "summary.disparity")), "Diagnostics")
  expect_output(print(readRDS(test_path("stored", "0.2.0.rds"))$objects$summary), "Diagnostics")
})

test_that("a decimal comma for output changes no number and raises no warning", {
  run <- function() {
    race <- loan_model()
    fit <- quietly(paper_fit(rate ~ 1, simulated_loans, race, replicates = 20, seed = 1))
    plan <- quietly(plan_study(race, simulated_loans, rate = 0.2))
    utils::capture.output(print(summary(fit)), print(plan), print(loan_areas()))
    list(as.data.frame(fit), plan)
  }
  with_comma <- withr::with_options(list(OutDec = ","), expect_silent(run()))
  expect_identical(with_comma, run())
})
