# The studies behind vignette("trust"). Writes vignettes/results/trust.csv.xz; run it from the
# package's root. An argument scales the number of repetitions.

library(dualbootstrap)
for (file in c("known-population.R", "within-worlds.R", "gap-studies.R")) {
  source(file.path("inst", "scripts", file))
}
quiet <- function(code) suppressWarnings(suppressMessages(code))

# Real people, whole and with three in five of one group left out.
real_rows <- function(file, records, race, outcome, group, thinned) {
  set.seed(1)
  records <- records[!thinned | records$race != group | stats::runif(nrow(records)) < 0.4, ]
  formula <- stats::reformulate("1", outcome)
  fit <- function(race, ...) {
    quiet(disparity(formula, records, race, ..., replicates = 200, seed = 1))
  }
  fits <- list(known = fit(race_fixed("race"), reference = "white"))
  estimators <- c("weighted", "threshold", "ols", "birdie", "within")
  fits[estimators] <- lapply(estimators, fit, race = race)
  if (file == "Florida") fits$estimated <- fit(race, "within", shares = "estimate")
  fits$raked <- fit(race, "within", shares = make_up(records$race)[group])
  own <- function(table) table[table$group == group, c("estimate", "conf.low", "conf.high")]
  rows <- do.call(rbind, lapply(fits, function(x) own(as.data.frame(x, "gaps"))))
  points <- quiet(disparity(formula, records, race, "within", replicates = 0))
  ends <- range(own(as.data.frame(disparity_sensitivity(points, records)))$estimate)
  rows <- rbind(rows, range = c(NA, ends))
  flagged <- any(grepl(paste0("no fair sample.* ", group), fits$within$notes$text))
  data.frame(
    study = file, method = rownames(rows), outcome, group, thinned, flagged, signif(rows, 3)
  )
}

voters <- shared_data("florida_voters.csv.xz")
set.seed(2)
voters$planted <- stats::rnorm(nrow(voters), voters$race %in% c("black", "hispanic"), 0.5)
precincts <- file.path(Sys.getenv("DUALBOOTSTRAP_SHARED"), "data", "florida_precincts.csv.xz")
by_precinct <- race_bisg(
  "surname", "precinct", areas = read_geo_table(precincts), resample_names = FALSE
)
defendants <- transform(shared_data("broward_risk_scores.csv.xz"), flagged = score >= 5)
by_name <- race_bisg("surname", resample_names = FALSE)
cases <- expand.grid(
  thinned = c(FALSE, TRUE), group = c("black", "hispanic"), stringsAsFactors = FALSE
)
each_case <- function(...) {
  one_case <- function(group, thinned) real_rows(..., group, thinned)
  do.call(rbind, Map(one_case, cases$group, cases$thinned))
}
real <- list(
  each_case("Florida", voters, by_precinct, "planted"),
  each_case("Florida", voters, by_precinct, "age"),
  each_case("Broward", defendants, by_name, "flagged")
)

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
    covered = table$conf.low <= truth & truth <= table$conf.high, significant = NA,
    width = table$conf.high - table$conf.low
  )
}

sorting_study <- function(name, population, n, repetitions, replicates, seed) {
  set.seed(seed)
  truth <- part_gaps(sorted_records(population, 3e6), race_fixed("race"), replicates = 0)$estimate
  study(name, repetitions, seed, function() {
    records <- sorted_records(population, n)
    gaps <- function(...) part_gaps(records, race, "within", ...)
    rbind(
      as_judged("uncorrected", names(parts), gaps(sorting = FALSE, replicates = 0), truth),
      as_judged("corrected", names(parts), gaps(replicates = replicates), truth)
    )
  })
}

# `significant` is whether the check of the make-up spoke.
selection_study <- function(name, rate, seed, replicates) {
  population <- transform(carolina, black = black * rate)
  share <- sum(population$black) / sum(population[groups])
  study(name, 200, seed, function() {
    records <- draw_people(population, 40000)
    records$y <- stats::rnorm(40000, 15 * (records$group == 2), 30)
    rows <- lapply(c("BISG", "estimate"), function(method) {
      shares <- if (method == "estimate") method
      fit <- quiet(disparity(
        y ~ 1, records, race, "within", shares = shares, replicates = replicates, threads = 1
      ))
      table <- rbind(tidy(fit, "counts")[2, judged], tidy(fit, "gaps")[1, judged])
      rows <- as_judged(method, c("count", "gap"), table, c(40000 * share, 15))
      replace(rows, "significant", "make_up" %in% fit$notes$id)
    })
    do.call(rbind, rows)
  })
}

simulated <- list(
  selection_study("selected", 0.55, 3, 60), selection_study("fair", 1, 4, 0),
  sorting_study("dense", carolina, 60000, 200, 60, 1),
  sorting_study("sparse", nation, 50000, 60, 0, 2)
)
results <- data.table::rbindlist(c(real, simulated), fill = TRUE)
file <- file.path("vignettes", "results", "trust.csv.xz")
utils::write.csv(results, xzfile(file), row.names = FALSE)
