# The studies behind vignette("coverage"). Writes vignettes/results/known.csv.xz; run it from the
# package's root.

library(dualbootstrap)
for (file in c("known-population.R", "within-worlds.R", "gap-studies.R")) {
  source(file.path("inst", "scripts", file))
}
race <- race_bisg("surname", "geoid", resample_names = FALSE)

# Approval depends on race, and also on how Black the surname sounds.
surnames <- census_surnames()
sounds_black <- prop.table(surnames$counts, 1)[, "black"]
group_effects <- c(0, -0.8, -0.5, 0.2, -0.6, -0.3)
approval <- function(group, sound) stats::plogis(1.1 + group_effects[group] - 0.8 * sound)

# The chance of reporting, from the true group and the outcome.
reporting_rules <- list(
  random = function(people) 0.05,
  outcome = function(people) ifelse(people$y, 0.61, 0.29),
  race = function(people) ifelse(people$y | people$group == 1, 0.55, 0.21),
  doubt = function(people) ifelse(people$largest < 0.7, 0.6, 0.1),
  # Neither assumption holds: those whose name does not give them away keep quiet if refused.
  name = function(people) ifelse(people$y | people$group == 1 | people$sound > 0.3, 0.55, 0.1)
)

each_method <- function(people, rule, truth) {
  people$y <- stats::runif(nrow(people)) < approval(people$group, people$sound)
  p <- predict(race, people)[groups]
  people$largest <- do.call(pmax, p)
  reports <- stats::runif(nrow(people)) < reporting_rules[[rule]](people)
  people$reported <- ifelse(reports, groups[people$group], NA)
  p[reports, ] <- diag(length(groups))[people$group[reports], ]
  run <- function(data, race, estimator = "weighted", replicates = 0) {
    suppressWarnings(disparity(y ~ 1, data, race, estimator, replicates = replicates, threads = 1))
  }
  filled <- cbind(p, y = people$y)
  fits <- list(
    "No known race" = run(people, race), "Known only" = run(filled[reports, ], race_fixed(groups)),
    "Known, else p" = run(filled, race_fixed(groups)),
    "At random" = run(people, race, estimator_known("reported", "at random"), 60),
    "By race" = run(people, race, estimator_known("reported", "by race"), 60)
  )
  do.call(rbind, Map(judged_gaps, names(fits), fits, list(list(y = truth))))
}

simulated_truth <- to_white(vapply(stats::setNames(seq_along(groups), groups), function(k) {
  stats::weighted.mean(approval(k, sounds_black), surnames$counts[, k])
}, 0))
simulated <- Map(function(rule, seed) {
  study(rule, 200, seed, function() {
    people <- draw_people(borrowers, 30000)
    people$sound <- sounds_black[match(people$surname, surnames$name)]
    each_method(people, rule, simulated_truth)
  })
}, names(reporting_rules), c(1:3, 7, 4))

voters <- shared_data("nc_shuffled_voters.csv", colClasses = "character")
voters <- data.frame(
  surname = voters$surname, geoid = voters$zip, group = match(voters$race, groups),
  sound = sounds_black[match(voters$surname, surnames$name, length(sounds_black))]
)
voter_means <- tapply(approval(voters$group, voters$sound), voters$group, mean)
voter_truth <- to_white(stats::setNames(c(voter_means), groups))
real_names <- Map(function(rule, seed) {
  study(paste("voters,", rule), 100, seed, function() {
    each_method(voters[sample.int(nrow(voters), 20000, TRUE), ], rule, voter_truth)
  })
}, c("outcome", "race"), 5:6)

# A cutoff in a control decides who reports. The truth is the adjusted gap with race known.
scored <- function(n) {
  people <- draw_people(borrowers, n)
  people$x <- stats::rnorm(n, -(people$group == 2))
  people$y <- stats::runif(n) < stats::plogis(1 + 0.8 * people$x + group_effects[people$group])
  people$race <- factor(groups[people$group], groups)
  people$reported <- replace(people$race, stats::runif(n) > ifelse(people$x > 0.1, 0.8, 0.1), NA)
  people
}
adjusted <- function(people, race, ...) {
  suppressWarnings(
    disparity(y ~ 1, people, race, ..., controls = ~x, family = "gaussian", threads = 1)
  )
}
set.seed(8)
cutoff_truth <- list(y = coef(adjusted(scored(3e6), race_fixed("race"), replicates = 0), "gaps"))
cutoff <- study("cutoff", 200, 8, function() {
  people <- scored(30000)
  do.call(rbind, Map(function(method, reporting) {
    fit <- adjusted(people, race, estimator_known("reported", reporting), replicates = 60)
    judged_gaps(method, fit, cutoff_truth)
  }, c("At random", "By race"), c("at random", "by race")))
})

results <- do.call(rbind, c(simulated, real_names, list(cutoff)))
file <- file.path("vignettes", "results", "known.csv.xz")
utils::write.csv(results, xzfile(file), row.names = FALSE)
