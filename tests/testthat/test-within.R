loan_places <- function(model, records) probabilities(model, transform(records, surname = NA))

test_that("the within estimator is its formula, in each subgroup and for every kind of outcome", {
  records <- transform(simulated_loans[1:1200, ], w = 1 + rate %% 1, band = cut(rate, 3))
  model <- counted_loan_model()
  p <- probabilities(model, records)
  place <- loan_places(model, records)
  outcomes <- cbind(records$rate, outer(records$band, levels(records$band), `==`))
  expected <- apply(outcomes, 2, function(y) {
    lapply(split(seq_along(y), records$product), function(i) {
      within_by_hand(y[i], p[i, ], place[i, ], records$w[i])
    })
  })
  for (lanes in .Call(C_available_lanes)) {
    withr::local_options(dualbootstrap.lanes = lanes)
    fit <- quietly(point(
      cbind(rate, band) ~ product, records, "within", model, weights = "w", sorting = FALSE,
      shares = "areas"
    ))
    expect_equal(unname(coef(fit)), unname(unlist(expected)), tolerance = 1e-8)
  }
})

test_that("cells take the place of the areas' shares, and without either it is least squares", {
  records <- driven_records(600)
  fit <- point(y ~ 1, records, estimator_within("area"), weights = "w")
  dummies <- outer(records$area, 2:12, `==`)
  expected <- within_by_hand(records$y, as.matrix(records[1:3]), dummies, records$w)
  expect_equal(unname(coef(fit)), expected, tolerance = 1e-9)
  expect_told(fit <- point(y ~ 1, records, "within"), "no_areas")
  expect_equal(coef(fit), coef(point(y ~ 1, records, "ols")))
  expect_output(print(fit), "has no places")
  expect_silent(known <- point(y ~ 1, records, "within", race_fixed("race")))
  expect_equal(coef(known), c(tapply(records$y, records$race, mean)))
})

test_that("a dual replicate controls for the shares that it drew", {
  model <- loan_model(resample_names = FALSE)
  records <- simulated_loans[1:1000, ]
  run <- raw_replicates(rate ~ 1, records, model, "within", count = 2, shares = "areas")
  source <- denoised_bisg(quietly(race_source(model, records)))
  drawn <- function(source) .Call(C_drawn_probabilities, source, list(seed = 7, replicate = 2))
  nameless <- denoised_bisg(silently(race_source(model, transform(records, surname = NA))))
  nameless$node <- source$node
  w <- replace(numeric(1000), order(source$node), resample(1000, 2))
  expected <- within_by_hand(records$rate, drawn(source), drawn(nameless), w)
  expect_equal(run$dual[2, ], expected, tolerance = 1e-8)
})

test_that("record weights under the areas' shares are the response to each outcome", {
  records <- simulated_loans[1:300, ]
  model <- counted_loan_model()
  fit <- silently(point(rate ~ 1, records, "within", model, shares = "areas"))
  p <- probabilities(model, records)
  a <- apply(diag(300), 2, within_by_hand, p, loan_places(model, records))
  problem <- fitted_problem(fit, records, replicates = 1)
  expect_equal(linear_weights(problem)$square[1:6], rowSums(a^2))
})

test_that("it is right where race and place both matter, and the weighted estimator is not", {
  source(system.file("scripts", "known-population.R", package = "dualbootstrap"), local = TRUE)
  population <- as.data.frame(census_zctas())
  population <- population[startsWith(population$geoid, "27"), ]
  withr::local_seed(1)
  people <- draw_people(population, 60000)
  poor <- (population$black / rowSums(population[groups]))[people$area]
  people <- transform(people, y = rnorm(60000, -(group == 2) - 2 * poor))
  truth <- with(people, mean(y[group == 2]) - mean(y[group == 1]))
  gap <- function(estimator) {
    fit <- quietly(point(y ~ 1, people, estimator, race_bisg("surname", "geoid")))
    coef(fit, "gaps")[["black"]]
  }
  expect_lt(abs(gap("within") - truth), 0.1)
  expect_gt(gap("weighted") - truth, 0.4)
  expect_lt(abs(gap("ols") - truth), 0.1)
  expect_lt(gap(estimator_ols(~1)) - truth, -0.4)
})

test_that("a barely identified group gets a wide interval and a note", {
  fit <- silently(disparity(
    approved ~ 1, simulated_loans, race_bisg("surname", "zip"), true_within, replicates = 100,
    seed = 1
  ))
  width <- apply(confint(fit), 1, diff)
  expect_gt(width[["multiracial"]], 5 * width[["black"]])
  expect_output(print(fit), "barely identify these groups, so their estimates are rough:\\s+multi")
})

test_that("means that names do not determine are NA, and an empty group changes no other", {
  allow_warnings("undefined")
  records <- transform(driven_records(500), c = c / 2, d = c / 2)
  four <- race_fixed(c("a", "b", "c", "d"))
  expect_told(fit <- point(y ~ 1, records, estimator_within("area"), four), "undefined")
  expect_true(anyNA(coef(fit)[c("c", "d")]))
  records <- transform(driven_records(500), d = 0)
  with_empty <- silently(point(y ~ 1, records, estimator_within("area"), four, controls = ~x))
  without <- point(y ~ 1, records, estimator_within("area"), controls = ~x)
  expect_equal(coef(with_empty), c(coef(without), d = NA))
})

test_that("the weighted estimator's printout says how it errs, unless race is known", {
  printed <- function(race) {
    capture.output(print(quietly(point(approved ~ 1, simulated_loans, "weighted", race))))
  }
  expect_match(printed(race_bisg("surname", "zip")), "understates gaps", all = FALSE)
  expect_no_match(printed(race_fixed("race")), "understates")
})
