# Runs the tests on the installed package, and ends with their totals. An
# argument selects test files by a regular expression. Files run two at a time, unless
# TESTTHAT_PARALLEL is false.

Sys.setenv(TESTTHAT_PARALLEL = Sys.getenv("TESTTHAT_PARALLEL", "true"))
# The workers would spend much of their time compiling the tests' code, and collecting a small heap.
options(testthat.summary.max_reports = 200)
Sys.setenv(R_ENABLE_JIT = "0", R_NSIZE = "4M", R_VSIZE = "256M")
results <- as.data.frame(testthat::test_dir(
  "tests/testthat",
  filter = if (length(commandArgs(TRUE)) > 0) commandArgs(TRUE)[[1]],
  package = "dualbootstrap", load_package = "installed", reporter = "summary",
  stop_on_failure = FALSE
))
failed <- results$failed > 0 | results$error | results$warning > 0
skipped <- results$skipped & !failed
cat(
  sprintf("%d passed, %d failed, %d skipped\n", sum(!failed & !skipped), sum(failed), sum(skipped))
)
quit(status = as.integer(any(failed)))
