# How often the default interval finds a true gap, for vignette("coverage"), by simulation: in two
# hard cases, and at the gaps that plan_study() calls detectable. Writes
# vignettes/results/power.csv; run it from the package's root. An argument scales the number of
# repetitions.

library(dualbootstrap)
source(system.file("scripts", "known-population.R", package = "dualbootstrap"))
scale <- as.numeric(c(commandArgs(TRUE), 1)[[1]])
repetitions <- max(2, ceiling(scale * 400))

population <- read_population(
  file.path(Sys.getenv("DUALBOOTSTRAP_SHARED"), "data", "census_2010_nc_block_groups.csv.xz")
)
race <- race_bisg("surname", "geoid", areas = geo_table(population), resample_names = FALSE)

# The share of `repetitions` in which the gap of each of `wanted` is significant and has its `sign`.
# `outcome(people, k)` draws an outcome in which the kth of them has a gap.
found <- function(records, design, wanted, sign, outcome, seed) {
  formula <- stats::as.formula(paste0("cbind(", toString(wanted), ") ~ 1"))
  runs <- repeated(repetitions, seed, function() {
    people <- draw_people(population, records)
    people$race <- factor(groups[people$group], groups)
    people[wanted] <- lapply(seq_along(wanted), function(k) outcome(people, k))
    model <- if (design == "known") race_fixed("race") else race
    estimator <- if (design != "known") without_misfit(design)
    fit <- suppressWarnings(
      disparity(formula, people, model, estimator, replicates = 200, threads = 1)
    )
    limits <- sign * confint(fit, paste0(wanted, ":", wanted), what = "gaps")
    (pmin(limits[, 1], limits[, 2]) > 0) %in% TRUE
  })
  round(rowMeans(simplify2array(runs)), 3)
}

lower <- c(api = 0.39, aian = 0.6)
hard <- data.frame(
  study = "lognormal", design = "weighted", records = 2000, rate = NA, group = names(lower),
  gap = -lower, repetitions,
  power = found(2000, "weighted", names(lower), -1, seed = 1, function(people, k) {
    stats::rlnorm(nrow(people)) * (1 - lower[[k]] * (people$race == names(lower)[[k]]))
  })
)

# A `rate` of NA stands for a normal outcome. Only what ?plan_study trusts is tried.
planned <- function(design, rate, seed, records = 10000) {
  spread <- if (is.na(rate)) list(sd = 1) else list(rate = rate)
  estimator <- without_misfit(if (design == "known") "within" else design)
  plan <- do.call(plan_study, c(
    list(race, geo_table(population), n = records, m = records, estimator = estimator), spread
  ))
  plan <- plan[plan$design == (if (design == "known") "known" else "imputed"), ]
  events <- records * plan$share * (if (is.na(rate)) 1 / 3 else rate)
  plan <- plan[events >= 10 & plan$detectable.gap < (if (is.na(rate)) Inf else 1 - rate), ]
  plan <- plan[!is.na(plan$detectable.gap), ]
  power <- found(records, design, plan$group, 1, seed = seed, function(people, k) {
    gap <- plan$detectable.gap[[k]] * (people$race == plan$group[[k]])
    if (is.na(rate)) stats::rnorm(records, gap) else stats::runif(records) < rate + gap
  })
  data.frame(
    study = "planned", design, records, rate, group = plan$group,
    gap = signif(plan$detectable.gap, 3), repetitions, power
  )
}
plans <- expand.grid(design = c("known", "weighted", "within"), rate = c(NA, 0.1, 0.02))
plans <- Map(planned, as.character(plans$design), plans$rate, 1 + seq_len(nrow(plans)))
file <- file.path("vignettes", "results", "power.csv")
utils::write.csv(do.call(rbind, c(list(hard), plans)), file, row.names = FALSE)
