# Helpers for the benchmarks.

shared_file <- function(name) {
  path <- file.path(Sys.getenv("DUALBOOTSTRAP_SHARED"), "data", name)
  if (!file.exists(path)) stop("Set DUALBOOTSTRAP_SHARED to a folder that has data/", name)
  path
}

quiet <- function(code) suppressMessages(suppressWarnings(code, classes = "dualbootstrap_warning"))

# The median elapsed seconds of `times` calls of `f`.
seconds <- function(f, times = 3) {
  stats::median(replicate(times, system.time(quiet(f()))[["elapsed"]]))
}

report <- function(label, value, unit, detail = "") {
  shown <- format(signif(value, 3), scientific = FALSE)
  cat(sprintf("%-53s %6s %-5s %s\n", label, shown, unit, detail))
}

report_ratio <- function(label, theirs, ours) {
  report(
    label, theirs / ours, "times",
    paste0("(", signif(1e3 * ours, 3), " against ", signif(1e3 * theirs, 3), " ms)")
  )
}

# Evaluates `code` in a fresh R process, with `inputs` as variables. Returns its
# value; in it, megabytes("VmHWM") is the process's peak memory (Linux only).
in_fresh_process <- function(code, inputs = list()) {
  files <- tempfile(c("job", "answer"))
  on.exit(unlink(files))
  saveRDS(
    list(code = substitute(code), inputs = c(inputs, megabytes = megabytes)), files[1],
    compress = FALSE
  )
  script <- paste(
    "files <- commandArgs(TRUE); library(dualbootstrap);",
    "job <- readRDS(files[1]);",
    "saveRDS(suppressMessages(suppressWarnings(eval(job$code, job$inputs))), files[2])"
  )
  system2(file.path(R.home("bin"), "Rscript"), c("-e", shQuote(script), shQuote(files)))
  readRDS(files[2])
}

# Reports the time of `code`, and the peak memory of the fresh process that it runs in.
report_call <- function(label, code, inputs) {
  measured <- bquote(c(system.time(.(substitute(code)))[["elapsed"]], megabytes("VmHWM")))
  run <- do.call(in_fresh_process, list(measured, inputs))
  report(label, run[[1]], "s")
  report("  peak memory of the whole process", run[[2]], "MB")
}

megabytes <- function(field) {
  if (!file.exists("/proc/self/status")) {
    return(NA_real_)
  }
  as.numeric(gsub("[^0-9]", "", grep(field, readLines("/proc/self/status"), value = TRUE))) / 1024
}

block_groups <- function(state = "") {
  file <- shared_file("acs_2021_cvap_block_groups.csv.xz")
  areas <- utils::read.csv(file, colClasses = c(geoid = "character"))
  areas[startsWith(areas$geoid, state), ]
}

has_peer <- function(package) {
  found <- requireNamespace(package, quietly = TRUE)
  if (found) cat(package, format(utils::packageVersion(package)), "\n")
  if (!found) cat("Skipped: install the CRAN package", package, "to compare with it.\n")
  found
}

# Simulated residents of some `areas`, whose names follow their `group`. They have a 0/1 outcome
# that depends on that and on ten controls, ten subgroups that race sorts them into, and for half of
# them a `reported` race.
residents <- function(n, areas) {
  names <- baseline_surnames(shared_file("Names_2010Census.csv.xz"))
  cell <- arrayInd(sample(6 * nrow(areas), n, TRUE, unlist(areas[groups])), c(nrow(areas), 6))
  people <- data.frame(geoid = areas$geoid[cell[, 1]], group = groups[cell[, 2]], last_name = "")
  for (group in groups) {
    members <- people$group == group
    people$last_name[members] <- sample(rownames(names), sum(members), TRUE, names[, group])
  }
  controls <- matrix(stats::rnorm(10 * n), n) + 0.2 * (people$group == "black")
  people[paste0("x", 1:10)] <- as.data.frame(controls)
  log_odds <- rowSums(controls) / 4 - 1.5 + 0.4 * (people$group != "white")
  people$y <- stats::runif(n) < stats::plogis(log_odds)
  people$part <- factor(ceiling(10 * stats::runif(n)^ifelse(people$group == "black", 1.3, 1)))
  people$reported <- ifelse(stats::runif(n) < 0.5, people$group, NA)
  people
}
