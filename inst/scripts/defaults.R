# How often the call with no options is right in the cases of default-cases.R, for
# vignette("trust"). Writes vignettes/results/defaults.csv; run it from the package's root. An
# argument scales the number of repetitions.

library(dualbootstrap)
for (file in c("default-cases.R", "gap-studies.R")) source(file.path("inst", "scripts", file))
race <- race_bisg("surname", "geoid", resample_names = FALSE)

# `f()` gives, by the name of each case, whether its interval held the truth.
held <- function(repetitions, seed, f) {
  runs <- repeated(ceiling(scale * repetitions), seed, function() suppressWarnings(f()))
  runs <- do.call(rbind, runs)
  data.frame(case = colnames(runs), repetitions = nrow(runs), held = round(colMeans(runs), 3))
}
holds <- function(row, truth) row$conf.low <= truth & truth <= row$conf.high

blind_lender <- function() {
  people <- carolinians(10000)
  loans <- cbind(people, blind_loans(10000, people$group == 2))
  is_cleared <- function(formula) {
    fit <- disparity(formula, loans, race, controls = ~score, replicates = 40, threads = 1)
    holds(tidy(fit, "gaps")[1, ], 0)
  }
  c(
    "A race-blind approval, given a score" = is_cleared(approved ~ 1),
    "A race-blind price from a rate sheet" = is_cleared(price ~ 1)
  )
}

lone_strata <- function() {
  records <- data.frame(y = stats::rnorm(400), race = c("a", "b"), stratum = pmin(1:400, 301))
  fit <- disparity(y ~ 1, records, race_fixed("race"), strata = "stratum", replicates = 200)
  c("Most strata have one record" = holds(tidy(fit, "gaps"), 0))
}

set.seed(1)
apart <- with(pulled_apart(2e6), mean(y[group == 2]) - mean(y[group == 1]))
bracket <- function() {
  rows <- disparity_bracket(y ~ 1, pulled_apart(10000), race, replicates = 40, threads = 1)
  c("The bracket, when race and place pull apart" = holds(rows[1, ], apart))
}

papers_tools <- function() {
  c(
    "An area model of ten areas" = few_areas_covered()[[1]],
    "The sign test, for a group that varies less" = steady_group_p() > 0.05
  )
}

results <- rbind(
  held(100, 1, blind_lender), held(400, 2, lone_strata), held(50, 3, bracket),
  held(400, 4, papers_tools)
)
utils::write.csv(results, file.path("vignettes", "results", "defaults.csv"), row.names = FALSE)
