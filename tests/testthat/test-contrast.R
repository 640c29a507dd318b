yearly <- function(n = 6000, seed = 1, years = 4) {
  records <- driven_records(n, seed)
  withr::with_seed(seed, transform(records, year = 2018 + sample(years, n, TRUE)))
}

by_race <- function(formula, data, ...) paper_fit(formula, data, race_fixed("race"), ..., seed = 1)

health_design <- function() {
  people <- transform(nhanes(), race = Race1, sick = as.numeric(Diabetes == "Yes"))
  people$band <- cut(people$Age, c(-1, 19, 39, 59, 80))
  people <- people[!is.na(people$sick) & people$WTMEC2YR > 0, ]
  design <- survey::svydesign(
    ~SDMVPSU, strata = ~SDMVSTRA, weights = ~WTMEC2YR, data = people, nest = TRUE
  )
  # With two clusters to a stratum, any bootstrap exceeds survey's linearised errors by a few per
  # cent.
  fit <- function(formula) by_race(formula, survey::as.svrepdesign(design), reference = "White")
  list(people = people, design = design, fit = fit)
}

test_that("NHANES's changes in gaps and ratios are svycontrast()'s", {
  skip_if_not_installed("survey")
  health <- health_design()
  means <- survey::svyby(~sick, ~ race + band, health$design, survey::svymean, covmat = TRUE)
  fit <- health$fit(sick ~ band)
  cell <- function(race, band) as.name(paste0(race, ".", levels(health$people$band)[[band]]))
  compared <- function(f, band) call(f, cell("Black", band), cell("White", band))
  check <- function(ours, theirs) {
    theirs <- survey::svycontrast(means, theirs)
    expect_equal(ours$estimate, as.vector(coef(theirs)))
    expect_equal(ours$std.error, as.vector(survey::SE(theirs)), tolerance = 0.05)
  }
  black <- function(...) subset(tidy(disparity_contrast(fit, ...)), group == "Black")
  check(black("previous")[3, ], call("-", compared("-", 4), compared("-", 3)))
  check(black("previous", "ratios")[3, ], call("/", compared("/", 4), compared("/", 3)))
  check(black(c(0, -1, 0, 1), "means"), call("-", cell("Black", 4), cell("Black", 2)))
})

test_that("NHANES's standardised rates are svystandardize()'s", {
  skip_if_not_installed("survey")
  health <- health_design()
  population <- c(29, 28, 26, 17)
  standard <- data.frame(band = rev(levels(health$people$band)), weight = rev(population))
  design <- survey::svystandardize(health$design, ~band, ~ race + Gender, population)
  theirs <- survey::svyby(~sick, ~ race + Gender, design, survey::svymean)
  ours <- tidy(disparity_standardize(health$fit(sick ~ band + Gender), "band", standard))
  ours <- ours[match(rownames(theirs), paste0(ours$group, ".", ours$Gender)), ]
  expect_equal(ours$estimate, theirs$sick)
  expect_lt(max(abs(ours$std.error / theirs$se - 1)), 0.05)
})

test_that("each kind of contrast is its weights on the estimates and on their replicates", {
  records <- yearly(years = 14)
  fit <- seeded(hit ~ year, records, "within", replicates = 60)
  size <- c(table(records$year))
  rest <- t(vapply(1:14, function(j) replace(-size / sum(size[-j]), j, 1), as.double(size)))
  weights <- list(
    first = cbind(-1, diag(13)), previous = diff(diag(14)), rest = rest,
    trend = t((1:14 - 7.5) / sum((1:14 - 7.5)^2))
  )
  for (name in names(weights)) {
    map <- kronecker(weights[[name]], diag(2))
    gaps <- disparity_contrast(fit, name)
    expect_equal(unname(coef(gaps)), c(map %*% coef(fit, "gaps")))
    expect_equal(unname(vcov(gaps)), map %*% vcov(fit, "gaps") %*% t(map))
    table <- as.data.frame(gaps)
    expect_equal(table$conf.high - table$conf.low, 3.92 * table$std.error, tolerance = 0.05)
    expect_identical(table$p.value < 0.05, table$conf.low > 0 | table$conf.high < 0)
    ratios <- coef(disparity_contrast(fit, name, "ratios"))
    expect_equal(unname(ratios), exp(c(map %*% log(coef(fit, "ratios")))))
  }
  by_column <- disparity_contrast(fit, stats::contr.poly(14)[, 1:2])
  expect_equal(unname(coef(by_column)[1:2]) / sqrt(227.5), unname(coef(gaps)))
})

test_that("a contrast takes the place of its variable, under every kind of variance", {
  allow_warnings("percentile_misfit", "percentile_shift")
  records <- transform(yearly(), state = area %% 2)
  factors <- withr::with_seed(1, matrix(sample(c(0.5, 1.5), 6000 * 30, TRUE), 6000))
  design <- replicate_weights(rep(1, 6000), factors, type = "sdr")
  fits <- list(
    seeded(cbind(y, hit) ~ year + state, records, "weighted", method = "sandwich"),
    seeded(cbind(y, hit) ~ year + state, records, "within", interval = "percentile"),
    seeded(cbind(y, hit) ~ year + state, records, "ols", weights = design)
  )
  for (fit in fits) {
    change <- disparity_contrast(fit, c("2022" = 1, "2019" = -1), over = "year")
    table <- as.data.frame(change, simultaneous = TRUE)
    expect_named(table, sub("year", "contrast", names(as.data.frame(fit))))
    expect_identical(table$state, rep(c(0, 0, 1, 1), 2))
    pair <- c("y:2022:1:c", "y:2019:1:c")
    expect_equal(table$std.error[[4]]^2, sum(vcov(fit, "gaps")[pair, pair] * c(1, -1, -1, 1)))
    standardized <- disparity_standardize(
      fit, "year", data.frame(year = 2019:2022, weight = c(1, 0, 0, 1))
    )
    expect_equal(vcov(standardized, "gaps")[4, 4], mean(vcov(fit, "gaps")[pair, pair]))
  }
  expect_output(print(change, rows = 2), "differences over year.*6 more rows")
  expect_identical(coef(unserialize(serialize(change, NULL))), coef(change))
})

test_that("a contrast of rates without events has Newcombe's limits", {
  records <- data.frame(race = c("a", "b"), year = rep(1:2, each = 100), hit = FALSE)
  fit <- silently(by_race(hit ~ year, records, replicates = 20))
  wilson <- stats::qnorm(0.975)^2 / (50 + stats::qnorm(0.975)^2)
  expect_equal(c(confint(disparity_contrast(fit, "first", "means"), 1)), c(-wilson, wilson))
  expect_equal(c(confint(disparity_contrast(fit, "first"))), sqrt(2) * c(-wilson, wilson))
  pooled <- confint(disparity_standardize(fit, "year"))
  expect_equal(pooled, confint(silently(by_race(hit ~ 1, records, replicates = 20))))
})

test_that("subgroups that are absent or undefined are said, and never guessed", {
  allow_warnings("undefined")
  records <- subset(yearly(), !(year == 2020 & (part == "s" | race == "c")))
  fit <- silently(by_race(y ~ year + part, records, replicates = 20))
  previous <- coef(disparity_contrast(fit, "previous", over = "year"))
  expect_false("2020 - 2019:s:b" %in% names(previous))
  expect_setequal(names(which(is.na(previous))), c(
    "2020 - 2019:n:c", "2021 - 2020:n:c", "2021 - 2020:s:b", "2021 - 2020:s:c"
  ))
  expect_told(trend <- disparity_contrast(fit, "trend", over = "year"), "left_out")
  gaps <- subset(tidy(fit, "gaps"), part == "n" & group == "c")
  expect_equal(coef(trend)[["trend:n:c"]], coef(stats::lm(estimate ~ year, gaps))[["year"]])
})

test_that("a contrast that cannot be made is refused with its remedy", {
  fit <- point(y ~ year + part, yearly(500), "weighted")
  expect_told(disparity_contrast(fit, "first"), "argument")
  expect_told(disparity_contrast(fit, "first", over = "age"), "argument")
  expect_told(disparity_contrast(fit, "trend", over = "part"), "argument")
  expect_told(disparity_contrast(fit, 1:3, over = "year"), "argument")
  expect_told(disparity_contrast(fit, c(x = 1), over = "year"), "argument")
  expect_told(disparity_contrast(fit, c(0, 0), over = "part"), "argument")
  expect_told(disparity_contrast(point(y ~ 1, yearly(500), "weighted"), "rest"), "argument")
})

test_that("a band in which nobody is eligible is left out for that outcome alone", {
  allow_warnings("undefined")
  records <- transform(yearly(), some = ifelse(year > 2020, hit, NA))
  fit <- silently(
    by_race(cbind(y, some, kind) ~ year + part, records, missing = "omit", replicates = 30)
  )
  standard <- data.frame(year = 2019:2023, weight = 1:5)
  said <- capture_messages(standardized <- disparity_standardize(fit, ~year, standard))
  expect_match(said[[1]], "No record is in the band \"2023\"")
  expect_match(said[[2]], "Nobody in \"2019\" and \"2020\" has \"some\"")
  own <- records$race == "b" & records$part == "s"
  rates <- function(x) tapply(x[own], records$year[own], mean)
  found <- coef(standardized)
  expect_equal(found[["y:s:b"]], stats::weighted.mean(rates(records$y), 1:4))
  expect_equal(found[["kind=2:s:b"]], stats::weighted.mean(rates(records$kind == 2), 1:4))
  expect_equal(found[["some:s:b"]], stats::weighted.mean(rates(records$some)[3:4], 3:4))
  own_mix <- coef(quietly(disparity_standardize(fit, "year")))[["y:s:b"]]
  expect_equal(own_mix, stats::weighted.mean(rates(records$y), table(records$year)))
  expect_equal(coef(standardized, "counts")[["some:s:b"]], sum(own & records$year > 2020))
  expect_output(print(summary(standardized)), "Standardized over: year, to a given standard")
  expect_told(coef(standardized, "totals"), "argument")
  expect_told(disparity_standardize(fit, "year", standard[-2, ]), "argument")
  expect_told(disparity_standardize(fit, "year", standard[c(1, 1:4), ]), "argument")
  expect_told(disparity_standardize(fit, "year", standard[1]), "argument")
})

test_that("a band without a group's members is said, and leaves that group NA", {
  allow_warnings("undefined")
  records <- subset(yearly(), !(year == 2020 & race == "c"))
  fit <- silently(by_race(y ~ year, records, replicates = 20))
  expect_told(standardized <- disparity_standardize(fit, "year"), "empty_band")
  expect_identical(is.na(coef(standardized)), c(a = FALSE, b = FALSE, c = TRUE))
  expect_output(print(standardized), "2020:c")
})

test_that("a standardized fit is continued and updated, and has a marginal odds ratio", {
  records <- yearly(3000)
  fitted <- function(replicates, ...) {
    fit <- seeded(
      hit ~ year, records, "within", controls = ~x, family = "binomial", replicates = replicates,
      ...
    )
    disparity_standardize(fit, "year")
  }
  fit <- fitted(16)
  expect_equal(tidy(add_replicates(fit, records, 16)), tidy(fitted(32)))
  expect_equal(
    tidy(update(fit, data = records, reference = "rest"), "gaps"),
    tidy(fitted(16, reference = "rest"), "gaps")
  )
  odds <- coef(fit) / (1 - coef(fit))
  expect_equal(coef(fit, "odds_ratios"), odds[-1] / odds[[1]])
  expect_output(print(fit), "marginal odds ratios")
  doubts <- as.data.frame(disparity_sensitivity(fit, records))
  expect_equal(doubts$estimate[doubts$assumption == "as fitted"], unname(coef(fit, "gaps")))
})

test_that("simultaneous limits are Sidak's for independent rows, and one row's for copies", {
  records <- transform(yearly(20000, years = 10), copy = y + 1)
  fit <- by_race(cbind(y, copy) ~ year, records, interval = "normal", replicates = 400)
  z <- function(parm) {
    limits <- confint(fit, parm, simultaneous = TRUE)
    unname((limits[, 2] - limits[, 1]) / (2 * sqrt(diag(vcov(fit))[parm])))[[1]]
  }
  expect_equal(z(1), stats::qnorm(0.975))
  expect_equal(z(c(1, 31)), stats::qnorm(0.975), tolerance = 0.01)
  expect_equal(z(1:60), stats::qt((1 + 0.95^(1 / 30)) / 2, 399), tolerance = 0.01)
  noise <- withr::with_seed(1, transform(records, y = stats::rnorm(20000, 0.12 * (race == "b"))))
  gaps <- by_race(y ~ year, noise, replicates = 100)
  together <- tidy(gaps, "gaps", simultaneous = TRUE)
  expect_identical(together$p.value < 0.05, together$conf.low > 0 | together$conf.high < 0)
  expect_lt(sum(together$p.value < 0.05), sum(tidy(gaps, "gaps")$p.value < 0.05))
  expect_output(
    print(gaps, simultaneous = TRUE, rows = 1), fixed_digits(together$conf.high[[1]], 3)
  )
})

test_that("min_count blanks a thin row and all that uses it or gives it away", {
  allow_warnings("few_known", "few_records")
  records <- yearly()
  thin <- which(records$year == 2020 & records$race == "a")
  records <- records[-thin[-(1:3)], ]
  fit <- silently(by_race(y ~ year, records, controls = ~x, weights = "w", replicates = 20))
  blank <- function(x, ...) with(tidy(x, ..., min_count = 4), term[is.na(estimate + conf.low)])
  expect_identical(blank(fit), c("2020:a", "2020:c"))
  expect_identical(blank(fit, "counts"), c("2020:a", "2020:c"))
  expect_identical(blank(fit, "ratios"), c("2020:b", "2020:c"))
  expect_identical(blank(fit, "explained"), c("2020:b:x", "2020:c:x"))
  expect_identical(blank(fit, "coefficients"), paste0("2020:", c("(Intercept)", "b", "c")))
  shared <- silently(update(fit, data = records, shared_slopes = TRUE))
  expect_length(blank(disparity_contrast(shared, "previous", "means")), 4)
  against_rest <- blank(disparity_contrast(shared, "rest", "means"))
  expect_true(all(paste0("2020 - rest:", c("a", "c")) %in% against_rest))
  expect_length(against_rest, 4)
  expect_false(anyNA(confint(fit, min_count = 2)))
  expect_output(print(summary(fit), min_count = 4), "2020 +a +NA +NA +\\[NA, NA\\].*2020 +a +NA")
  expect_told(tidy(fit, min_count = -1), "argument")
  for (estimator in every_estimator()) {
    fit <- silently(point(hit ~ part, partly_known(400), estimator))
    if (offers(fit, "counts")) {
      expect_equal(summary(fit)$diagnostics$expected.count, unname(coef(fit, "counts")))
    }
  }
})

test_that("many subgroups make one sorted forest, which marks those that stand out", {
  records <- transform(yearly(9000, years = 15), y = y + 2 * (year == 2025 & race == "b"))
  records$dealer <- records$year - 2000
  fit <- by_race(y ~ dealer, records, replicates = 100)
  drawn <- fit_picture(fit, "gaps", FALSE, 0)$drawn
  expect_identical(with(drawn, paste(panel, label)[marked])[[1]], "y, b 25")
  expect_false(is.unsorted(-drawn$estimate[1:15]))
  pages <- withr::local_tempdir()
  withr::with_png(file.path(pages, "%d.png"), drawn <- plot(fit, "gaps")$data)
  expect_length(list.files(pages), 1)
  expect_setequal(drawn$low, as.data.frame(fit, "gaps")$conf.low)
  withr::local_pdf(NULL)
  rest <- disparity_contrast(fit, "rest")
  drawn <- plot(rest, simultaneous = TRUE)$data
  expect_setequal(drawn$low, as.data.frame(rest, simultaneous = TRUE)$conf.low)
  expect_s3_class(ggplot2::ggplot_build(ggplot2::autoplot(rest)), "ggplot_built")
})

test_that("shared slopes are glm()'s, with an intercept for each group in each subgroup", {
  records <- transform(yearly(4000, years = 12), since = area + 2000, count = as.integer(kind) - 1)
  records$x <- records$x * (records$year - 2017) + (records$race == "b")
  controls <- ~ x + part + since + I(since^2)
  for (case in list(c("y", "gaussian"), c("hit", "binomial"), c("count", "poisson"))) {
    fitted <- function(...) {
      formula <- stats::reformulate("year", case[[1]])
      by_race(formula, records, controls = controls, family = case[[2]], shared_slopes = TRUE, ...)
    }
    formula <- stats::update(controls, stats::reformulate(c(".", "factor(year) * race"), case[[1]]))
    theirs <- function(w) {
      records$w <- w
      environment(formula) <- environment()
      suppressWarnings(stats::glm(formula, case[[2]], records, w, epsilon = 1e-12))
    }
    fit <- fitted(weights = "w", replicates = 2)
    model <- theirs(records$w)
    slopes <- c("x", "parts", "since", "I(since^2)")
    ours <- coef(fit, "coefficients")[paste0("2025:", slopes)]
    expect_equal(unname(ours), unname(coef(model)[slopes]), tolerance = 1e-6)
    own <- transform(records, year = 2021, race = "c")
    margin <- stats::weighted.mean(stats::predict(model, own, "response"), own$w)
    expect_equal(coef(fit)[["2021:c"]], margin, tolerance = 1e-7)
    drawn <- replace(numeric(4000), order(records$year), resample(4000, 2))
    fit <- paper_fit(
      fit$formula, records, fit$race, controls = controls, family = case[[2]], shared_slopes = TRUE,
      replicates = 2, seed = 7
    )
    expect_equal(
      replicates(fit, "coefficients")[[2, "2019:x"]], coef(theirs(drawn))[["x"]], tolerance = 1e-3
    )
  }
})

test_that("shared slopes refuse what they cannot fit", {
  records <- yearly(1500)
  shared <- function(...) {
    paper_fit(hit ~ year, records, abc(), ..., shared_slopes = TRUE, replicates = 0)
  }
  expect_told(shared(), "argument")
  expect_told(shared(controls = ~x, method = "sandwich", family = "gaussian"), "argument")
  expect_told(shared(controls = ~ x + I(year^2)), "model")
  expect_told(shared(controls = ~ x + I(hit & area == 1), family = "binomial"), "separated")
  expect_told(
    by_race(y ~ year, records, controls = ~ x + I(race == "b"), shared_slopes = TRUE),
    "model"
  )
})

test_that("a dealer without events, or with one member, leaves the others' contrasts alone", {
  allow_warnings("lone", "undefined_replicates")
  for (seed in 1:6) {
    records <- yearly(3000, seed, years = 15)
    records$hit[records$year == 2025 & records$race == "b"] <- FALSE
    fit <- silently(by_race(hit ~ year, records, replicates = 30))
    expect_told(rest <- disparity_contrast(fit, "rest", "ratios"), "left_out")
    expect_lt(max(coef(rest)), 2)
  }
  lone <- which(records$year == 2019 & records$race == "b")
  fit <- silently(by_race(y ~ year, subset(records[-lone[-1], ], year < 2022), replicates = 30))
  expect_identical(which(is.na(tidy(quietly(disparity_contrast(fit, "rest")))$std.error)), 1L)
})

test_that("a small dealer whose groups differ wholly keeps its limits, and shares a slope's", {
  allow_warnings("infinite_group", "undefined_replicates")
  records <- subset(yearly(800, years = 2), race != "c")
  small <- transform(records[1:13, ], year = 2021, race = rep(c("a", "b"), c(9, 4)))
  records <- rbind(records, transform(small, hit = race == "b"))
  fit <- function(...) silently(by_race(hit ~ year, records, ..., replicates = 100))
  shared <- fit(controls = ~x, family = "binomial", shared_slopes = TRUE)
  expect_equal(confint(shared, 3, what = "gaps"), confint(fit(), 3, what = "gaps"), tolerance = 0.1)
  slopes <- confint(shared, paste0(2019:2021, ":x"), what = "coefficients")
  expect_equal(slopes[3, ], slopes[1, ])
})

test_that("adjusted means that are contrasted are averaged over the same records", {
  withr::local_seed(1)
  loans <- data.frame(sex = c("f", "m"), race = sample(c("a", "b"), 4000, TRUE))
  loans$score <- rnorm(4000, 680 + 40 * (loans$sex == "m"), 50)
  loans$apr <- 900 - loans$score / 2 + rnorm(4000, 0, 20)
  loans$denied <- runif(4000) < plogis((640 - loans$score) / 40)
  fit <- function(formula, ...) by_race(formula, loans, controls = ~score, ..., replicates = 400)
  contrast <- function(...) {
    tidy(disparity_contrast(fit(..., shared_slopes = TRUE), "first", "means"))
  }
  theirs <- coef(summary(lm(apr ~ 0 + race + race:I(1 * (sex == "m")) + score, loans)))[4:5, ]
  ours <- contrast(apr ~ sex)
  expect_equal(ours$estimate, unname(theirs[, 1]))
  expect_equal(ours$conf.high - ours$conf.low, 2 * 1.96 * unname(theirs[, 2]), tolerance = 0.1)
  model <- glm(denied ~ race * sex + score, binomial, loans)
  margin <- function(who) mean(predict(model, transform(loans, race = "a", sex = who), "response"))
  ours <- contrast(denied ~ sex, family = "binomial")
  expect_equal(ours$estimate[[1]], margin("m") - margin("f"), tolerance = 1e-5)
  expect_equal(ours$conf.high - ours$conf.low, 2 * 1.96 * ours$std.error, tolerance = 0.05)
  expect_told(disparity_contrast(fit(apr ~ sex), "first", "means"), "argument")
})

test_that("a forest of thousands of subgroups marks the one that stands out", {
  allow_warnings("skewed", "undefined_replicates")
  withr::local_seed(1)
  loans <- data.frame(dealer = factor(rep(1:2300, each = 24)), race = c("a", "b", "c"))
  loans$y <- rnorm(nrow(loans)) + 30 * (loans$dealer == 77 & loans$race == "b")
  fit <- silently(by_race(y ~ dealer, loans, replicates = 50))
  drawn <- fit_picture(fit, "gaps", FALSE, 0)$drawn
  expect_identical(drawn$label[drawn$marked], "77")
})
