# The coverage study behind vignette("coverage"): surveys and records are drawn
# from populations whose group means are known. Writes inst/extdata/coverage.csv;
# run it from the package's root. An argument scales the number of repetitions.

library(dualbootstrap)
source(system.file("scripts", "known-population.R", package = "dualbootstrap"))
scale <- as.numeric(c(commandArgs(TRUE), 1)[[1]])

# Estimates x (error, covered and width of each interval) for one set of records.
one_fit <- function(population, effects, race, n) {
  truth <- c(true_means(population, effects))
  people <- add_outcomes(draw_people(population, n), effects)
  fit <- disparity(cbind(unrelated, county, hard) ~ 1, people, race, threads = 1)
  unwidened <- fit
  unwidened$variance$table_errors <- NULL
  limits <- list(
    single = confint(fit, type = "single"), percentile = confint(fit, interval = "percentile"),
    centered = confint(unwidened), default = confint(fit)
  )
  cbind(
    error = coef(fit) - truth, estimated_bias = summary(fit)$diagnostics$table.bias,
    sapply(limits, function(x) x[, 1] <= truth & truth <= x[, 2]),
    width = limits$default[, 2] - limits$default[, 1]
  )
}

study <- function(name, population, region, sizes, repetitions, seed) {
  set.seed(seed)
  effects <- judged_effects(population, region)
  repetitions <- max(2, ceiling(scale * repetitions))
  runs <- repeated(repetitions, seed + max(sizes) %/% 1e6 * 10, function() {
    race <- race_bisg("surname", "geoid", areas = survey_table(population))
    do.call(rbind, lapply(sizes, one_fit, population = population, effects = effects, race = race))
  })
  runs <- simplify2array(runs)
  means <- rowMeans(runs, dims = 2)
  message(name, ", ", toString(sizes), " records: done")
  data.frame(
    population = name,
    expand.grid(group = groups, outcome = colnames(effects), records = as.integer(sizes))[3:1],
    repetitions, bias = signif(means[, 1], 4), rmse = signif(sqrt(rowMeans(runs[, 1, ]^2)), 4),
    signif(means[, -1], 4), row.names = NULL
  )
}

carolina <- read_population("census_2010_nc_block_groups.csv.xz")
zctas <- read_population("census_2020_zctas.csv.xz")
zips <- function(starts) zctas[substr(zctas$geoid, 1, 2) %in% starts, ]
results <- rbind(
  study("NC", carolina, 5, c(2000, 50000), 400, seed = 1),
  study("NC", carolina, 5, 1e6, 100, seed = 1),
  study("AZ NM", zips(85:88), 3, 50000, 200, seed = 2),
  study("MN SD ND MT", zips(55:59), 3, 50000, 200, seed = 3)
)
utils::write.csv(results, file.path("inst", "extdata", "coverage.csv"), row.names = FALSE)
