# The studies behind vignette("coverage"). Writes vignettes/results/regression.csv.xz; run it from
# the package's root. An argument scales the number of repetitions.

library(dualbootstrap)
for (file in c("known-population.R", "within-worlds.R", "gap-studies.R")) {
  source(file.path("inst", "scripts", file))
}

# Credit differs by race. A lender's log odds of denial, and the log rate of a member's visits, rise
# with it alone (`blind`), or by 0.5 more for Black people (`penalty`).
applicants <- function(n, population = carolina, place = 0, dealers = 1) {
  people <- draw_people(population, n)
  black <- groups[people$group] == "black"
  people$race <- factor(groups[people$group], groups)
  people$score <- stats::rnorm(n, c(720, 675, 700, 725, 690, 705)[people$group], 55)
  people$ltv <- stats::rnorm(n, 78 + 6 * black, 12)
  people$months <- ifelse(stats::runif(n) < 0.4 + 0.2 * black, sample(11, n, TRUE), 12)
  # Half of a dealer's buyers are from its own places.
  nearest <- ceiling(dealers * rank(people$area, ties.method = "random") / n)
  people$dealer <- factor(ifelse(stats::runif(n) < 0.5, nearest, sample(dealers, n, TRUE)))
  risk <- (720 - people$score) / 40 + (people$ltv - 78) / 20 +
    place * black_share[people$area] + 0.7 * sin(as.integer(people$dealer) - 1)
  penalties <- c(blind = 0, penalty = 0.5)
  for (name in names(penalties)) {
    penalty <- penalties[[name]] * black
    people[[paste0("denied_", name)]] <- stats::runif(n) < stats::plogis(risk + penalty - 2.3)
    visits <- people$months * exp(risk / 4 + penalty - 2)
    people[[paste0("visits_", name)]] <- stats::rnbinom(n, size = 2, mu = visits)
  }
  people
}

models <- function(records, race, estimator, replicates) {
  controls <- c("I(score)", "I(ltv)", if (nlevels(records$dealer) > 1) "dealer")
  controls <- stats::reformulate(controls)
  fit <- function(formula, ...) {
    suppressWarnings(disparity(
      formula, records, race, estimator, controls = controls, replicates = replicates, threads = 1,
      ...
    ))
  }
  list(
    logistic = fit(cbind(denied_blind, denied_penalty) ~ 1, family = "binomial"),
    # A long tail can end in 97, which is no code for missing here.
    Poisson = fit(
      cbind(visits_blind = I(visits_blind), visits_penalty = I(visits_penalty)) ~ 1,
      exposure = "months"
    ),
    linear = fit(denied_blind ~ 1, family = "gaussian")
  )
}

planted <- function(black) c(black = black, hispanic = 0, api = 0)
as_planted <- list(
  denied_blind = planted(0), denied_penalty = planted(0.5), visits_blind = planted(0),
  visits_penalty = planted(0.5)
)

# Where place matters and is not controlled for, the truth is the model's with race known.
with_known_race <- function(...) {
  set.seed(1)
  fits <- models(applicants(3e6, ...), race_fixed("race"), "weighted", 0)[1:2]
  table <- do.call(rbind, lapply(fits, as.data.frame, "coefficients"))
  table <- table[table$group %in% names(planted(0)), ]
  split(stats::setNames(table$estimate, table$group), table$outcome)
}

regression_study <- function(name, seed, n = 30000, surnames = census_surnames(),
                             truth = as_planted, repetitions = 300, ...) {
  race <- race_bisg("surname", "geoid", surnames = surnames, resample_names = FALSE)
  study(name, repetitions, seed, function() {
    fits <- models(applicants(n, ...), race, without_misfit(), 100)
    do.call(rbind, Map(judged_gaps, names(fits), fits, list(truth), "coefficients"))
  })
}

# A third of each name's make-up is that of the next name in the table.
wrong_names <- local({
  right <- census_surnames()
  shares <- proportions(right$counts, 1)
  mixed <- (2 * shares + shares[c(seq_along(right$name)[-1], 1), ]) / 3
  name_table(data.frame(name = right$name, mixed * rowSums(right$counts)))
})

simulated <- list(
  regression_study("A fair sample", 1),
  regression_study(
    "Black people at half the rate", 2, population = transform(carolina, black = black / 2)
  ),
  regression_study("A wrong name table", 3, surnames = wrong_names),
  regression_study("3,000 records", 4, n = 3000),
  regression_study("Strong place effects", 5, place = 0.7, truth = with_known_race(place = 0.7)),
  regression_study("600 dealers", 6, dealers = 600, repetitions = 100)
)

results <- do.call(rbind, simulated)
utils::write.csv(
  results, xzfile(file.path("vignettes", "results", "regression.csv.xz")), row.names = FALSE
)
