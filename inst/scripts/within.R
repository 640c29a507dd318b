# The studies behind vignette("coverage"). Writes vignettes/results/within.csv.xz; run it from the
# package's root. An argument scales the number of repetitions.

library(dualbootstrap)
for (file in c("known-population.R", "within-worlds.R", "gap-studies.R")) {
  source(file.path("inst", "scripts", file))
}
race <- race_bisg("surname", "geoid", resample_names = FALSE)

# Only the within estimator gets intervals.
gap_rows <- function(method, formula, records, truth, ..., replicates = 200) {
  estimator <- sub(",.*", "", method)
  if (estimator != "within") replicates <- 0
  fit <- suppressWarnings(disparity(
    formula, records, race, without_misfit(estimator), replicates = replicates, threads = 1, ...
  ))
  judged_gaps(method, fit, truth)
}

each_method <- function(methods, ..., shares = NULL) {
  do.call(rbind, lapply(methods, function(method) {
    gap_rows(method, ..., shares = if (endsWith(method, "raked")) shares)
  }))
}

rate_truth <- function(population) {
  lapply(chances, function(chance) to_white(population_means(population, chance)))
}

simulated <- list(
  study("residents", 500, 1, function() {
    records <- rate_records(carolina, 50000)
    methods <- c("weighted", "birdie", "within", "within, raked")
    shares <- make_up(groups[records$group])
    each_method(methods, cbind(race, both) ~ 1, records, rate_truth(carolina), shares = shares)
  }),
  study("borrowers", 500, 2, function() {
    records <- rate_records(borrowers, 50000)
    methods <- c("weighted", "birdie", "within", "within, raked")
    shares <- make_up(groups[records$group])
    each_method(methods, both ~ 1, records, rate_truth(borrowers), shares = shares)
  }),
  study("controls", 1000, 3, function() {
    records <- control_records(50000)
    truth <- lapply(control_effects, function(effects) to_white(adjusted_truth(effects)))
    formula <- cbind(small, large, none) ~ 1
    rows <- each_method(c("weighted", "within"), formula, records, truth, controls = ~x)
    p <- as.matrix(predict(race, records)[groups[-1]])
    usual <- stats::coef(stats::lm(cbind(small, large, none) ~ p + x, records))[2:6, ]
    rbind(transform(rows[seq_along(usual), ], method = "lm", estimate = c(usual)), rows)
  })
)

# Real records whose `group` is hidden anew in each repetition. The truth is lm()'s.
hidden_study <- function(name, records, outcomes, controls, population, seed, ...) {
  records$group <- stats::relevel(factor(records$group), "white")
  records$weight <- if (is.null(records$weight)) 1 else records$weight
  truth <- function(controls) {
    lapply(stats::setNames(nm = outcomes), function(outcome) {
      model <- stats::update(controls, paste(outcome, "~ group + ."))
      effects <- stats::coef(stats::lm(model, records, weights = weight)) # nolint: a column.
      stats::setNames(effects[2:nlevels(records$group)], levels(records$group)[-1])
    })
  }
  truths <- list(raw = truth(~1), adjusted = truth(controls))
  formula <- stats::as.formula(paste0("cbind(", toString(outcomes), ") ~ 1"))
  shares <- make_up(records$group, records$weight)
  study(name, 400, seed, function() {
    hidden <- cbind(records, hidden_race(as.character(records$group), population))
    do.call(rbind, Map(function(kind, controls) {
      rows <- each_method(
        c("weighted", "within", "within, raked"), formula, hidden, truths[[kind]],
        controls = controls, shares = shares, weights = "weight", missing = "omit",
        family = "gaussian", ...
      )
      transform(rows, outcome = paste0(rows$outcome, ", ", kind))
    }, names(truths), list(NULL, controls)))
  })
}

loans <- shared_data("boston_hmda.csv.xz")
loans <- transform(loans, denied = deny == "yes", group = ifelse(afam == "yes", "black", "white"))
people <- shared_data("nhanes_2009_2012.csv.xz")
as_group <- c(
  White = "white", Black = "black", Mexican = "hispanic", Hispanic = "hispanic", Other = "api"
)
people <- transform(
  people[people$Age >= 20, ], diabetes = Diabetes == "Yes", group = as_group[Race1],
  weight = WTMEC2YR
)
hidden <- list(
  hidden_study(
    "HMDA", loans, "denied",
    ~ I(pirat) + I(lvrat) + factor(chist) + phist + insurance + selfemp,
    embedded_population(c("01", "02")), 4
  ),
  hidden_study(
    "NHANES", people, c("diabetes", "BMI"), ~ poly(Age, 2) + Gender + I(Poverty),
    embedded_population(sprintf("%02d", 1:99)), 5, cluster = "SDMVPSU", strata = "SDMVSTRA"
  )
)

results <- do.call(rbind, c(simulated, hidden))
file <- file.path("vignettes", "results", "within.csv.xz")
utils::write.csv(results, xzfile(file), row.names = FALSE)
