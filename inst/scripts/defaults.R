# How often the call with no options is right in the cases of default-cases.R, for
# vignette("trust"). Writes vignettes/results/defaults.csv and noisy-table.csv; run it from the
# package's root. An argument scales the number of repetitions.

library(dualbootstrap)
for (file in c("default-cases.R", "gap-studies.R")) source(file.path("inst", "scripts", file))
race <- race_bisg("surname", "geoid", resample_names = FALSE)
fitted <- function(..., model = race) disparity(..., race = model, replicates = 80, threads = 1)

# `f()` gives a row from judged() for each case, by name.
held <- function(repetitions, seed, f) {
  runs <- repeated(ceiling(scale * repetitions), seed, function() suppressWarnings(f()))
  message(format(Sys.time(), "%X"), " ", rownames(runs[[1]])[[1]])
  means <- round(Reduce(`+`, runs) / length(runs), 3)
  data.frame(case = rownames(means), repetitions = length(runs), means)
}
judged <- function(row, truth) {
  c(
    truth = truth, estimate = c(row[["estimate"]], NA)[[1]], width = row$conf.high - row$conf.low,
    held = row$conf.low <= truth & truth <= row$conf.high
  )
}
gap_of <- function(fit, term = 1) `rownames<-`(tidy(fit, "gaps"), tidy(fit, "gaps")$term)[term, ]
only_held <- function(held) c(truth = NA, estimate = NA, width = NA, held = held)

blind_lender <- function() {
  people <- carolinians(10000)
  loans <- cbind(people, blind_products(10000, people$group == 2))
  blind <- function(formula) judged(gap_of(fitted(formula, loans, controls = ~score)), 0)
  rbind(
    "A race-blind approval, given a score" = blind(approved ~ 1),
    "A race-blind choice of three products" = blind(product ~ 1),
    "A race-blind price from a rate sheet" = blind(price ~ 1)
  )
}

by_place <- function() {
  people <- penalty_where_few(50000)
  found <- judged(gap_of(fitted(y ~ 1, people)), black_gap(people))
  rbind("A penalty only where a group is few" = found)
}

other_estimators <- function() {
  people <- race_and_place(30000)
  run <- function(formula, estimator, term, truth) {
    judged(gap_of(fitted(formula, people, estimator = estimator), term), black_gap(truth))
  }
  rbind(
    "Least squares, when place matters" = run(y ~ 1, "ols", 1, people),
    "BIRDiE, when place matters" = run(y > 0 ~ 1, "birdie", 1, as_rate(people)),
    "BIRDiE, in a subgroup that race selects" =
      run(y > 0 ~ enrolled, "birdie", "TRUE:black", as_rate(people[people$enrolled, ]))
  )
}
as_rate <- function(people) replace(people, "effect", list(stats::pnorm(people$effect / 0.5)))

known_race <- function() {
  run <- function(people, ...) {
    fit <- fitted(y ~ 1, people, estimator = estimator_known("told", ...))
    judged(gap_of(fit), black_gap(people))
  }
  people <- partly_reported(10000)
  rbind(
    "Half report race, at random" = run(people),
    "The same, said to be by race" = run(people, "by race"),
    "Refused Black people report less" = run(partly_reported(10000, shy = TRUE)),
    "Who reports depends on place" = run(partly_reported(10000, by_place = TRUE))
  )
}

lone_strata <- function() {
  records <- data.frame(y = stats::rnorm(400), race = c("a", "b"), stratum = pmin(1:400, 301))
  fit <- disparity(y ~ 1, records, race_fixed("race"), strata = "stratum", replicates = 200)
  rbind("Most strata have one record" = judged(gap_of(fit), 0))
}

set.seed(1)
apart <- with(pulled_apart(2e6), mean(y[group == 2]) - mean(y[group == 1]))
bracket <- function() {
  rows <- disparity_bracket(y ~ 1, pulled_apart(10000), race, replicates = 40, threads = 1)
  rbind("The bracket, when race and place pull apart" = judged(rows[1, ], apart))
}

papers_tools <- function() {
  is_bound <- proportion_bound(stats::rbinom(1, 40, 0.02) / 40, 40) >= 0.02
  rbind(
    "An area model of ten areas" = only_held(few_areas_covered()[[1]]),
    "The sign test, for a group that varies less" = only_held(steady_group_p() > 0.05),
    "A bound on a proportion of 2% in 40" = only_held(is_bound)
  )
}

# In standard deviations of the outcome. The control has no bearing on it.
block_groups <- read_population(
  file.path(Sys.getenv("DUALBOOTSTRAP_SHARED"), "data", "census_2010_nc_block_groups.csv.xz")
)
noisy_table <- function(n) {
  town <- surveyed_town(n, block_groups)
  people <- town$people
  people[c("y", "effect")] <- people[c("y", "effect")] / stats::sd(people$y)
  model <- race_bisg("surname", "geoid", areas = town$table, resample_names = FALSE)
  truth <- to_white(tapply(people$effect, people$group, mean))[1:3]
  rows <- lapply(list(NULL, ~control), function(controls) {
    fit <- fitted(y ~ 1, people, estimator = without_misfit(), controls = controls, model = model)
    t(mapply(function(k, gap) judged(gap_of(fit, k), gap), 1:3, unname(truth)))
  })
  `rownames<-`(do.call(rbind, rows), paste0(groups[2:4], rep(c("", ", with a control"), each = 3)))
}

store <- function(name, ...) {
  utils::write.csv(rbind(...), file.path("vignettes", "results", name), row.names = FALSE)
}
store(
  "defaults.csv", held(100, 1, blind_lender), held(60, 5, by_place), held(60, 6, other_estimators),
  held(60, 7, known_race), held(400, 2, lone_strata), held(50, 3, bracket),
  held(400, 4, papers_tools)
)
store(
  "noisy-table.csv", cbind(records = 6000L, held(100, 8, function() noisy_table(6000))),
  cbind(records = 500000L, held(24, 9, function() noisy_table(5e5)))
)
