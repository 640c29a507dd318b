# One core's limits, and how near the kernel comes on one thread with names fixed.
# For each record and replicate the weighted means take 41 float operations (27 for
# the dual sums and 14 for the single), one count, and 12 bytes for every
# 16 replicates.

build <- tempfile()
dir.create(build)
file.copy(file.path(folder, "limits.c"), build)
system2(
  file.path(R.home("bin"), "R"), c("CMD SHLIB", shQuote(file.path(build, "limits.c"))),
  stdout = FALSE, env = "PKG_CFLAGS=-march=native"
)
limits <- dyn.load(file.path(build, paste0("limits", .Platform$dynlib.ext)))
rate <- function(work, name, ...) {
  work / seconds(function() .C(getNativeSymbolInfo(name, limits), ..., NAOK = TRUE))
}
arithmetic <- rate(192 * 2e8, "multiply_adds", 2e8L, 0)
increments <- rate(5 * 2e8, "scatter", 2e8L, 0)
values <- numeric(5e7)
reading <- function(rounds) 1 / rate(1, "stream", rounds, 5e7L, values)
bytes <- 30 * 8 * 5e7 / (reading(31L) - reading(1L))
report("Arithmetic", arithmetic / 1e9, "G/s", "float multiply-adds")
report("Random increments", increments / 1e9, "G/s")
report("Memory", bytes / 1e9, "GB/s")

set.seed(1)
name_file <- shared_file("Names_2010Census.csv.xz")
areas <- block_groups("37")
records <- baseline_records(1e6, baseline_surnames(name_file), areas)
model <- race_bisg(
  "last_name", "geoid", NULL, read_name_table(name_file), geo_table(areas), resample_names = FALSE
)
timed <- function(replicates) {
  seconds(function() {
    disparity(
      y ~ 1, records, model, "weighted", replicates = replicates, threads = 1, widen = FALSE
    )
  })
}
ours <- (timed(1616) - timed(16)) / 1600 / 1e6
parts <- c(41 / arithmetic, 1 / increments, 12 / 16 / bytes)
report(
  "Least time for a record in a replicate", 1e9 * sum(parts), "ns",
  paste0("(", paste(signif(1e9 * parts, 2), collapse = " + "), ")")
)
report(
  "The kernel's time", 1e9 * ours, "ns",
  sprintf("(%.0f%% of the limit's speed)", 100 * sum(parts) / ours)
)
