# The checks of a finished fit.

# Those that need only the fit, and are made again when its results change.
check_results <- function(fit) {
  view <- comparison_view(fit, "means")
  note_means(warn, "undefined", view, is.na(view$estimate),
    "These estimates are NA, because the group has no probability mass or no known member there, or
     names do not tell it apart, or the estimator gives no finite value"
  )
  if (replicate_count(fit$variance) > 0) warn_about_replicates(fit, view)
  warn_about_means(view, infinite_group_warning(fit))
  if (!is.null(fit$variance$basis)) warn_about_intervals(view, fit)
  warn_about_table_bias(view, fit)
  caution_about_results(view, fit)
}

notes_but_results <- function(fit) {
  fit$notes[!fit$notes$id %in% noting(check_results(fit), quiet = TRUE)$id, ]
}

# Each of the `warnings` has an `id`, `which` rows of the means' view it is about, a `text` and a
# `remedy`.
warn_about_means <- function(view, warnings) {
  for (own in warnings) {
    note_means(warn, own$id, view, own$which & !is.na(view$estimate), own$text, own$remedy)
  }
}

note_means <- function(note, id, view, found, text, remedy = NULL) {
  rows <- which(found)
  text <- paste0(text, ": {some_terms(view, rows)}.")
  if (length(rows) > 0) note(id, text, remedy, terms = view$terms[rows])
}

# The blocks' warnings, about the "mean" statistics: a merged group has those of any member.
estimator_warnings <- function(problem) {
  plan <- problem$groups
  shown <- problem$statistic$statistics[mean_rows(problem$statistic$statistics), ]
  column <- match(shown$outcome, outcome_columns(problem$records$outcomes)$name, nomatch = 1L)
  cells <- length(plan$reported) * problem$records$subgroups
  at <- cell_of(shown, plan$reported) + cells * (column - 1)
  by_block <- lapply(problem$blocks, function(block) block$estimator$diagnostics$warnings)
  lapply(seq_along(by_block[[1]]), function(w) {
    flags <- unlist(lapply(by_block, function(warnings) warnings[[w]]$which %in% TRUE))
    merged <- rowsum(matrix(1 * flags, length(plan$own)), plan$target) > 0
    replace(by_block[[1]][[w]], "which", list(merged[at]))
  })
}

# Why the interval of a "mean" statistic may fall short.
warn_about_intervals <- function(view, fit) {
  flag <- function(id, found, ...) note_means(warn, id, view, found & !is.na(view$estimate), ...)
  rows <- view$inputs$own
  basis <- fit$variance$basis[rows, ]
  is_number <- fit$statistics$kind[rows] != "rate" & !basis$lone
  is_described <- is_of_means(fit) | !is.na(basis$mean)
  few <- is_number & is_described & (basis$df < 2.99 | is.na(basis$square))
  table <- interval_table(fit, "single")
  limits <- interval_matrix(view, fit, "single", interval = "centered", table = table)
  se <- limits[, 1]
  width <- limits[, 3] - limits[, 2]
  flat <- width <= 1e-5 * se + 1e-14 * abs(view$estimate)
  no_width <- flat | basis$unexplained < 1e-12 & is_number
  flag("lone", basis$lone,
    "These estimates rest on one record or cluster, so they have no standard error",
    "Merge subgroups, or use finer clusters."
  )
  flag("few_records", few,
    "These estimates rest on too few records or clusters for a reliable interval",
    "Say so with them, or pool more records."
  )
  flag("no_width", no_width & is_of_means(fit),
    "The outcome never varies among the records behind these estimates, beyond what any controls
     determine, so their intervals have no width", "If it marks an event, make it logical."
  )
  flag("no_width", no_width & !is_of_means(fit),
    "These statistics are the same in every resample, so their intervals have no width",
    "If they are rates, say so in `kind`. Check that the function uses its `weights`, and that the
     statistic has no heavy ties."
  )
  flag("never_varies", !is_described & !flat & se <= 1e-12 * width,
    "These statistics never vary, so their limits guess how many records they rest on",
    "If that is only some of a group, as for a false-positive rate, the limits may be too narrow and
     the gaps false. Pick those records with `subset`."
  )
  flag("skewed", is_number & !few & is_too_skewed(basis, (table$size / table$design_effect)[rows]),
    "These estimates and their gaps rest on too few records for so skewed or rare an outcome, and
     their intervals may fall short",
    "Take its logarithm, cut it into a rate such as `y > 0`, or pool more records."
  )
  beyond <- pmax(view$low - view$estimate, view$estimate - view$high)
  flag("out_of_range", !is_described & beyond > 4 * se,
    "These statistics lie far outside the range of their `kind`, to which their limits are cut",
    "Give a rate as a fraction, or use `kind = \"any\"`."
  )
}

# The limits take their skew from the whole subgroup. A small group's own falls well short of its
# population's, so it is doubted sooner.
is_too_skewed <- function(basis, size) {
  by_chance <- sqrt(6 * pmax(size - 2, 1) / (size + 1) / (size + 3))
  its_own <- abs(basis$own_skew) > 2 * pmax(by_chance, abs(basis$skew))
  ifelse(its_own, abs(basis$own_skew) / 0.2, abs(basis$skew)) > sqrt(size)
}

warn_about_table_bias <- function(view, fit) {
  if (has_table_bias(fit)) {
    se <- standard_errors(view, fit$variance, "dual")
    note_means(warn, "table_bias", view, abs(table_bias(view, fit$variance)) > 0.5 * se,
      "Noise in the area table biases these estimates by over half of their standard error, which
       leaves that out",
      "Intervals from {.code std.error} or {.fn vcov} are too narrow. The default one allows for the
       bias, but may fall short if that is several standard errors: then use larger areas."
    )
  }
}

# Names a few rows of a view, and counts many by group.
some_terms <- function(view, which) {
  terms <- view$terms[which]
  groups <- view$labels$group[which][!duplicated(terms)]
  terms <- unique(terms)
  if (length(terms) <= 8) {
    return(toString(terms))
  }
  counts <- sort(table(groups), decreasing = TRUE)
  by_group <- if (length(counts) %in% 1:8) {
    paste0(" (", toString(paste(big(c(counts)), "for", names(counts))), ")")
  }
  paste0(big(length(terms)), " in all", by_group, ", such as ", terms[[1]])
}

warn_about_replicates <- function(fit, view) {
  run <- fit$variance$replicates
  # The others are harmless, or have had a warning of their own.
  serious <- c("separation", "missing_group", "unconverged", "unraked", "separated_outcome")
  for (event in names(which(colSums(run$events) > 0))) {
    times <- run$events[, event]
    (if (event %in% serious) warn else detail)(paste0("replicate_", event),
      "In {big(sum(times > 0))} of {counted(length(times), 'replicate')}, {event_names[[event]]}
       ({counted(sum(times), 'time')} in all)."
    )
  }
  if (anyNA(run$dual) || anyNA(run$single)) {
    times <- colSums(is.na(view$apply(run$dual) - view$apply(run$single))) * !is.na(view$estimate)
    most <- paste("Up to", max(times), "of", nrow(run$dual))
    note_means(warn, "undefined_replicates", view, times > 0,
      paste(most, "replicates leave these estimates undefined"),
      "Their intervals come from the other replicates, and rest on very few records."
    )
  }
  if (fit$interval == "percentile" && !is.null(fit$variance$shifts)) {
    warn("percentile_misfit",
      "Percentile limits, and their p-values, leave out the misfit that is in the standard errors.",
      "Use {.code interval = \"centered\"}."
    )
  }
  if (fit$interval == "percentile") {
    note_means(warn, "percentile_shift", view, abs(bootstrap_shift(view, fit$variance)) > 0.5,
      "The bootstrap distribution is shifted by over half a standard error from these estimates, so
       their percentile intervals are unlikely to cover", "Use {.code interval = \"centered\"}."
    )
  }
}
