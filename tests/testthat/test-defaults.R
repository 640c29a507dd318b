# Cases in which a simpler default gave a confident wrong answer. inst/scripts/defaults.R repeats
# them many times.

source(system.file("scripts", "default-cases.R", package = "dualbootstrap"), local = TRUE)

known_fit_of <- function(formula, records, ...) {
  quietly(disparity(formula, records, race_fixed("race"), ..., replicates = 30, seed = 1))
}
z_of <- function(fit) with(tidy(fit, "gaps"), estimate / std.error)

test_that("with controls a two-valued outcome is logistic, however it is written", {
  records <- withr::with_seed(1, blind_loans(20000))
  fit <- known_fit_of(approved ~ 1, records, controls = ~score)
  peer <- stats::glm(approved ~ race + score, stats::binomial, records)
  expect_equal(unname(coef(fit, "coefficients")), unname(coef(peer)), tolerance = 1e-6)
  expect_lt(abs(z_of(fit)), 3)
  line <- known_fit_of(approved ~ 1, records, controls = ~ I(score), family = "gaussian")
  expect_gt(abs(z_of(line)), 3)
  text <- known_fit_of(ifelse(approved, "yes", "no") ~ 1, records, controls = ~score)
  expect_equal(unname(coef(text)[3:4]), unname(coef(fit)), tolerance = 1e-6)
  expect_identical(glance(quietly(update(fit, price ~ ., data = records)))$family, "gaussian")
  expect_told(known_fit_of(I(approved + 1) ~ 1, records, controls = ~score), "data", "not 0 and 1")
  expect_told(
    known_fit_of(approved ~ 1, records, controls = ~score, method = "sandwich"), "argument",
    "no sandwich"
  )
})

test_that("each outcome of a fit gets its own family", {
  withr::local_seed(1)
  records <- transform(blind_loans(3000), fee = score + rnorm(3000), part = 1:2 > 1)
  for (shared in c(FALSE, TRUE)) {
    fit <- function(formula) {
      known_fit_of(formula, records, controls = ~score, shared_slopes = shared)
    }
    both <- fit(cbind(fee, approved) ~ part)
    alone <- list(fit(fee ~ part), fit(approved ~ part))
    for (what in c("means", "gaps", "coefficients")) {
      apart <- do.call(rbind, lapply(alone, tidy, what))
      expect_equal(tidy(both, what)$estimate, apart$estimate, tolerance = 1e-6)
      expect_equal(tidy(both, what)$std.error, apart$std.error, tolerance = 1e-4)
      expect_lt(max(abs(tidy(both, what)$conf.low - apart$conf.low) / apart$std.error), 0.05)
    }
    expect_equal(unname(coef(both, "odds_ratios")), unname(coef(alone[[2]], "odds_ratios")))
  }
  expect_told(tidy(both, "coefficients", exponentiate = TRUE), "argument")
})

test_that("a control bends for a rate sheet, as one term, and only if it must", {
  records <- withr::with_seed(1, blind_loans(20000))
  expect_told(
    fit <- disparity(price ~ 1, records, race_fixed("race"), controls = ~score, replicates = 30),
    "bends"
  )
  expect_lt(abs(z_of(fit)), 3)
  expect_gt(abs(z_of(known_fit_of(price ~ 1, records, controls = ~ I(score)))), 5)
  expect_identical(tidy(fit, "explained")$control, "score")
  size <- length(coef(fit, "coefficients")) - 2
  knots <- stats::quantile(records$score, c(0.01, 1:(size - 1) / size, 0.99), type = 1)
  ends <- c(1, size + 1)
  spline <- splines::ns(records$score, knots = knots[-ends], Boundary.knots = knots[ends])
  peer <- stats::lm(price ~ race + spline, records)
  expect_equal(coef(fit, "gaps")[[1]], coef(peer)[[2]], tolerance = 1e-6)
  exact <- quietly(point(I(2 * score) ~ 1, records, NULL, race_fixed("race"), controls = ~score))
  expect_length(coef(exact, "coefficients"), 3)
})

test_that("a control with few values, or mostly zeros, bends; a cutoff does not break the fit", {
  records <- withr::with_seed(1, blind_loans(20000))
  records$late <- pmin(2, floor(pmax(0, -records$score - 0.7)))
  records$cost <- withr::with_seed(2, stats::rnorm(20000, 3 * (records$late > 0)))
  fit <- known_fit_of(cost ~ 1, records, controls = ~late)
  expect_equal(coef(fit), coef(known_fit_of(cost ~ 1, records, controls = ~ factor(late))))
  fit <- known_fit_of(I(approved & score > -0.5) ~ 1, records, controls = ~score)
  expect_true(all(is.finite(confint(fit))))
})

test_that("no estimate rests on places that mostly miss, though probabilities show them", {
  records <- transform(simulated_loans, zip = ifelse(seq_along(zip) %% 3 == 0, zip, "00000"))
  race <- race_bisg("surname", "zip")
  expect_told(disparity(rate ~ 1, records, race), "data", "the area table lacks")
  expect_told(predict(race, records), "unmatched")
  records$zip <- rep_len(c("37119", "37183", "37081", "37067"), nrow(records))
  expect_told(disparity(rate ~ 1, records, race), "data", "wrong level")
})

test_that("the bracket holds the truth when race and place pull apart", {
  people <- withr::with_seed(1, pulled_apart(30000))
  race <- race_bisg("surname", "geoid", resample_names = FALSE)
  row <- quietly(disparity_bracket(y ~ 1, people, race, replicates = 30, seed = 1))[1, ]
  truth <- mean(people$y[people$group == 2]) - mean(people$y[people$group == 1])
  expect_gt(truth, max(row$weighted, row$linear) + 0.1)
  expect_true(row$conf.low < truth && truth < row$conf.high)
})

test_that("the papers' tools hold their levels by default", {
  withr::local_seed(1)
  held <- outer(1:40 / 100, c(5, 20, 80), Vectorize(function(p, n) {
    sum(stats::dbinom(0:n, n, p) * (proportion_bound(0:n / n, n) >= p))
  }))
  expect_gte(min(held), 0.95)
  covered <- replicate(150, few_areas_covered(c("truth", "eblup")))
  expect_gt(mean(covered["truth", ]), 0.93)
  expect_lt(mean(covered["eblup", ]), 0.88)
  rejected <- replicate(150, c(steady_group_p(), steady_group_p(equal_variances = TRUE)) <= 0.05)
  expect_lt(mean(rejected[1, ]), 0.08)
  expect_gt(mean(rejected[2, ]), 0.12)
})

test_that("an outcome of several levels is multinomial", {
  skip_if_not_installed("nnet")
  withr::local_seed(1)
  records <- transform(blind_products(4000), branch = sample(35, 4000, TRUE), w = runif(4000))
  fit <- known_fit_of(product ~ 1, records, controls = ~ score + factor(branch), weights = "w")
  peer <- nnet::multinom(
    product ~ race + score + factor(branch), records, w, trace = FALSE, maxit = 5000, reltol = 1e-15
  )
  expect_equal(unname(coef(fit, "coefficients")), c(t(coef(peer))), tolerance = 1e-4)
  margins <- sapply(levels(records$race), function(group) {
    colSums(predict(peer, replace(records, "race", group), "probs") * proportions(records$w))
  })
  expect_equal(unname(coef(fit)), c(t(margins)), tolerance = 1e-6)
  expect_lt(max(abs(z_of(fit))), 3)
  expect_output(print(fit), "multinomial regression")
  parts <- with(tidy(fit, "explained"), tapply(estimate, outcome, sum))
  raw <- coef(known_fit_of(product ~ 1, records, weights = "w"), "gaps")
  expect_equal(unname(c(parts)), unname(raw - coef(fit, "gaps")))
  refused <- function(...) known_fit_of(product ~ branch > 9, records, controls = ~score, ...)
  expect_told(refused(family = binomial("probit")), "argument", "logical outcomes")
  expect_told(refused(shared_slopes = TRUE), "argument", "logical outcomes")
})

test_that("with race imputed, every group's shares of the levels add up, in each replicate too", {
  allow_warnings("infinite_group")
  withr::local_seed(1)
  people <- carolinians(6000)
  records <- cbind(people, blind_products(6000, people$group == 2))
  fit <- silently(disparity(
    product ~ 1, records, race_bisg("surname", "geoid"), controls = ~score, replicates = 30
  ))
  totals <- apply(array(rbind(coef(fit), replicates(fit)), c(31, 6, 3)), 1:2, sum)
  expect_equal(totals, matrix(1, 31, 6))
  expect_lt(max(abs(z_of(fit))), 3)
})

test_that("a rare level of a control in which the outcome never varies stops nothing", {
  allow_warnings("separated", "replicate_separated_outcome")
  records <- withr::with_seed(1, blind_loans(3000))
  records$branch <- replace(rep(c("a", "b"), 1500), which(records$approved)[1:4], "c")
  fit <- silently(known_fit_of(approved ~ 1, records, controls = ~ score + branch))
  peer <- stats::glm(approved ~ race + score + branch, stats::binomial, records)
  expect_equal(coef(fit, "odds_ratios")[[1]], exp(coef(peer)[[2]]), tolerance = 1e-4)
})

black_estimate <- function(..., race = race_bisg("surname", "geoid"), term = "black") {
  coef(silently(disparity(..., race = race, replicates = 0)), "gaps")[[term]]
}

test_that("an effect that differs by place is averaged over a group's members", {
  people <- withr::with_seed(1, penalty_where_few(2e5))
  expect_equal(black_estimate(effect ~ 1, people), black_gap(people), tolerance = 0.1)
  source <- quietly(race_source(race_bisg("surname", "geoid"), people))
  p <- fitted_probabilities(source)
  share <- t(source$priors$share[, source$node])
  edges <- counted_quantiles(share[, 2], share[, 2], 1:3 / 4)
  bands <- split(seq_len(2e5), findInterval(share[, 2], edges, left.open = TRUE))
  totals <- sapply(bands, function(i) {
    within_by_hand(people$y[i], p[i, ], share[i, ], rep(1, length(i))) * colSums(p[i, ])
  })
  fit <- quietly(point(y ~ 1, people, "within", race_bisg("surname", "geoid"), shares = "areas"))
  expect_equal(unname(coef(fit)), rowSums(totals) / colSums(p), tolerance = 1e-7)
})

test_that("least squares and BIRDiE allow for place, and for who is in a subgroup", {
  people <- withr::with_seed(1, race_and_place(1e5))
  truth <- black_gap(people[people$enrolled, ])
  for (estimator in c("ols", "birdie")) {
    found <- black_estimate(y ~ enrolled, people, estimator = estimator, term = "TRUE:black")
    expect_equal(found, truth, tolerance = 0.1)
  }
})

test_that("a surveyed table's noise is corrected for, unasked and without a warning", {
  town <- withr::with_seed(1, surveyed_town(2e5, small_areas(c("27", "28"))))
  race <- race_bisg("surname", "geoid", areas = town$table, resample_names = FALSE)
  fit <- quietly(disparity(effect ~ 1, town$people, race, replicates = 20))
  truth <- with(town$people, tapply(effect, group, mean))
  expect_lt(max(abs(coef(fit, "gaps")[1:3] - (truth[2:4] - truth[[1]]))), 0.025)
  expect_identical(confint(fit), confint(quietly(update(fit, data = town$people, widen = FALSE))))
})

test_that("unless told who reports race, intervals hold either way", {
  withr::local_seed(1)
  race <- race_bisg("surname", "geoid", resample_names = FALSE)
  people <- partly_reported(8000, shy = TRUE)
  gaps <- lapply(list(NULL, "by race", "at random"), function(reporting) {
    fit <- silently(seeded(y ~ 1, people, estimator_known("told", reporting), race = race))
    tidy(fit, "gaps")[1, ]
  })
  expect_identical(gaps[[1]][c("estimate", "std.error")], gaps[[2]][c("estimate", "std.error")])
  expect_equal(gaps[[1]]$conf.low, gaps[[2]]$conf.low)
  expect_equal(gaps[[1]]$conf.high, gaps[[3]]$conf.high, tolerance = 0.15)
  expect_gt(gaps[[3]]$conf.low, black_gap(people))
  expect_lt(gaps[[1]]$conf.low, black_gap(people))
  expect_told(point(y ~ 1, people, estimator_known("told"), race, interval = "normal"), "argument")
})

test_that("a subgroup whose names identify nothing gives no number", {
  people <- withr::with_seed(1, race_and_place(5000))
  people$surname[people$enrolled] <- c("SMITH", "GARCIA")[1 + (people$group[people$enrolled] == 3)]
  race <- race_bisg("surname", "geoid")
  expect_told(fit <- quietly(point(y ~ enrolled, people, "within", race)), "undefined")
  birdie <- hushed(point(y > 0 ~ enrolled, people, "birdie", race))
  expect_identical(is.na(coef(birdie)), is.na(coef(fit)))
  expect_identical(unname(is.na(coef(fit))), rep(c(FALSE, TRUE), each = 6))
})

test_that("a filler in many rows of the surnames is refused", {
  loans <- transform(simulated_loans, surname = replace(surname, 1:300, "Zzcustomer"))
  expect_told(quietly(disparity(rate ~ 1, loans, race_bisg("surname", "zip"))), "data", "filler")
})

test_that("a name table that is cut to its commonest names, or to the records', stays calibrated", {
  people <- withr::with_seed(1, carolinians(50000))
  people$y <- people$group == 2
  whole <- census_surnames()
  gap <- function(names) {
    black_estimate(y ~ 1, people, race = race_bisg("surname", "geoid", surnames = names))
  }
  expect_equal(gap(whole[setdiff(people$surname, other_names), ]), gap(whole))
  expect_equal(gap(head(whole, 1000)), 1, tolerance = 0.06)
  expect_equal(gap(whole[c(head(whole$name, 1000), other_names), ]), gap(head(whole, 1000)))
})

test_that("a factor's unused level leaves a fit of several kinds of outcome as it was", {
  loans <- transform(simulated_loans[1:2000, ], grade = cut(rate, 3), x = sin(1:2000))
  fit <- function(loans) {
    formula <- cbind(grade, rate, approved) ~ 1
    coef(hushed(disparity(formula, loans, race_fixed("race"), controls = ~x, replicates = 0)))
  }
  unused <- transform(loans, grade = factor(grade, c("none", levels(grade))))
  expect_identical(fit(unused), fit(loans))
})
