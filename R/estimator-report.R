# An estimator of means, bound as a report: it runs on each block of outcomes, and the C core
# merges its groups, adjusts for controls and adds counts. See src/core/report/layout.h.

# In the order of db_part in C. For each: is it by group, by control, and by the outcomes'
# columns or by the outcomes? A fit's statistics are those up to the spread.
report_parts <- data.frame(
  row.names = c(
    "mean", "rest", "raw", "raw_rest", "count", "everyone", "spread", "inflation", "centre",
    "slope", "status", "control_centre", "apart", "lever"
  ),
  by_group = as.logical(c(1, 1, 1, 1, 1, 0, 0, 1, 0, 0, 0, 0, 1, 1)),
  by_control = as.logical(c(0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1)),
  by_column = as.logical(c(1, 1, 1, 1, 0, 0, 1, 0, 1, 1, 0, 0, 0, 0))
)
statistic_parts <- rownames(report_parts)[1:7]

# Beyond this many times the variance of known race, a group is barely identified.
most_inflation <- 25

bind_report <- function(settings, problem, data, controls) {
  apart <- can(settings$estimator, "outcomes apart")
  blocks <- lapply(outcome_blocks(problem, controls, apart), function(block) {
    own <- block_problem(problem, block)
    own$other_outcomes <- problem$records$outcomes[-block$outcomes]
    block$estimator <- bind_estimator(settings$estimator, own, data)
    block
  })
  report <- list(
    kind = "report", blocks = blocks, controls = length(controls$columns),
    groups = length(problem$groups$reported), target = problem$groups$target,
    rest = against_rest(settings), details = FALSE, lanes = getOption("dualbootstrap.lanes")
  )
  found <- report_details(report, problem, function(own) {
    list(
      kind = "given", means = own$statistics$estimate, mass = own$mass, noise = own$noise,
      threshold = own$threshold %||% 0
    )
  })
  gathered <- function(name) do.call(c, lapply(blocks, function(block) block$estimator[[name]]))
  rank_note <- if (report$controls > 0) {
    status <- matrix(found$status, report$controls)[, found$everyone > 0, drop = FALSE]
    check_control_rank(status, controls$term)
  }
  cautions <- unique(gathered("caution"))
  for (caution in cautions) inform("{caution}")
  uncounted <- gathered("uncounted")
  if (!is.null(uncounted)) {
    counted <- rowsum(matrix(1 - uncounted, length(report$target)), report$target)
    found$count[counted == 0] <- NA
  }
  report$rivals <- blocks[[1]]$estimator$rivals
  statistics <- with_rivals(report_statistics(report, problem, found), report, problem)
  c(report, list(
    found = found, statistics = statistics, caution = cautions,
    notes = c(unique(gathered("notes")), rank_note), doubts = report_doubts(report),
    results = gathered("results")
  ))
}

# Every part for the full sample, as a list, with `instead(bound)` for each block's estimator.
report_details <- function(report, problem, instead) {
  report$blocks <- lapply(report$blocks, function(block) {
    replace(block, "estimator", list(instead(block$estimator)))
  })
  report[c("details", "raking", "rivals")] <- list(TRUE, NULL, NULL)
  values <- point_estimate(report, problem)$estimate
  outcomes <- problem$records$outcomes
  parts <- report_parts
  adjusted <- report$controls > 0
  absent <- c(if (!report$rest) c("rest", "raw_rest"), if (!adjusted) c("raw", "raw_rest"))
  sizes <- report$groups^parts$by_group * report$controls^parts$by_control *
    ifelse(parts$by_column, nrow(outcome_columns(outcomes)), length(outcomes)) *
    problem$records$subgroups * !rownames(parts) %in% absent
  ends <- stats::setNames(cumsum(sizes), rownames(parts))
  Map(function(end, size) values[end - size + seq_len(size)], ends, sizes)
}

report_statistics <- function(report, problem, found) {
  outcomes <- problem$records$outcomes
  columns <- outcome_columns(outcomes)
  bounded <- is.finite(report$blocks[[1]]$estimator$statistics$low[[1]])
  frames <- lapply(names(Filter(length, found[statistic_parts])), function(part) {
    labels <- columns
    if (!report_parts[part, "by_column"]) {
      labels <- data.frame(name = vapply(outcomes, `[[`, "", "name"), outcome = seq_along(outcomes))
    }
    adjusted <- report$controls > 0 && part %in% c("mean", "rest")
    if (!bounded || adjusted) labels[c("low", "high")] <- list(-Inf, Inf)
    if (part %in% c("count", "everyone", "spread")) labels[c("low", "high")] <- list(0, Inf)
    groups <- if (report_parts[part, "by_group"]) problem$groups$reported else NA_character_
    mean_statistics(found[[part]], groups, problem$records$subgroups, labels, part)
  })
  as.data.frame(data.table::rbindlist(frames))
}

# Adds each rival's means, and any of everyone else, as parts that begin with its name.
with_rivals <- function(statistics, report, problem) {
  own <- statistics[statistics$part %in% c("mean", "rest"), ]
  theirs <- Map(function(rival, name) {
    found <- report_details(report, problem, function(own) rival)
    own[c("estimate", "low", "high")] <- list(without_nan(c(found$mean, found$rest)), -Inf, Inf)
    replace(own, "part", list(paste(name, own$part)))
  }, report$rivals, names(report$rivals))
  as.data.frame(data.table::rbindlist(c(list(statistics), theirs)))
}

rival_rows <- function(statistics, name, rows) {
  mapped_rows(statistics, c(mean = paste(name, "mean"), rest = paste(name, "rest")), rows)
}

# The blocks' doubts, about the report's means: a merged group has those of any member.
report_doubts <- function(report) {
  of_block <- function(block, d) {
    which <- matrix(block$estimator$doubts[[d]]$which %in% TRUE, length(report$target))
    c(rowsum(1 * which, report$target) > 0)
  }
  doubts <- report$blocks[[1]]$estimator$doubts
  lapply(seq_along(doubts), function(d) {
    replace(doubts[[d]], "which", list(unlist(lapply(report$blocks, of_block, d))))
  })
}

# For each of a report's means: do names and places barely tell its group from the others?
barely_identified <- function(statistics, found) {
  rows <- part_rows(statistics, "count", which(statistics$part == "mean"))
  found$inflation[rows - match("count", statistics$part) + 1] > most_inflation
}

# For each statistic, the value from the estimator that its own offers as `beside`; NA for a
# mean too rough to show without an interval. NULL if there is none.
beside_estimates <- function(problem, support) {
  report <- problem$estimator
  if (is.null(report$blocks[[1]]$estimator$beside)) {
    return(NULL)
  }
  found <- report_details(report, problem, function(own) own$beside)
  rough <- barely_identified(report$statistics, found) | support$count < 30
  found$mean[rough] <- NA
  without_nan(unlist(found[statistic_parts], use.names = FALSE))
}
