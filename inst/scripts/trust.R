# The simulations behind vignette("trust"). Writes vignettes/results/trust.csv.xz; run it from the
# package's root. An argument scales the number of repetitions.

library(dualbootstrap)
for (file in c("known-population.R", "within-worlds.R", "gap-studies.R")) {
  source(file.path("inst", "scripts", file))
}
quiet <- function(code) suppressWarnings(suppressMessages(code))

race <- race_bisg("surname", "geoid", resample_names = FALSE)
nation <- embedded_population(sprintf("%02d", 1:99))

# Race and place bear on the outcome, on credit, and on who is omitted or goes to a dealer.
sorted_records <- function(population, n) {
  people <- draw_people(population, n)
  people$race <- factor(groups[people$group], groups)
  lower <- c(0, 1, 0.45, 0, 0, 0)[people$group]
  place <- (population$black / rowSums(population[groups]))[people$area]
  people$y <- stats::rnorm(n, -1.1 * lower - 0.5 * place)
  credit <- stats::rnorm(n, -lower - 0.5 * place)
  people$band <- cut(credit, c(-Inf, -0.7, 0.3, Inf), c("low", "middle", "high"))
  people$kept <- ifelse(stats::runif(n) < ifelse(lower == 1, 0.65, 0.15), NA, people$y)
  people$dealer <- stats::runif(n) < ifelse(lower == 1, 0.07, 0.25)
  people$quarter <- stats::runif(n) < 0.25
  people
}

parts <- c(
  "Low credit band" = "low:black", "Middle band" = "middle:black", "High band" = "high:black",
  "After omissions" = "black", "Dealer with few Black buyers" = "TRUE:black",
  "Random quarter" = "TRUE:black"
)
part_gaps <- function(records, race, ...) {
  tables <- lapply(c(y ~ band, kept ~ 1, y ~ dealer, y ~ quarter), function(formula) {
    tidy(quiet(disparity(formula, records, race, ..., missing = "omit", threads = 1)), "gaps")
  })
  part <- function(table, term) table[table$term == term, judged]
  do.call(rbind, Map(part, tables[c(1, 1, 1:4)], parts))
}
judged <- c("estimate", "conf.low", "conf.high")

as_judged <- function(method, outcome, table, truth) {
  data.frame(
    method, outcome, group = "black", truth, estimate = table$estimate,
    covered = table$conf.low <= truth & truth <= table$conf.high,
    significant = table$conf.low > 0 | table$conf.high < 0, width = table$conf.high - table$conf.low
  )
}

sorting_study <- function(name, population, n, repetitions, replicates, seed) {
  set.seed(seed)
  truth <- part_gaps(sorted_records(population, 3e6), race_fixed("race"), replicates = 0)$estimate
  study(name, repetitions, seed, function() {
    records <- sorted_records(population, n)
    gaps <- function(...) part_gaps(records, race, without_misfit(), ...)
    rbind(
      as_judged("uncorrected", names(parts), gaps(sorting = FALSE, replicates = 0), truth),
      as_judged("corrected", names(parts), gaps(replicates = replicates), truth)
    )
  })
}

# The call with no options, where Black people come at `rate` times their neighbours' rate and their
# outcome is lower by `gap` standard deviations. Place bears on it too, unless it is `blind`.
default_study <- function(name, repetitions, seed, n = 40000, rate = 1, gap = 1, blind = FALSE) {
  population <- transform(carolina, black = black * rate)
  place <- if (blind) 0 * black_share else -0.2 * black_share
  truth <- c(
    n * sum(population$black) / sum(population[groups]),
    to_white(population_means(population, by_group(c(0, -gap, 0, 0, 0, 0)) + place))[["black"]]
  )
  study(name, repetitions, seed, function() {
    records <- draw_people(population, n)
    records$y <- stats::rnorm(n, place[records$area] - gap * (records$group == 2))
    fit <- quiet(disparity(y ~ 1, records, race, replicates = 60, threads = 1))
    table <- rbind(tidy(fit, "counts")[2, judged], tidy(fit, "gaps")[1, judged])
    as_judged("default", c("count", "gap"), table, truth)
  })
}

results <- rbind(
  default_study("half", 100, 3, rate = 0.5), default_study("once", 100, 4),
  default_study("three times", 100, 5, rate = 3),
  default_study("blind", 400, 6, n = 10000, gap = 0, blind = TRUE),
  default_study("small gap", 50, 7, n = 3e5, gap = 0.06, blind = TRUE),
  sorting_study("dense", carolina, 60000, 200, 60, 1),
  sorting_study("sparse", nation, 50000, 40, 0, 2)
)
file <- file.path("vignettes", "results", "trust.csv.xz")
utils::write.csv(results, xzfile(file), row.names = FALSE)
