# How time and memory grow with each dimension of a default fit. Memory is the most that R held
# beyond what it had before the step.

base <- list(
  records = 1e5, subgroups = 1, outcomes = 1, controls = 0, weights = FALSE, known = FALSE
)
cases <- list(
  records = list(records = 2e5),
  subgroups = list(subgroups = 1000, records = 3e5),
  "subgroups, replicate weights" = list(subgroups = 1000, records = 3e5, weights = TRUE),
  outcomes = list(outcomes = 5),
  "outcomes, known race" = list(outcomes = 5, records = 5e4, known = TRUE),
  controls = list(controls = 3)
)

measure <- function(size) {
  in_fresh_process(inputs = size, {
    set.seed(1)
    data <- simulated_loans[sample(5000, records, TRUE), c("surname", "zip", "race")]
    data$race[c(TRUE, FALSE)] <- NA
    data$part <- factor(rep_len(seq_len(subgroups), records))
    y <- sprintf("y%d", seq_len(outcomes))
    x <- sprintf("x%d", seq_len(controls))
    data[c(y, x)] <- lapply(c(y, x), function(name) rnorm(records))
    formula <- reformulate("part", str2lang(paste0("cbind(", toString(y), ")")))
    race <- race_bisg("surname", "zip")
    weights <- if (weights) replicate_weights(NULL, replicate_factors(records, "sdr", 16))
    steps <- list(
      fit = function() {
        fit <<- suppressWarnings(disparity(
          formula, data, race, if (known) estimator_known("race"),
          weights = weights, replicates = 200, seed = 1, controls = if (controls > 0) x
        ))
      },
      print = function() capture.output(print(fit)),
      summary = function() capture.output(print(summary(fit)))
    )
    vapply(steps, function(step) {
      before <- sum(gc(reset = TRUE)[, 2])
      time <- system.time(step())[["elapsed"]]
      memory <- sum(gc()[, 6]) - before
      again <- if (time < 5) replicate(3, system.time(step())[["elapsed"]])
      c(min(time, again), memory)
    }, c(0, 0))
  })
}

cat(sprintf("%-29s %-8s %21s %21s\n", "Ten times the", "Step", "Seconds", "MB"))
for (name in names(cases)) {
  small <- large <- utils::modifyList(base, cases[[name]])
  grown <- sub(",.*", "", name)
  large[[grown]] <- 10 * small[[grown]]
  at <- list(measure(small), measure(large))
  shown <- function(row, digits) {
    from <- at[[1]][row, ]
    to <- at[[2]][row, ]
    sprintf("%6.*f %6.*f %6.1fx", digits, from, digits, to, to / from)
  }
  label <- c(name, paste("  from", format(small[[grown]], big.mark = ",", scientific = FALSE)), "")
  cat(sprintf("%-29s %-8s %s %s\n", label, colnames(at[[1]]), shown(1, 2), shown(2, 0)), sep = "")
}
