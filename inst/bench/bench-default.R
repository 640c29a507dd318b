# The calls with no options, whole: simulated North Carolinians, 1,000 replicates and 2 threads.

set.seed(1)
surnames <- baseline_surnames(shared_file("Names_2010Census.csv.xz"))
zctas <- as.data.frame(census_zctas())
zctas <- zctas[substr(zctas$geoid, 1, 2) %in% c("27", "28"), ]
zctas[paste0("moe_", groups)] <- 0
people <- residents(1e6, zctas)
race <- race_bisg("last_name", "geoid")

call_time <- function(formula, records, ..., model = race, times = 3) {
  seconds(function() disparity(formula, records, model, ..., seed = 1), times)
}
# Of 1,000 replicates, from ten.
thousand <- function(replicate) 100 * seconds(function() for (i in 1:10) replicate(), 1)
report_cost <- function(label, time, base) {
  report(label, time / base, "times", sprintf("(%.1f against %.1f s)", time, base))
}

cat("A million records, against the baseline:\n")
baseline <- thousand(baseline_replicator(people, surnames, zctas, TRUE))
report_ratio("  the embedded tables", baseline, call_time(y ~ 1, people))
areas <- block_groups("37")
surveyed <- residents(1e6, areas)
report_ratio(
  "  a surveyed table", thousand(baseline_replicator(surveyed, surnames, areas, TRUE)),
  call_time(y ~ 1, surveyed, model = race_bisg("last_name", "geoid", areas = geo_table(areas)))
)

records <- transform(people[1:3e5, ], branch = factor(sample(100, 3e5, TRUE)), truth = x1 > 0)
controls <- paste0("x", 1:10)
x <- cbind(as.matrix(quiet(predict(race, records))[groups]), as.matrix(records[controls]))
refit <- function() {
  stats::glm.fit(x, records$y, tabulate(sample(3e5, replace = TRUE), 3e5), family = binomial())
}
cat("300,000 records:\n")
logistic <- call_time(y ~ 1, records, controls = controls)
report_ratio("  logistic with ten controls, against glm.fit()", thousand(refit), logistic)
absorbed <- call_time(y ~ 1, records, controls = c(controls, "branch"), times = 1)
report_cost("  100 branches among them, over that", absorbed, logistic)
plain <- call_time(y ~ 1, records)
audit <- seconds(function() disparity_audit(y ~ 1, records, race, "truth", seed = 1))
report_cost("  an audit, over the plain fit", audit, plain)
fit <- quiet(disparity(y ~ 1, records, race, seed = 1))
doubts <- seconds(function() disparity_sensitivity(fit, records), 1)
report_cost("  sensitivity, over the plain fit", doubts, plain)
