two_groups <- function(name, a, b, key = "name") {
  stats::setNames(data.frame(name, a, b), c(key, "a", "b"))
}

# North Carolinians whose age and party differ by race, and whose age bears on the outcome.
trait_world <- function(n, seed = 1) {
  source(system.file("scripts", "known-population.R", package = "dualbootstrap"), local = TRUE)
  zctas <- as.data.frame(census_zctas())
  old <- c(0.6, 0.25, 0.2, 0.4, 0.35, 0.3)
  first <- mortgage_first_names()
  people <- withr::with_seed(seed, {
    people <- draw_people(zctas[startsWith(zctas$geoid, "27"), ], n)
    given <- function(k, size) sample(first$name, size, TRUE, first$counts[, k[[1]]])
    drawn <- function(k) given(k, length(k))
    people$first <- stats::ave(people$group, people$group, FUN = drawn)
    people$middle <- stats::ave(people$group, people$group, FUN = drawn)
    people$age <- ifelse(stats::runif(n) < old[people$group], "old", "young")
    transform(people, y = stats::rnorm(n, 2 * (age == "old") + (group == 2)), half = area %% 2)
  })
  counts <- rbind(old, 1 - old) * 2000
  ages <- data.frame(c("Old", "Young"), counts)
  list(people = people, ages = stats::setNames(ages, c("level", groups)))
}

test_that("three names and two traits give the posterior worked by hand", {
  race <- race_bisg(
    "last", "area", "first", name_table(two_groups(c("LEE", "DIAZ"), c(30, 70), c(10, 190))),
    geo_table(two_groups(c("n", "s"), c(80, 10), c(20, 90), "geoid")),
    name_table(two_groups(c("ANN", "BO", "CY"), c(1, 3, 0), c(4, 4, 2))),
    middle_name = "middle",
    traits = list(
      sex = two_groups(c("F", "M"), c(6, 4), c(3, 7), "level"),
      band = two_groups(c(1e5, 2e5), c(0.25, 0.75), c(0.5, 0.5), "level")
    )
  )
  people <- data.frame(
    last = c("Lee", "Diaz", "Lee"), area = c("n", "s", "n"), first = c("Ann", "Bo", "J."),
    middle = c("Bo", "Cy", NA), sex = c("f", "M", "X"), band = c(100000L, 200000L, NA)
  )
  a <- c(0.8 * 0.3 * 0.25 * 0.75 * 0.6 * 0.25, 0, 0.8 * 0.3)
  b <- c(0.2 * 0.05 * 0.4 * 0.4 * 0.3 * 0.5, 1, 0.2 * 0.05)
  run <- collect_warnings(quietly(predict(race, people)))
  expect_match(run$warnings[[1]], "table of sex lacks \"x\"")
  expect_match(run$warnings[[2]], "\"band\" is missing in 1 record")
  found <- run$value
  expect_equal(found$a, a / (a + b), tolerance = 1e-12)
  expect_named(found, c(
    "a", "b", "name_match", "first_name_match", "geo_match", "middle_name_match", "sex_match",
    "band_match"
  ))
  expect_identical(as.character(found$sex_match), c("exact", "exact", "unlisted"))
  expect_identical(race$included, c("the name tables", "the table of sex"))
  expect_match(race$excluded[[1]], "table of band, which has no counts")
})

test_that("a trait that affects the outcome leaves the within gap unbiased", {
  world <- trait_world(4e5)
  people <- world$people
  race <- race_bisg("surname", "geoid", resample_names = FALSE, traits = list(age = world$ages))
  gap <- function(estimator, formula = y ~ 1) {
    coef(silently(point(formula, people, estimator, race)), "gaps")
  }
  truth <- 1 + 2 * (0.25 - 0.6)
  expect_equal(gap("within")[["black"]], truth, tolerance = 0.05)
  expect_equal(gap(estimator_within("geoid"))[["black"]], truth, tolerance = 0.05)
  expect_equal(gap("ols")[["black"]], truth, tolerance = 0.1)
  expect_gt(abs(gap(estimator_ols(~1))[["black"]] - truth), 0.2)
  # As a subgroup, the trait is not counted again.
  by_age <- silently(point(y ~ age, people, "within", race))
  expect_equal(
    unname(coef(by_age, "gaps")[c("old:black", "young:black")]), c(1, 1), tolerance = 0.05
  )
  expect_equal(
    coef(by_age, "counts")[["old:black"]], with(people, sum(group == 2 & age == "old")),
    tolerance = 0.02
  )
  expect_false("make_up" %in% by_age$notes$id)
})

test_that("every kind of lanes gives the general job's replicates, whichever factors are fixed", {
  world <- trait_world(3000)
  counted <- name_table(as.data.frame(mortgage_first_names()))
  models <- list(
    list(first_name = "first"), list(
      first_name = "first", middle_name = "middle", first_names = counted
    ),
    list(first_name = "first", resample_names = FALSE, traits = list(age = world$ages)),
    list(traits = list(age = world$ages), areas = census_zctas())
  )
  for (options in models) {
    options$resample_names <- options$resample_names %||% TRUE
    race <- do.call(race_bisg, c(list("surname", "geoid"), options))
    for (estimator in c("weighted", "within")) {
      run <- function(...) {
        silently(raw_replicates(y ~ half, world$people, race, estimator, sorting = FALSE, ...))
      }
      general <- run(general = TRUE)
      expect_gt(max(abs(general$dual - general$single)), 1e-4)
      for (lanes in .Call(C_available_lanes)) {
        fused <- withr::with_options(list(dualbootstrap.lanes = lanes), run())
        expect_equal(fused[c("dual", "single")], general[c("dual", "single")], tolerance = 1e-4)
      }
    }
  }
})

test_that("a trait's table is resampled, and a shared table of names is drawn once", {
  names <- name_table(two_groups(c("AL", "BO"), c(300, 100), c(100, 300)))
  surnames <- name_table(two_groups("LEE", 1e8, 1e8))
  error <- function(...) {
    people <- data.frame(last = "Lee", first = "Al", middle = "Al", sex = "F")
    race <- race_bisg("last", surnames = surnames, ...)
    with(predict(race, people, replicates = 2000, seed = 1), se_a / (a * b))
  }
  # That of the log of a ratio of two shares.
  expected <- sqrt(0.25 / 300 + 0.75 / 100)
  sexes <- two_groups(c("F", "M"), c(300, 100), c(100, 300), "level")
  expect_equal(
    error(traits = list(sex = sexes), resample_names = FALSE), expected, tolerance = 0.05
  )
  both <- error(first_name = "first", middle_name = "middle", first_names = names)
  expect_equal(both, 2 * expected, tolerance = 0.05)
})

test_that("the embedded first names agree with the table of counts, and are held fixed", {
  counted <- read_name_table(shared_file("firstnames_tzioumis.csv.xz"))
  people <- data.frame(last = "Lee", first = counted$name)
  race <- race_bisg("last", first_name = "first")
  theirs <- race_bisg("last", first_name = "first", first_names = counted)
  apart <- probabilities(race, people) - probabilities(theirs, people)
  # The embedded shares have four decimals, and the table's five.
  expect_lt(max(abs(apart)), 0.005)
  expect_output(print(race), "first-name table, which has no counts")
  expect_false(has_counts(rbind(mortgage_first_names()[1:9, ], mortgage_first_names()[10:20, ])))
})

test_that("the manual's figures for first names are Broward's", {
  people <- utils::read.csv(shared_file("broward_risk_scores.csv.xz"), na.strings = "")
  census <- read_name_table(shared_file("Names2020_FirstNames_rebuilt.csv.xz"))
  figures <- function(...) {
    x <- quietly(race_accuracy(race_bisg("surname", ...), people, "race"))
    unname(round(c(-x$log_score, x$ruled_out, x$accuracy, x$auc[1:3]), 2))
  }
  expect_equal(figures(), c(1.24, 0, 0.45, 0.68, 0.85, 0.93))
  expect_equal(figures(first_name = "first_name"), c(1.45, 186, 0.59, 0.74, 0.87, 0.93))
  expect_equal(
    figures(NULL, "first_name", first_names = census), c(1.26, 0, 0.58, 0.73, 0.87, 0.93)
  )
})

test_that("initials, titles and placeholders say nothing, in any column", {
  nothing <- c(
    "J.", "j", "UNKNOWN", "Mr.", "N/A", "n.a.", "A.L.", "Mr & Mrs", "(none)", "XXX", "0", "No Name"
  )
  race <- race_bisg("last", "zip", "first", census_surnames(2020), middle_name = "middle")
  person <- data.frame(last = "Williams", first = "Andre", middle = "Lee", zip = "27701")
  for (column in c("last", "first", "middle")) {
    people <- person[rep(1, length(nothing) + 1), ]
    people[[column]] <- c(NA, nothing)
    expect_told(found <- predict(race, people), "matches")
    expect_identical(nrow(unique(found)), 1L)
  }
  kept <- data.frame(
    last = c("Ng", "Na", "Fnu", "Church", "Trust", "Church Jr.", "O'Or", "Smith-Church")
  )
  found <- quietly(predict(race_bisg("last"), kept))
  expect_false(any(found$name_match %in% c("missing", "organization")))
})

test_that("initials and fillers beside a name are no part of it", {
  typed <- c(
    Lee = "Lee, S.", Park = "S. Park", Chan = "Chan,T", Li = "A. Li", Nguyen = "Miss Nguyen",
    Nguyen = "Nguyen et al.", Kim = "Mr. and Mrs. Kim", "Garcia-Lopez" = "Garcia or Lopez",
    OBrien = "O. Brien", "De La O" = "DELAO", Tran = "Tran J.R."
  )
  shares <- function(last) probabilities(race_bisg("last"), data.frame(last = unname(last)))
  expect_identical(shares(typed), shares(names(typed)))
})

test_that("an organization gets its place's prior, whichever column shows it", {
  people <- data.frame(
    last = c(
      "Garcia Family Trust", "Estate of Lee", "Nguyen Holdings LLC", "First Baptist Church", "Lee",
      NA
    ),
    first = c("Jose", "Min", NA, NA, "Estate of", NA), zip = "27701", other = "Kim"
  )
  expect_told(found <- predict(race_bisg("last", "zip", "first"), people), "matches")
  expect_identical(nrow(unique(found[1:6])), 1L)
  expect_identical(as.character(found$name_match), rep(c("organization", "missing"), c(5, 1)))
  in_turn <- quietly(predict(race_bisg(c("last", "other"), "zip"), people))
  expect_identical(as.character(in_turn$name_column[[1]]), "other")
})

test_that("a place in pieces is the same as its whole code", {
  allow_warnings("unmatched")
  loans <- transform(
    simulated_loans[1:300, ], state = "NC", county = as.integer(substr(block_group, 3, 5)),
    tract = as.integer(substr(block_group, 6, 11)), bg = substr(block_group, 12, 12)
  )
  pieces <- c("state", "county", "tract", "bg")
  race <- race_bisg("surname", list(pieces), areas = loan_areas())
  whole <- probabilities(loan_model(), loans)
  expect_identical(probabilities(race, loans), whole)
  longer <- transform(
    loans, state = 37, county = 37000 + county, tract = substr(block_group, 1, 11)
  )
  expect_identical(probabilities(race, longer), whole)
  expect_identical(
    as.character(silently(predict(race, transform(loans, tract = NA)))$geo_match[[1]]), "county"
  )
  in_turn <- race_bisg("surname", list(pieces, "zip"), areas = list(loan_areas(), census_zctas()))
  found <- silently(predict(in_turn, transform(loans, state = replace(state, 1, NA))))
  expect_identical(as.character(found$geo_column[1:2]), c("zip", "state + county + tract + bg"))
  expect_told(predict(race, transform(loans, county = "Durham")), "data", "row 1.*not its name")
  expect_told(predict(race, transform(loans, county = 45001)), "data")
  expect_told(predict(race, transform(loans, tract = 101.025)), "data")
  expect_told(race_bisg("surname", list(pieces)), "argument")
})

test_that("a trait's table that cannot be used is refused", {
  with_trait <- function(table) tiny_model(traits = list(sex = table))
  sexes <- two_groups(c("F", "M"), c(6, 4), c(3, 7), "level")
  expect_told(with_trait(sexes[-1]), "argument")
  expect_told(with_trait(sexes[c(1, 1), ]), "argument")
  expect_told(with_trait(transform(sexes, a = c(0.2, 0.7), b = c(0.8, 0.3))), "argument")
  expect_told(with_trait(transform(sexes, a = 0)), "argument")
  expect_told(tiny_model(traits = sexes), "argument")
  expect_told(tiny_model(middle_names = tiny_names()), "argument")
})

test_that("accuracy has each group's AUC, a finite score, and the estimators' labels", {
  people <- data.frame(
    pred.whi = c(0.9, 0.5, 0.5, 0, 0.2, 0.3), pred.bla = c(0.1, 0.3, 0.4, 0.6, 0, 0.7),
    pred.oth = c(0, 0.2, 0.1, 0.4, 0.8, 0), id = 1:6,
    said = c("2106-3", "Haitian", "White", "Caucasian", "American Indian", "Declined")
  )
  accuracy <- race_accuracy(race_fixed(people), people, "said")
  expect_equal(accuracy$auc, c(pred.whi = 3.5 / 6, pred.bla = 2 / 4, pred.oth = 1))
  expect_equal(accuracy$log_score, mean(log(c(0.9, 0.3, 0.5, 1e-6, 0.8))))
  expect_output(print(accuracy), "ruled out: 1 record")
  expect_identical(
    race_accuracy(race_fixed(people), people, "said", labels = c(Haitian = NA))$n, 4L
  )
})

test_that("HMDA's codes are read only where something says that they are", {
  plan <- group_plan(census_groups)
  read <- function(..., labels = NULL) {
    data <- data.frame(...)
    c(NA, census_groups)[1 + reported_groups(data, names(data), plan, labels)]
  }
  expected <- c("aian", "api", "black", "white", NA)
  expect_identical(read(applicant_race_1 = c(1, 2, 3, 5, 6)), expected)
  expect_identical(read(race = c(1, 23, 3, 5, 7)), expected)
  expect_identical(read(race = c(1, 2, 3, 5, 6), labels = "hmda"), expected)
  expect_told(read(race = 1:5), "data")
  expect_identical(read(race = c("1002-5", "Filipino", "2058-6", "2108-9", "Joint")), expected)
  expect_identical(read(race = c("Mexican", "2148-5")), c("hispanic", "hispanic"))
  expect_told(read(race = "2131-1"), "data")
})

test_that("a table of probabilities follows its records into subsets", {
  records <- transform(driven_records(200), y = replace(y, 1:9, NA))
  fit <- function(race, data = records) {
    paper_fit(y ~ part, data, race, subset = area > 3, missing = "omit", replicates = 8, seed = 1)
  }
  by_columns <- tidy(fit(abc()))
  for (given in list(records[1:3], as.matrix(records[1:3]))) {
    expect_identical(tidy(fit(race_fixed(given), records[-(1:3)])), by_columns)
  }
  predicted <- quietly(predict(tiny_model(), tiny_records(9), replicates = 3, seed = 1))
  expect_identical(race_fixed(predicted)$groups, c("a", "b"))
  expect_told(fit(race_fixed(records[1:50, 1:3])), "argument")
  expect_told(fit(race_fixed(records[order(records$x), c("a", "b", "c", "area")])), "argument")
  expect_identical(race_fixed(cbind(zcta5 = 27701, records[1:3]))$groups, c("a", "b", "c"))
  expect_told(race_fixed(unname(as.matrix(records[1:3]))), "argument")
})
