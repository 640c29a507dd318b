# The default call on real people whose race is known, for vignette("trust"). Writes
# vignettes/results/real-people.csv.xz; run it from the package's root.

library(dualbootstrap)
source(file.path("inst", "scripts", "gap-studies.R"))
shared <- function(name) file.path(Sys.getenv("DUALBOOTSTRAP_SHARED"), "data", name)

people <- shared_data("real_people.csv.xz")
files <- split(people, people$file)
files$florida <- transform(
  shared_data("florida_voters.csv.xz"), area = precinct, female = 1 * (sex == "f")
)
files$broward <- transform(
  shared_data("broward_risk_scores.csv.xz"), female = 1 * (sex == "Female"), flagged = score >= 5
)
tables <- list(
  florida = read_geo_table(shared("florida_precincts.csv.xz")),
  others = read_geo_table(shared("real_areas.csv.xz"))
)
traits <- c("female", "age", "hired")
outcomes <- c(
  traits, "democrat", "republican", "licence", "armed", "forgiven", "loan", "salary", "priors",
  "flagged", "reoffended"
)

race_model <- function(file, has, first_names) {
  first <- if (first_names) "first_name"
  if (!"area" %in% has) {
    return(race_bisg("surname", first_name = first))
  }
  race_bisg("surname", "area", first, areas = tables[[file]] %||% tables$others)
}
`%||%` <- dualbootstrap:::`%||%`

# Each result beside the one with race known, for the groups that have 150 members.
judged <- function(analysis, records, race, fit, whats = "gaps", estimator = NULL) {
  run <- function(...) suppressWarnings(suppressMessages(fit(..., reference = "white", seed = 1)))
  known <- run(race_fixed("race"), replicates = 0)
  imputed <- run(race, estimator = estimator, replicates = 200)
  groups <- intersect(names(which(table(records$race) >= 150)), c("black", "hispanic", "api"))
  do.call(rbind, lapply(whats, function(what) {
    rows <- suppressWarnings(tidy(imputed, what))
    rows$truth <- suppressWarnings(coef(known, what))[rows$term]
    rows <- rows[rows$group %in% groups & !is.na(rows$truth), ]
    cbind(analysis, what, rows[c("term", "group", "truth", "estimate", "conf.low", "conf.high")])
  }))
}

of_outcome <- function(outcome, records, has, race, estimator) {
  fit <- function(right, ...) {
    formula <- stats::reformulate(right, outcome)
    more <- list(..., missing = "omit")
    function(race, ...) do.call(disparity, c(list(formula, quote(records), race, ...), more))
  }
  is_rate <- all(records[[outcome]] %in% c(0, 1, NA))
  whats <- c("gaps", "counts", if (outcome != "hired") "ratios", if (is_rate) "odds_ratios")
  one <- function(analysis, ...) judged(analysis, records, race, ..., estimator = estimator)
  controls <- intersect(traits, has)
  is_split <- "female" %in% has && outcome != "female"
  is_adjusted <- !outcome %in% traits && length(controls) > 0
  rows <- rbind(
    one("plain", fit("1"), whats),
    if (is_split) one("by sex", fit("female", subset = quote(!is.na(female)))),
    if (is_adjusted) one("adjusted", fit("1", controls = controls))
  )
  cbind(outcome, sd = stats::sd(records[[outcome]], na.rm = TRUE), rows)
}

of_file <- function(file, method) {
  records <- files[[file]]
  has <- names(Filter(function(x) mean(is.na(x)) < 0.9, records))
  if (method == "first names" && !"first_name" %in% has) {
    return(NULL)
  }
  race <- race_model(file, has, method == "first names")
  estimator <- if (method == "weighted") method
  rows <- lapply(intersect(outcomes, has), of_outcome, records, has, race, estimator)
  if (file == "broward") {
    audit <- function(race, ...) {
      disparity_audit(flagged ~ 1, records, race, "reoffended", "score", ...)
    }
    audited <- judged("audit", records, race, audit, estimator = estimator)
    rows$audit <- cbind(outcome = "flagged", sd = NA, audited)
  }
  cbind(file, method, do.call(rbind, rows))
}

cases <- expand.grid(
  file = names(files), method = c("default", "first names", "weighted"), stringsAsFactors = FALSE
)
results <- do.call(rbind, Map(of_file, cases$file, cases$method))
results <- rapply(results, signif, "numeric", how = "replace", digits = 6)
file <- file.path("vignettes", "results", "real-people.csv.xz")
utils::write.csv(results, xzfile(file), row.names = FALSE)
