# A block is a run of outcomes that are observed in the same records. Each is estimated on
# its own, with weight zero for the other records. It has
#   outcomes   their numbers in the formula
#   records    with those outcomes, then any exposure and controls
#   observed   1 or 0 for each record; NULL if all are
#   weighted   the weighted estimator's sums, from weighted_sums()
#   estimator  bound to those records
#   source     if that corrects their probabilities: the problem's, with the correction

# For a statistic other than means, a record must have every outcome.
bound_blocks <- function(settings, problem, data) {
  estimator <- settings$estimator
  blocks <- outcome_blocks(problem, can(estimator, "outcomes apart"), !is_of_means(settings))
  whole <- list(
    all_outcomes = problem$records$outcomes, all_weights = problem$records$weight, made = new.env(),
    sorting = if (settings$sorting) seen_by_model(settings, data)
  )
  lapply(blocks, function(block) {
    block$estimator <- bind_estimator(estimator, c(block_problem(problem, block), whole), data)
    with_sorting(block, problem$source)
  })
}

# While the blocks are being bound: a `value` that is the same for all of them, made only once.
for_all_blocks <- function(problem, name, value) made_once(problem$made, name, value)

# `made` is an environment. The `value` is not evaluated if that has one by this name.
made_once <- function(made, name, value) rlang::env_cache(made, name, value)

# With `apart`, each outcome is a block.
outcome_blocks <- function(problem, apart, together) {
  model <- problem$model
  records <- problem$records
  masks <- lapply(records$outcomes, function(x) observed_in_both(x$observed, model$observed))
  if (together) masks[] <- list(Reduce(observed_in_both, masks))
  changes <- vapply(seq_along(masks)[-1], function(j) !identical(masks[[j]], masks[[j - 1]]), NA)
  lapply(unname(split(seq_along(masks), cumsum(c(TRUE, changes | apart)))), function(outcomes) {
    observed <- masks[[outcomes[[1]]]]
    records$outcomes <- c(records$outcomes[outcomes], model$columns)
    if (!is.null(observed)) {
      records$weight <- observed * (records$weight %||% 1)
      if (max(records$weight) == 0) {
        abort_data(
          "No record with weight has {.val {records$outcomes[[1]]$name}} and every control."
        )
      }
      observed <- as.integer(observed)
    }
    list(
      outcomes = outcomes, records = records, observed = observed,
      weighted = weighted_sums(records, problem$source)
    )
  })
}

# list(means, mass, squares), as in src/core/estimator/weighted.h. With a `plan` they are
# for its reported groups.
weighted_sums <- function(records, source, plan = NULL) {
  if (!is.null(plan)) records[c("groups", "target")] <- list(length(plan$reported), plan$target)
  .Call(C_weighted_means, records, source)
}

# The problem as the estimator of one block sees it.
block_problem <- function(problem, block) replace(problem, names(block), block)

# A block's records with only its outcomes.
shown_records <- function(block) {
  replace(block$records, "outcomes", list(block$records$outcomes[seq_along(block$outcomes)]))
}

# A block's weighted sums for the reported groups.
reported_sums <- function(block, problem) {
  if (!is_merged(problem$groups)) {
    return(block$weighted)
  }
  weighted_sums(shown_records(block), block$source %||% problem$source, problem$groups)
}

# f(block, the numbers of its statistics) gives a data frame with a row for each. Joins those in
# the order of the statistics.
over_blocks <- function(problem, statistics, f) {
  rows <- lapply(problem$blocks, function(block) which(statistics$number %in% block$outcomes))
  used <- lengths(rows) > 0
  found <- data.table::rbindlist(Map(f, problem$blocks[used], rows[used]))
  list2DF(lapply(found, `[`, order(unlist(rows))))
}
