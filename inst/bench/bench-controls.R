# A million records in North Carolina with ten controls, names resampled and 2 threads.
# Each call has a process of its own.

set.seed(1)
areas <- block_groups("37")
records <- baseline_records(1e6, baseline_surnames(shared_file("Names_2010Census.csv.xz")), areas)
controls <- paste0("x", 1:10)
records[controls] <- as.data.frame(matrix(stats::rnorm(1e7), ncol = 10))
inputs <- list(
  records = records, controls = stats::reformulate(controls, env = baseenv()),
  race = race_bisg("last_name", "geoid", areas = geo_table(areas))
)

for (estimator in c("within", "weighted")) {
  label <- paste0(estimator, ", 10 controls, 1,000 replicates")
  report_call(label, inputs = c(inputs, estimator = estimator), {
    disparity(y ~ 1, records, race, estimator, controls = controls, seed = 1)
  })
}
