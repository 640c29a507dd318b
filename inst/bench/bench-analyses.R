# What users run, against the plain within fit: whole calls on simulated North Carolinians, with
# names resampled, 1,000 replicates and 2 threads.

set.seed(1)
areas <- block_groups("37")
everyone <- residents(1e6, areas)
race <- race_bisg("last_name", "geoid", areas = geo_table(areas), resample_names = TRUE)

call_time <- function(formula, records, ..., replicates = 1000) {
  seconds(function() disparity(formula, records, race, ..., replicates = replicates, seed = 1), 1)
}

report_cost <- function(label, time, base) {
  report(label, time / base, "times", sprintf("(%.1f against %.1f s)", time, base))
}

invisible(call_time(y ~ 1, everyone[1:1e4, ], "within", replicates = 20))
for (n in c(3e5, 1e6)) {
  records <- everyone[seq_len(n), ]
  cat(format(n, big.mark = ",", scientific = FALSE), "records, over the plain within fit:\n")
  plain <- call_time(y ~ 1, records, "within")
  shares <- c(proportions(table(records$group)))
  report_cost("  shares", call_time(y ~ 1, records, "within", shares = shares), plain)
  sorted <- call_time(y ~ part, records, "within")
  report_cost("  ten subgroups, with their correction", sorted, plain)
  logistic <- call_time(y ~ 1, records, "within", controls = paste0("x", 1:10), family = "binomial")
  report_cost("  logistic, with ten controls", logistic, plain)
  report_cost("  known race", call_time(y ~ 1, records, estimator_known("reported")), plain)
}
weighted <- call_time(y ~ 1, everyone, "weighted")
report_cost("Within over weighted", plain, weighted)

everyone$n <- 1 + stats::rpois(1e6, 99)
cat("100 million records in a million rows, over a million records:\n")
report_cost("  weighted", call_time(y ~ 1, everyone, "weighted", frequency = "n"), weighted)
report_cost("  within", call_time(y ~ 1, everyone, "within", frequency = "n"), plain)

records <- transform(everyone[1:3e5, ], branch = factor(1:5000))
fitting <- seconds(function() fit <<- disparity(y ~ branch, records, race, "weighted", seed = 1), 1)
cat("5,000 subgroups, over their fit:\n")
report_cost("  tidy(fit, \"ratios\")", seconds(function() tidy(fit, "ratios"), 1), fitting)
report_cost("  summary(fit)", seconds(function() summary(fit), 1), fitting)

# Each measure is of the members who are eligible for it.
members <- transform(
  everyone[1:2e5, ], contract = factor(sample(5, 2e5, TRUE)), year = factor(sample(3, 2e5, TRUE)),
  household = paste(geoid, last_name)
)
measures <- paste0("x", 1:8)
if_eligible <- function(x) replace(x > 0, stats::runif(length(x)) < 0.6, NA)
members[measures] <- lapply(members[measures], if_eligible)
formula <- stats::reformulate(
  c("contract", "year"), str2lang(paste0("cbind(", toString(measures), ")")), env = baseenv()
)

plan_time <- function(estimator) {
  inputs <- list(members = members, formula = formula, areas = areas, estimator = estimator)
  in_fresh_process(inputs = inputs, {
    race <- race_bisg("last_name", "geoid", areas = geo_table(areas))
    system.time(disparity(
      formula, members, race, estimator, cluster = "household", missing = "omit", seed = 1
    ))[["elapsed"]]
  })
}

cat("A health plan's 8 measures by contract and year:\n")
report("  within", plan_time(NULL), "s")
report("  known race, at random", plan_time(estimator_known("reported", "at random")), "s")
report("  known race, by default", plan_time(estimator_known("reported")), "s")
