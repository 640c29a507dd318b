# A million records in North Carolina, half of them with known race, with names resampled
# and 2 threads. Each call has a process of its own.

set.seed(1)
areas <- block_groups("37")
records <- baseline_records(1e6, baseline_surnames(shared_file("Names_2010Census.csv.xz")), areas)
race <- race_bisg("last_name", "geoid", areas = geo_table(areas))
below <- t(apply(suppressMessages(predict(race, records))[race$groups], 1, cumsum))
records$reported <- race$groups[1 + rowSums(below[, -ncol(below)] < stats::runif(1e6))]
records$reported[stats::runif(1e6) < 0.5] <- NA

for (reporting in c("at random", "by race")) {
  inputs <- list(records = records, race = race, estimator = estimator_known("reported", reporting))
  report_call(paste0("Reported ", reporting, ", 1,000 replicates"), inputs = inputs, {
    summary(disparity(y ~ 1, records, race, estimator, seed = 1))
  })
}
