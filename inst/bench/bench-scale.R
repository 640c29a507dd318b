# How the whole disparity() call scales, for North Carolina's block groups with
# 1,000,000 records, 1,000 replicates and 2 threads unless a line says otherwise.

set.seed(1)
name_file <- shared_file("Names_2010Census.csv.xz")
surnames <- read_name_table(name_file)
areas <- block_groups("37")
records <- baseline_records(1e6, baseline_surnames(name_file), areas)
margins <- geo_table(areas)
timed <- function(table = margins, data = records, threads = 2, resample = FALSE, times = 3) {
  seconds(times = times, function() {
    model <- race_bisg("last_name", "geoid", NULL, surnames, table, resample_names = resample)
    disparity(y ~ 1, data, model, "weighted", seed = 1, threads = threads)
  })
}
two <- timed()
report_ratio("Two threads against one, names fixed", timed(threads = 1), two)
report_ratio(
  "Two threads against one, names resampled", timed(threads = 1, resample = TRUE),
  timed(resample = TRUE)
)

# Synthetic replicates with the variances of the real margins.
counts <- margins$counts
noise <- c(margins$moe * (counts > 0)) / 1.645 / 2 * stats::rnorm(80 * length(counts))
covariances <- geo_table(as.data.frame(margins), array(c(counts) + noise, c(dim(counts), 80)))
report("Time with full covariances over margins only", timed(covariances) / two, "times")
tenfold <- list2DF(lapply(records, rep, 10))
report(
  "Time for 10,000,000 records over 1,000,000", timed(data = tenfold, times = 1) / two, "times"
)
rm(tenfold)

# c(seconds, bytes a record beyond the input), for the records repeated.
large <- function(copies, replicates, estimator = "weighted", table = margins, rows = records) {
  in_fresh_process(
    {
      data <- list2DF(lapply(records, rep, copies))
      model <- race_bisg("last_name", "geoid", NULL, surnames, margins, resample_names = FALSE)
      gc()
      before <- megabytes("VmRSS")
      elapsed <- system.time(
        disparity(y ~ 1, data, model, estimator, replicates = replicates, seed = 1)
      )
      c(elapsed[["elapsed"]], (megabytes("VmHWM") - before) * 2^20 / nrow(data))
    },
    list(
      records = rows, surnames = surnames, margins = table, copies = copies,
      replicates = replicates, estimator = estimator
    )
  )
}
for (case in list(c(1, 100), c(1, 10000), c(100, 1000))) {
  used <- large(case[[1]], case[[2]])
  label <- sprintf("Memory, %d million records, %d replicates", case[[1]], case[[2]])
  report(label, used[[2]], "bytes", sprintf("a record (%.0f s)", used[[1]]))
}
zctas <- as.data.frame(census_zctas())
people <- residents(1e6, zctas[substr(zctas$geoid, 1, 2) %in% c("27", "28"), ])
used <- large(100, 1000, NULL, census_zctas(), people[c("last_name", "geoid", "y")])
report("  the same with no options", used[[2]], "bytes", sprintf("(%.0f s)", used[[1]]))

if (.Platform$OS.type == "unix") {
  model <- race_bisg("last_name", "geoid", NULL, surnames, margins)
  sent <- tempfile()
  signal <- paste("sleep 2; touch", shQuote(sent), "; kill -INT", Sys.getpid())
  system(paste0("(", signal, ")"), wait = FALSE)
  stopped <- tryCatch(
    suppressMessages(disparity(y ~ 1, records, model, "weighted", replicates = 1e5)),
    interrupt = function(e) Sys.time()
  )
  report("From an interrupt to the prompt", as.double(stopped - file.mtime(sent), "secs"), "s")
}
