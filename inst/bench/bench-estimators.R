# Each estimator on each kind of lanes, against baseline.R per replicate: the whole call, with
# 1,000,000 records in North Carolina, names fixed, 1,000 replicates and 2 threads. Each time is the
# median of three.

set.seed(1)
name_file <- shared_file("Names_2010Census.csv.xz")
name_counts <- baseline_surnames(name_file)
areas <- block_groups("37")
records <- baseline_records(1e6, name_counts, areas)
one <- baseline_replicator(records, name_counts, areas, FALSE)
theirs <- seconds(function() replicate(10, one())) / 10

controls <- paste0("x", 1:10)
records[controls] <- as.data.frame(matrix(stats::rnorm(1e7), ncol = 10))
records$event <- stats::runif(1e6) < 0.3
records$level <- factor(sample(1000, 1e6, TRUE))
records$weight <- stats::runif(1e6, 0.5, 2)
records$tiny <- replace(records$weight, 1, 1e-13)
surnames <- read_name_table(name_file)
table <- geo_table(areas)
timed <- function(formula = y ~ 1, ..., lanes = NULL) {
  old <- options(dualbootstrap.lanes = lanes)
  on.exit(options(old))
  seconds(function() {
    model <- race_bisg("last_name", "geoid", NULL, surnames, table, resample_names = FALSE)
    disparity(formula, records, model, ..., seed = 1)
  })
}

cases <- list(
  weighted = list(estimator = "weighted"), threshold = list(estimator = "threshold"),
  linear = list(estimator = "linear"), ols = list(estimator = "ols"),
  within = list(estimator = "within"),
  "within, 10 controls" = list(estimator = "within", controls = controls)
)
kinds <- .Call(asNamespace("dualbootstrap")$C_available_lanes)
row <- function(label, cells) cat(sprintf("%-24s", label), sprintf("%17s", cells), "\n", sep = "")
cat("Times faster than the baseline's", round(1e3 * theirs), "ms, and seconds for the call\n")
row("", kinds)
invisible(timed(replicates = 16))
for (name in names(cases)) {
  ours <- vapply(kinds, function(lanes) do.call(timed, c(cases[[name]], lanes = lanes)), 0)
  row(name, sprintf("%.0f (%4.1f s)", 1000 * theirs / ours, ours))
}

cat("\n")
birdie <- timed(event ~ 1, estimator = "birdie", replicates = 100) / 100
report_ratio("BIRDiE, binary outcome, 100 replicates", theirs, birdie)
for (estimator in c("weighted", "within")) {
  both <- vapply(1:2, function(threads) {
    timed(estimator = estimator, threads = threads, lanes = "portable")
  }, 0)
  report_ratio(paste0("Portable lanes, two threads against one: ", estimator), both[[1]], both[[2]])
}
cat("The weighted estimator:\n")
weighted <- function(...) timed(..., estimator = "weighted")
plain <- weighted(weights = "weight")
tiny <- weighted(weights = "tiny")
report("Time with one weight of 1e-13 over none so small", tiny / plain, "times")
report("Time for an outcome of 1,000 levels over a number", weighted(level ~ 1) / plain, "times")
