# Runs the benchmarks, or those whose file name matches the argument. They need
# real Census files, in the data folder of DUALBOOTSTRAP_SHARED. Every figure is
# a ratio of times taken in this run; all records are simulated.

library(dualbootstrap)
folder <- system.file("bench", package = "dualbootstrap")
source(file.path(folder, "baseline.R"))
source(file.path(folder, "common.R"))

details <- if (file.exists("/proc/cpuinfo")) readLines("/proc/cpuinfo")
processor <- grep("model name", details, value = TRUE)
machine <- paste0(
  sub(".*: ", "", processor[1]), ", ", parallel::detectCores(), " cores, ",
  .Call(asNamespace("dualbootstrap")$C_available_lanes)[[1]], " lanes, R ", getRversion()
)
for (file in list.files(folder, paste0("^bench-.*", c(commandArgs(TRUE), "")[[1]]))) {
  cat("\n==", file, "\n")
  # In a checkout, the output is kept for vignette("performance").
  kept <- file.path("inst", "bench", "results", sub("R$", "txt", file))
  sink(if (dir.exists(dirname(kept))) kept else nullfile(), split = TRUE)
  cat(machine, "\n", sep = "")
  source(file.path(folder, file), local = new.env())
  sink()
}
