# Runs the benchmarks, or those whose file name matches the argument. They need
# real Census files, in the data folder of DUALBOOTSTRAP_SHARED. Every figure is
# a ratio of times taken in this run; all records are simulated.

library(dualbootstrap)
folder <- system.file("bench", package = "dualbootstrap")
source(file.path(folder, "baseline.R"))
source(file.path(folder, "common.R"))

processor <- if (file.exists("/proc/cpuinfo")) grep(
  "model name", readLines("/proc/cpuinfo"), value = TRUE
)
cat(
  sub(".*: ", "", processor[1]), "with", parallel::detectCores(), "cores;", R.version.string, "\n"
)
for (file in list.files(folder, paste0("^bench-.*", c(commandArgs(TRUE), "")[[1]]))) {
  cat("\n==", file, "\n")
  source(file.path(folder, file), local = new.env())
}
