# Records that report their race, in `said`, with the chance that `rule` gives.
partly_known <- function(n, rule = function(records) 0.3 + 0.4 * records$hit, seed = 1) {
  records <- driven_records(n, seed)
  records$chance <- rule(records)
  withr::with_seed(seed + 2000, transform(records, said = ifelse(runif(n) < chance, race, NA)))
}

known_fit <- function(formula, data, ..., reporting = "at random", probability = NULL) {
  disparity(formula, data, abc(), estimator_known("said", reporting, probability), ...)
}

test_that("with every race known, each kind gives the plain means and their intervals", {
  allow_warnings("infinite_group")
  records <- partly_known(300, function(records) 1)
  run <- function(race, estimator) {
    unwarned(disparity(
      cbind(y, hit, kind) ~ part, records, race, estimator, weights = "w", controls = ~x,
      cluster = "cluster", replicates = 30, seed = 1
    ))
  }
  plain <- run(race_fixed("race"), "weighted")
  kinds <- list(estimator_known("said"), estimator_known("said", "at random"),
                estimator_known("said", probability = "chance"))
  for (estimator in kinds) {
    fit <- run(abc(), estimator)
    for (what in c("means", "gaps", "totals")) {
      expect_equal(coef(fit, what), coef(plain, what))
      expect_equal(replicates(fit, what), replicates(plain, what))
    }
    expect_equal(confint(fit, 7:30), confint(plain, 7:30), tolerance = 0.01)
  }
})

test_that("at random, it is the formula with glm()'s chances and optim()'s probabilities", {
  records <- transform(partly_known(20000), known = !is.na(said), x4 = pmin(4, pmax(-4, x)))
  truth <- outer(records$race, c("a", "b", "c"), `==`)
  logs <- log(as.matrix(records[c("a", "b", "c")]))
  terms <- cbind(1, records$hit, records$x4)
  updated <- function(beta) {
    odds <- exp(t(t(logs) * (1 + beta[1:3])) + terms %*% matrix(beta[-(1:3)], 3))
    odds / rowSums(odds)
  }
  by_hand <- function(w) {
    records$w <- w
    chance <- fitted(glm(known ~ (b + c + x4) * hit, quasibinomial, records, w))
    share <- w * records$known / sum(w)
    loss <- function(beta) -sum(share * truth * log(updated(beta)))
    slope <- function(beta) {
      miss <- share * (updated(beta) - truth)
      c(colSums(miss * logs), crossprod(terms, miss))
    }
    best <- optim(numeric(12), loss, slope, method = "BFGS", control = list(reltol = 1e-12))
    q <- updated(best$par)
    member <- q + records$known / chance * (truth - q)
    means <- function(v) colSums(w * member * v) / colSums(w * member)
    adjusted_by_hand(records$hit, records$x, member, means, w)
  }
  fit <- known_fit(hit ~ 1, records, weights = "w", controls = ~x, replicates = 2, seed = 7)
  expect_equal(unname(coef(fit)), by_hand(records$w), tolerance = 1e-4)
  records$w <- records$w * resample(20000, 2)
  expect_equal(unname(replicates(fit)[2, ]), by_hand(records$w), tolerance = 1e-4)
})

test_that("by race, it solves the calibration equations", {
  rule <- function(records) ifelse(records$hit | records$race == "a", 0.6, 0.25)
  records <- partly_known(60000, rule)
  counts <- vapply(split(records, records$hit), function(own) {
    known <- !is.na(own$said)
    totals <- t(rowsum(as.matrix(own[known, 1:3]), own$said[known]))
    c(table(own$said)) * (1 + solve(totals, colSums(own[!known, 1:3])))
  }, numeric(3))
  fit <- known_fit(hit ~ 1, records, reporting = "by race", replicates = 0)
  expect_equal(coef(fit), counts[, 2] / rowSums(counts), tolerance = 1e-3)
  expect_equal(coef(fit, "counts"), rowSums(counts), tolerance = 1e-3)
  expect_equal(unname(coef(fit)), c(0.7, 0.3, 0.5), tolerance = 0.03)
  expect_gt(coef(known_fit(hit ~ 1, records, replicates = 0))[["b"]], 0.33)
})

test_that("a numeric outcome may decide who reports, through a step or by race", {
  rules <- list(
    "at random" = function(records) ifelse(records$y > 10.5, 0.7, 0.2),
    "by race" = function(records) plogis((records$y - 10.5) * ifelse(records$race == "b", -1, 0.5))
  )
  for (reporting in names(rules)) {
    records <- partly_known(60000, rules[[reporting]])
    fit <- known_fit(y ~ 1, records, reporting = reporting, replicates = 40, seed = 1)
    errors <- function(means) max(abs(means - c(10, 12, 9)) / tidy(fit)$std.error)
    expect_lt(errors(coef(fit)), 3)
    expect_gt(errors(tapply(records$y, records$said, mean)), 9)
  }
})

test_that("reporting may depend on the outcome and a control together, or on another outcome", {
  records <- partly_known(40000, function(records) ifelse(records$hit & records$x > 0, 0.8, 0.3))
  records[1:3] <- prop.table(as.matrix(records[1:3]) + outer(records$x > 0, c(0, 1, 0)), 1)
  fit <- known_fit(hit ~ 1, records, controls = ~ I(x > 0), replicates = 0)
  expect_lt(max(abs(coef(fit, "gaps") - c(-0.4, -0.2))), 0.025)
  records <- partly_known(40000, function(records) ifelse(records$hit, 0.2, 0.8))
  records$echo <- xor(records$hit, records$cluster <= 6)
  gaps <- coef(known_fit(cbind(echo, hit) ~ 1, records, replicates = 0), "gaps")
  expect_lt(max(abs(gaps[1:2] - 0.6 * c(-0.4, -0.2))), 0.025)
})

test_that("a rate's interval is no wider than it need be when every event has a known race", {
  records <- transform(driven_records(8000), rare = hit & x > 1.2)
  records$chance <- ifelse(records$rare, 1, 0.05)
  records$said <- ifelse(withr::with_seed(5, runif(8000)) < records$chance, records$race, NA)
  for (probability in list(NULL, "chance")) {
    gaps <- tidy(known_fit(rare ~ 1, records, probability = probability, seed = 1), "gaps")
    width <- (gaps$conf.high - gaps$conf.low) / (3.92 * gaps$std.error)
    expect_true(all(width > 0.95 & width < 1.25))
  }
})

test_that("under replicate weights, the prior's uncertainty is still included", {
  records <- transform(partly_known(1000), a = 0.5, b = 0.3, c = 0.2)
  weights <- replicate_weights(rep(20, 1000), replicate_factors(1000, "sdr"))
  se <- function(...) {
    fit <- quietly(known_fit(hit ~ 1, records, reporting = "by race", seed = 1, ...))
    tidy(fit)$std.error
  }
  expect_equal(se(weights = weights), se(), tolerance = 0.1)
})

test_that("a designed sample agrees with survey::twophase", {
  skip_if_not_installed("survey")
  records <- transform(driven_records(4000), id = 1:4000, layer = paste(hit, a > 0.5))
  records$drawn <- withr::with_seed(1, ave(runif(4000), records$layer, FUN = rank)) <= 150
  records$chance <- ave(records$drawn + 0, records$layer)
  records$said <- ifelse(records$drawn, records$race, NA)
  twophase <- function(data) {
    survey::twophase(list(~id, ~id), strata = list(NULL, ~layer), subset = ~drawn, data = data)
  }
  # Probabilities that say nothing leave the two-phase mean itself.
  blind <- transform(records, a = 0.5, b = 0.3, c = 0.2)
  peer <- survey::svyby(~ I(hit + 0), ~race, twophase(blind), survey::svymean)
  fit <- known_fit(hit ~ 1, blind, probability = "chance", seed = 1, replicates = 3000)
  expect_equal(unname(coef(fit)), peer[[2]])
  expect_equal(tidy(fit)$std.error, peer$se, tolerance = 0.04)
  # Otherwise the second phase estimates what the probabilities miss.
  records$missed <- with(records, ((race == "b") - b) * y)
  fit <- known_fit(y ~ 1, records, probability = "chance", replicates = 0)
  missed <- coef(survey::svytotal(~missed, twophase(records)))
  expect_equal(coef(fit, "totals")[["b"]], sum(records$b * records$y) + unname(missed))
})

test_that("intervals cover under a wrong race model, with weights, clusters and controls", {
  skip_long_simulation()
  rules <- list(
    "at random" = function(records) plogis(records$hit - 1 + records$x / 2 + records$a),
    "by race" = function(records) ifelse(records$hit | records$race == "a", 0.6, 0.3)
  )
  for (reporting in names(rules)) {
    covered <- vapply(1:100, function(seed) {
      records <- partly_known(1500, rules[[reporting]], seed)
      records[1:3] <- prop.table(t(t(records[1:3]^2) * c(1, 3, 1)), 1)
      fit <- silently(known_fit(
        hit ~ 1, records, reporting = reporting, weights = "w", cluster = "cluster", controls = ~x,
        family = "gaussian", replicates = 60, seed = seed
      ))
      apply(confint(fit, what = "gaps") - c(-0.4, -0.2), 1, prod) < 0
    }, c(NA, NA))
    expect_gt(min(rowMeans(covered)), 0.88)
  }
})

test_that("replicates do not depend on threads, and can be added to", {
  allow_warnings("few_known")
  records <- transform(simulated_loans[1:1500, ], race = replace(race, 1:700, NA))
  run <- function(...) {
    estimator <- estimator_known("race", "by race")
    silently(disparity(rate ~ 1, records, loan_model(), estimator, seed = 1, ...))
  }
  whole <- run(replicates = 20)
  added <- silently(add_replicates(run(replicates = 8, threads = 1), records, 12))
  expect_identical(replicates(added), replicates(whole))
  records$race[1] <- "api"
  expect_told(add_replicates(whole, records, 1), "stored")
})

test_that("groups and records that few known ones stand for are NA or warned of", {
  records <- partly_known(900)
  run <- function(said, ...) known_fit(hit ~ 1, replace(records, "said", list(said)), ...)
  for (reporting in c("at random", "by race")) {
    none <- replace(records$said, records$race == "c", NA)
    expect_told(fit <- run(none, reporting = reporting, replicates = 0), "undefined")
    for (what in c("means", "shares", "totals")) {
      expect_identical(is.na(coef(fit, what)), c(a = FALSE, b = FALSE, c = TRUE))
    }
  }
  expect_told(run(none, replicates = 0, combine = list(bc = c("b", "c"))), "unheard")
  expect_told(run(chartr("ab", "ba", records$said), replicates = 0), "mismatch")
  few <- replace(records$said, which(records$said == "c")[-(1:8)], NA)
  expect_told(run(few, replicates = 0), "few_known")
  expect_silent(run(few, replicates = 0, combine = list(bc = c("b", "c"))))
  expect_told(run(ifelse(records$hit, records$race, NA), replicates = 0), "unreached")
  events <- ifelse(records$hit & records$x > 1 | records$cluster < 4, records$race, NA)
  even <- transform(records, said = events, hit = hit & x > 1, chance = mean(!is.na(events)))
  doubts <- collect_warnings(known_fit(hit ~ 1, even, probability = "chance", replicates = 0))
  expect_match(doubts$warnings, "do not stand for", all = FALSE)
  records$chance <- records$chance / 2
  expect_told(run(records$said, probability = "chance", replicates = 0), "unreached")
  records$chance <- 1 / records$chance
  expect_told(run(records$said, probability = "chance"), "data")
  expect_told(run(NA), "argument")
  expect_told(estimator_known("said", "by race", "chance"), "argument")
  expect_told(known_fit(factor(cluster) ~ 1, records), "limit")
})

test_that("labels are read as people store them", {
  skip_if_not_installed("haven")
  read <- function(x, labels = NULL, groups = census_groups, combine = NULL) {
    records <- vctrs::data_frame(x = x)
    c(reported_groups(records, "x", group_plan(groups, combine), check_labels(labels)))
  }
  usual <- c(
    " WHITE", "Black or African-American", "Hispanic/Latino", "Asian", "Two or More Races",
    "American Indian and Alaska Native alone", "White, Non-Hispanic", "", NA, "Declined", "n/a"
  )
  expected <- c(1L, 2L, 3L, 4L, 6L, 5L, 1L, 0L, 0L, 0L, 0L)
  expect_identical(read(usual), expected)
  expect_identical(read(factor(usual, c("Unused", usual))), expected)
  expect_identical(read(c("black", "ASIAN"), groups = c("Asian", "African American")), 2:1)
  coded <- structure(c(1, 2, 9, NA), labels = c(White = 1, B = 2, Refused = 9), class = "labelled")
  expect_identical(read(coded, c("2" = "black")), c(1L, 2L, 0L, 0L))
  expect_identical(read(c(1, -1), c("1" = "White", "-1" = NA)), c(1L, 0L))
  expect_identical(read(c("other", "Asian"), c(Other = "multiracial", asian = NA)), c(6L, 0L))
  expect_told(
    read(c("white", "Other", "Not Hispanic or Latino")),
    "data", "\"Other\" and \"Not Hispanic or Latino\", in row 2 and 1 more.*\n.*`labels`"
  )
  expect_identical(read(addNA(factor(c("white", NA)))), 1:0)
  expect_identical(read(1e5, c("100000" = "black")), 2L)
  expect_identical(read(c("Other", "aian"), combine = list(other = c("aian", "api"))), 4:5)
  expect_told(read("B", c(black = "B")), "argument")
  expect_told(read("B", c(B = "black", b = "white")), "argument")
  expect_told(read("B", "black"), "argument")
})

test_that("the summary compares the reporters, and gives the other estimators' bias", {
  records <- partly_known(3000, function(records) 0.2 + 0.6 * records$a)
  fit <- known_fit(hit ~ part, records, seed = 1, replicates = 200, reference = "rest")
  found <- summary(fit)
  known <- !is.na(records$said)
  expect_identical(found$known$known, as.vector(table(records$said)))
  expect_equal(found$known$expected.others, unname(colMeans(records[!known, 1:3])))
  expect_lt(found$reporters.p.value, 1e-20)
  for (name in c("weighted", "within")) {
    rival <- quietly(
      disparity(hit ~ part, records, abc(), name, "rest", replicates = 200, seed = 1)
    )
    bias <- subset(found$bias, estimator == name & what == "gaps")
    draws <- replicates(rival, "gaps") - replicates(fit, "gaps")
    expect_equal(bias$bias, unname(coef(rival, "gaps") - coef(fit, "gaps")))
    expect_equal(bias$std.error, unname(apply(draws, 2, sd)), tolerance = 1e-5)
    # The truth here is that weighting is biased, and the within estimator is not.
    expect_identical(bias$conf.low[bias$group == "b"] > 0, rep(name == "weighted", 2))
  }
  expect_output(print(found), "Known race: .* of 3,000.*places differ.*Bias of the within")
  random <- partly_known(3000, function(records) 0.5)
  peer <- summary(manova(cbind(a, b) ~ is.na(said), random))$stats[1, "Pr(>F)"]
  found <- summary(known_fit(hit ~ 1, random, replicates = 0))
  expect_equal(found$reporters.p.value, peer, tolerance = 0.02)
})
