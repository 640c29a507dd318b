# What further factors cost: the whole disparity() call over that with surnames alone, for 1,000,000
# records in North Carolina, 1,000 replicates and 2 threads.

set.seed(1)
areas <- block_groups("37")
records <- baseline_records(1e6, baseline_surnames(shared_file("Names_2010Census.csv.xz")), areas)
table <- geo_table(areas)
counted <- read_name_table(shared_file("firstnames_tzioumis.csv.xz"))
listed <- mortgage_first_names()
records$first <- sample(listed$name, 1e6, TRUE, rowSums(listed$counts))
records$sex <- sample(c("F", "M"), 1e6, TRUE)
sexes <- data.frame(level = c("F", "M"), listed$counts[2:3, ])

cases <- list(
  "a first name, embedded" = list(first_name = "first"),
  "a first name, with counts" = list(first_name = "first", first_names = counted),
  "a trait" = list(traits = list(sex = sexes))
)
for (resample in c(FALSE, TRUE)) {
  timed <- function(options) {
    model <- do.call(
      race_bisg, c(list("last_name", "geoid", areas = table, resample_names = resample), options)
    )
    seconds(function() disparity(y ~ 1, records, model, "weighted", seed = 1, threads = 2), 5)
  }
  alone <- timed(NULL)
  for (name in names(cases)) {
    label <- paste0("Names ", if (resample) "resampled" else "fixed", ", and ", name)
    report(label, timed(cases[[name]]) / alone, "times")
  }
}
