# The whole disparity() call against baseline.R, per replicate: 1,000,000
# records, 1,000 replicates, 2 threads. The baseline's set-up is not counted.

set.seed(1)
name_file <- shared_file("Names_2010Census.csv.xz")
name_counts <- baseline_surnames(name_file)
surnames <- read_name_table(name_file)

for (place in c("North Carolina", "All block groups")) {
  areas <- block_groups(if (place == "North Carolina") "37" else "")
  records <- baseline_records(1e6, name_counts, areas)
  table <- geo_table(areas)
  for (resample in c(FALSE, TRUE)) {
    one <- baseline_replicator(records, name_counts, areas, resample)
    theirs <- seconds(function() replicate(10, one())) / 10
    ours <- seconds(function() {
      model <- race_bisg("last_name", "geoid", NULL, surnames, table, resample_names = resample)
      disparity(y ~ 1, records, model, "weighted", seed = 1, threads = 2)
    }) / 1000
    report_ratio(paste0(place, ", names ", if (resample) "resampled" else "fixed"), theirs, ours)
  }
  peak <- in_fresh_process(
    {
      model <- race_bisg("last_name", "geoid", NULL, surnames, table, resample_names = FALSE)
      disparity(y ~ 1, records, model, "weighted", seed = 1, threads = 2)
      megabytes("VmHWM")
    },
    list(records = records, surnames = surnames, table = table)
  )
  report(paste0(place, ", names fixed: peak of the R process"), peak, "MB")
}
