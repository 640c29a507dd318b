# The studies of subgroups in vignette("coverage"). Writes
# vignettes/results/subgroups.csv.xz; run it from the package's root. An argument scales the number
# of repetitions.

library(dualbootstrap)
for (file in c("known-population.R", "within-worlds.R", "gap-studies.R")) {
  source(file.path("inst", "scripts", file))
}
quiet <- function(code) suppressWarnings(suppressMessages(code))
races <- list(
  imputed = race_bisg("surname", "geoid", resample_names = FALSE), known = race_fixed("race")
)
small <- list(other = c("api", "aian", "multiracial"))

drawn <- function(n) {
  people <- draw_people(carolina, n)
  people$race <- factor(groups[people$group], groups)
  people$lower <- c(0, 1, 0.5, 0, 0, 0)[people$group]
  people
}

# Race bears on age and on the truth. The gap narrows by the year, and is wider in the old.
plan_members <- function(n) {
  x <- drawn(n)
  x$year <- sample(2021:2024, n, TRUE)
  x$age <- cut(
    stats::rnorm(n, -0.4 * x$lower), c(-Inf, -0.7, 0.3, Inf), c("young", "middle", "old")
  )
  penalty <- x$lower * (0.6 - 0.15 * (x$year - 2021) + 0.3 * (x$age == "old"))
  x$screened <- stats::runif(n) < stats::plogis(0.5 * as.integer(x$age) - 0.5 - penalty)
  x$truth <- stats::runif(n) < 0.2 + 0.15 * x$lower
  x$score <- round(stats::rnorm(n, x$truth * (1.3 - 0.3 * x$lower) + 0.3 * x$lower), 1)
  x
}

standard <- data.frame(age = c("young", "middle", "old"), weight = c(0.3, 0.4, 0.3))
results_of <- function(records, race, replicates) {
  run <- function(f, ...) {
    quiet(f(
      ..., data = records, race = race, estimator = without_misfit(), combine = small,
      replicates = replicates, threads = 1
    ))
  }
  fit <- disparity_standardize(run(disparity, screened ~ year + age), "age", standard)
  audit <- run(disparity_audit, score > 0.8 ~ 1, truth = "truth", score = "score")
  tables <- list(
    "Standardised rate" = tidy(fit), "Standardised gap" = tidy(fit, "gaps"),
    "Change in the gap" = tidy(disparity_contrast(fit, "previous")),
    "Trend in the gap" = tidy(disparity_contrast(fit, "trend")),
    "Quotient of ratios" = tidy(disparity_contrast(fit, "first", "ratios")),
    "Audit's metric" = tidy(audit), "Audit's gap" = tidy(audit, "gaps"),
    "Audit's ratio" = tidy(audit, "ratios")
  )
  kept <- c("term", "group", "estimate", "conf.low", "conf.high", "p.value")
  do.call(rbind, Map(function(table, name) cbind(table[kept], name), tables, names(tables)))
}

set.seed(1)
truth <- quiet(results_of(plan_members(8e6), races$known, 0))$estimate
covering <- study("coverage", 200, 1, function() {
  records <- plan_members(20000)
  do.call(rbind, lapply(names(races), function(method) {
    with(quiet(results_of(records, races[[method]], 100)), data.frame(
      method, outcome = name, group, truth, estimate, width = conf.high - conf.low,
      covered = conf.low <= truth & truth <= conf.high, significant = p.value < 0.05
    ))
  }))
})

# Dealers differ in their buyers and their markups. The `guilty` ones overcharge Black buyers.
dealer_study <- function(name, guilty, seed) {
  study(name, 200, seed, function() {
    x <- drawn(20000)
    x$dealer <- ceiling(rank(stats::rnorm(20000, 0.3 * x$lower)) / 500)
    x$credit <- stats::rnorm(20000, -0.7 * x$lower)
    overcharged <- x$race == "black" & x$dealer %in% guilty
    x$markup <- stats::rnorm(20000, 110 + 15 * sin(x$dealer) - 20 * x$credit + 40 * overcharged, 45)
    do.call(rbind, lapply(names(races), function(method) {
      fit <- quiet(disparity(
        markup ~ dealer, x, races[[method]], without_misfit(), controls = ~credit, combine = small,
        shared_slopes = TRUE, replicates = 200, threads = 1
      ))
      tables <- list(
        "Each gap by itself" = tidy(fit, "gaps"), Gaps = tidy(fit, "gaps", simultaneous = TRUE),
        "Against the rest" = quiet(tidy(disparity_contrast(fit, "rest"), simultaneous = TRUE))
      )
      is_guilty <- with(tables$Gaps, group == "black" & dealer %in% guilty)
      flagged <- lapply(tables, function(table) (table$p.value < 0.05) %in% TRUE)
      share <- vapply(flagged, function(x) if (any(is_guilty)) mean(x[is_guilty]) else any(x), 0)
      data.frame(
        method, outcome = names(tables), group = "any", truth = 0, estimate = NA, covered = NA,
        significant = share, width = NA
      )
    }))
  })
}
dealers <- list(dealer_study("innocent", NULL, 2), dealer_study("guilty", c(4, 12, 20, 28, 36), 3))

results <- do.call(rbind, c(list(covering), dealers))
file <- xzfile(file.path("vignettes", "results", "subgroups.csv.xz"))
utils::write.csv(results, file, row.names = FALSE)
