# The coverage grid behind vignette("coverage"): surveys and records are drawn from a
# population whose group means are known. Writes vignettes/results/coverage.csv.xz; run it
# from the package's root. An argument scales the number of repetitions, and any more name the only
# estimators to rerun.

library(dualbootstrap)
for (file in c("known-population.R", "coverage-worlds.R")) {
  source(file.path("inst", "scripts", file))
}
scale <- as.numeric(c(commandArgs(TRUE), 1)[[1]])
chosen <- if (length(commandArgs(TRUE)) > 1) commandArgs(TRUE)[-1] else names(grid_estimators)
file <- file.path("vignettes", "results", "coverage.csv.xz")

to_white <- function(x, operator = "-") sweep(x[-1, , drop = FALSE], 2, x[1, ], operator)

# Each comparison's truth, from groups x outcomes of means with the attribute `spread`. It
# has a column for each outcome that the comparison suits.
grid_comparisons <- list(
  means = identity, gaps = to_white, ratios = function(x) to_white(x[, -1], "/"),
  odds_ratios = function(x) to_white((x / (1 - x))[, startsWith(colnames(x), "rate")], "/"),
  standardized_gaps = function(x) sweep(to_white(x), 2, attr(x, "spread"), "/")
)

# From groups x outcomes of some figure for each mean, the least favourable one that each
# of a comparison's `values` rests on.
least <- function(x, values) {
  x <- x[, colnames(values), drop = FALSE]
  c(if (nrow(values) == nrow(x)) x else pmin(x[-1, ], rep(x[1, ], each = nrow(values))))
}

# A row for each estimate of each comparison, from one set of records.
one_fit <- function(records, race, estimator, replicates, truth) {
  named <- character()
  fit <- withCallingHandlers(
    disparity(outcome_formula, records, race, estimator, replicates = replicates, threads = 1),
    warning = function(w) {
      named <<- c(named, w$terms)
      invokeRestart("muffleWarning")
    }
  )
  silent <- array(!names(coef(fit)) %in% named, dim(truth), dimnames(truth))
  events <- array(summary(fit)$diagnostics$expected.count, dim(truth)) * truth
  events[, !startsWith(colnames(truth), "rate")] <- NA
  do.call(rbind, Map(function(what, comparison) {
    values <- comparison(truth)
    value <- c(values)
    terms <- paste0(colnames(values)[col(values)], ":", rownames(values))
    interval <- function(...) suppressWarnings(confint(fit, terms, what = what, ...))
    covers <- function(limits) limits[, 1] <= value & value <= limits[, 2]
    limits <- interval()
    warned <- !least(silent, values)
    null <- if (what == "means") NA else 1 * endsWith(what, "ratios")
    cbind(
      error = suppressWarnings(coef(fit, what))[terms] - value, width = limits[, 2] - limits[, 1],
      covered = covers(limits), warned, covered_or_warned = covers(limits) | warned,
      power = limits[, 1] > null | limits[, 2] < null, gap = value - null,
      events = least(events, values), percentile = covers(interval(interval = "percentile"))
    )
  }, names(grid_comparisons), grid_comparisons))
}

# `runs` is estimates x figures x repetitions. Repetitions without an interval, as when
# the threshold rule puts nobody in a group, are counted apart.
summarise <- function(runs, truth) {
  labels <- lapply(names(grid_comparisons), function(what) {
    cells <- dimnames(grid_comparisons[[what]](truth))
    data.frame(what, expand.grid(group = cells[[1]], outcome = cells[[2]])[2:1])
  })
  average <- function(x) rowMeans(x, na.rm = TRUE)
  rmse <- sqrt(average(runs[, "error", ]^2))
  width <- apply(runs[, "width", ], 1, stats::median, na.rm = TRUE) / (2 * 1.96 * rmse)
  # That of a normal test that knew the root mean square error.
  ideal_power <- average(abs(runs[, "error", ] + runs[, "gap", ]) > 1.96 * rmse)
  shares <- c("covered", "warned", "covered_or_warned", "percentile", "events", "power")
  data.frame(
    do.call(rbind, labels), intervals = rowSums(!is.na(runs[, "covered", ])),
    round(cbind(width, apply(runs[, shares, ], 2, average), ideal_power), 3), row.names = NULL
  )
}

study <- function(setting, name, records, table, repetitions, replicates, seed) {
  if (!name %in% chosen) {
    return(NULL)
  }
  part <- grid_estimators[[name]]
  effects <- setting$effects[[part$world]]
  truth <- world_means(setting$population, effects)
  attr(truth, "spread") <- world_spreads(setting$population, effects)
  repetitions <- max(2, ceiling(scale * repetitions))
  runs <- repeated(repetitions, seed, function() {
    areas <- if (table == "exact") setting$exact else sample(setting$surveys, 1)[[1]]
    race <- race_bisg("surname", "geoid", areas = areas, resample_names = FALSE)
    people <- world_records(draw_people(setting$population, records), effects)
    one_fit(people, race, part$estimator, replicates, truth)
  })
  message(format(Sys.time(), "%X"), " ", toString(c(setting$label, name, records, table)))
  data.frame(
    population = setting$label, estimator = name, records = as.integer(records), table,
    repetitions, replicates, summarise(simplify2array(runs), truth)
  )
}

# Each repetition draws one of these surveys, which take longer to make than a fit does.
population_setting <- function(label, population, surveys, seed, survey = survey_table) {
  set.seed(seed)
  list(
    label = label, population = population, effects = world_effects(population),
    exact = geo_table(population),
    surveys = repeated(max(2, ceiling(scale * surveys)), seed, function() survey(population))
  )
}

shared_population <- function(name) {
  read_population(file.path(Sys.getenv("DUALBOOTSTRAP_SHARED"), "data", name))
}
carolina <- population_setting(
  "NC", shared_population("census_2010_nc_block_groups.csv.xz"), 60, 1
)
grid <- merge(grid_effort, data.frame(table = c("exact", "surveyed")))
results <- lapply(seq_len(nrow(grid)), function(i) {
  do.call(study, c(list(carolina), grid[i, ], seed = 10 + i))
})
zctas <- shared_population("census_2020_zctas.csv.xz")
southwest <- population_setting("AZ NM", zctas[substr(zctas$geoid, 1, 2) %in% 85:88, ], 100, 2)
# The hardest case for a noisy table: households are sampled, and the outcome follows the true
# Hispanic share, which the survey measures badly.
few_areas <- carolina$population[1:1722, ]
households <- population_setting("NC households", few_areas, 100, 5, function(population) {
  survey_margins(population, household = 2.5)
})
households$effects$place[] <- 0.4 * standardise(few_areas$hispanic / rowSums(few_areas[groups]))
results <- do.call(rbind, c(results, list(
  study(households, "weighted", 50000, "surveyed", 100, 100, seed = 5),
  study(households, "weighted", 5e5, "surveyed", 60, 100, seed = 6),
  study(carolina, "weighted", 1e6, "surveyed", 60, 200, seed = 3),
  study(southwest, "weighted", 50000, "surveyed", 200, 200, seed = 4)
)))
results <- rbind(subset(utils::read.csv(file), !estimator %in% chosen), results)
results <- results[order(match(results$estimator, names(grid_estimators))), ]
utils::write.csv(results, xzfile(file), row.names = FALSE)
