# What can be wrong with a model that has been fitted to the full sample.

# In the order of db_control_status in C.
control_statuses <- c("used", "redundant", "race", "separates")

check_fitted_model <- function(problem) {
  model <- problem$model
  means <- problem$means
  subgroups <- problem$records$subgroups
  columns <- outcome_columns(problem$records$outcomes)
  has_records <- c(means$parts$everyone[1, , columns$outcome]) > 0
  status <- matrix(control_statuses[means$details$status + 1], length(model$term))
  status <- status[, has_records, drop = FALSE]
  outcome <- rep(columns$name, each = subgroups)[has_records]
  if (any(status == "separates")) {
    scale <- function(x) rep_len(x$scale, subgroups)
    scales <- do.call(rbind, lapply(utils::tail(model$columns, length(model$names)), scale))
    slope <- matrix(c(means$details$slope) * c(scales), nrow(scales))
    has_means <- colSums(!is.na(matrix(means$parts$mean, ncol = length(has_records)))) > 0
    slope <- slope[, has_records, drop = FALSE]
    check_separation(status, slope, outcome, model, has_means[has_records])
  }
  check_control_rank(status, model, subgroups)
  if (model$regressed && named_events(means)[["unconverged"]] > 0) {
    warn("unconverged",
      "The {model$label} model did not converge.", "Merge small groups, or use fewer controls."
    )
  }
  check_absorbed_levels(problem)
}

# `status` is the columns and absorbed factors x the subgroups and outcomes that have records. A
# column that is redundant in some of them, or beside others of its term, changes nothing by being
# left out; interactions and nested factors have such columns.
check_control_rank <- function(status, model, subgroups) {
  term <- model$terms[model$term]
  idle <- rowSums(status != "redundant") == 0
  # Absorbed factors are fitted first, wherever they were written.
  before_absorbed <- model$term < max(0, utils::tail(model$term, length(model$factors)))
  redundant <- setdiff(term[idle & !before_absorbed], term[!idle])
  if (length(redundant) > 0) {
    abort_model(
      "{.arg controls} are collinear: {.code {redundant}} {?is/are} constant, or determined by
       the terms before{if (subgroups > 1) ', in every subgroup' else ''}.",
      "Leave {cli::qty(redundant)}{?it/them} out."
    )
  }
  stuck <- colSums(status == "race") > 0
  if (all(stuck)) {
    abort_model(
      "{.arg controls} are collinear with race: {.code {term[status[, 1] == 'race'][[1]]}} is
       determined by the groups and the terms before it, so no gap can be told from its effect.",
      "Leave it out. With imputed race, far outliers in it can also cause this; then transform it."
    )
  }
  if (any(stuck)) {
    warn("collinear",
      "In {counted(sum(stuck), 'subgroup')}, race determines one of the {.arg controls}, so the
       adjusted estimates there are NA.",
      "Merge small subgroups, or use fewer controls."
    )
  }
  if (any(idle)) {
    terms <- toString(unique(term[idle]))
    detail("redundant", "Redundant columns of these controls were left out: {terms}.")
  }
}

# `slope` is like `status`, for the columns alone.
check_separation <- function(status, slope, outcome, model, has_means) {
  separates <- status[seq_len(nrow(slope)), , drop = FALSE] == "separates"
  separated <- colSums(separates) > 0
  describe_terms <- function(fits) {
    # Where the outcome is predicted everywhere, innocent slopes drift too, but less far.
    size <- (abs(slope) * separates)[, fits & separated, drop = FALSE]
    guilty <- rowSums(size >= rep(apply(size, 2, max), each = nrow(size)) / 10) > 0
    terms <- unique(model$term[seq_along(guilty)][guilty])
    listed(vapply(terms, separating_term, "", guilty, model))
  }
  remedy <- "Leave it out, merge its rare levels, or leave those records out with {.arg subset}."
  for (name in setdiff(outcome[separated], outcome[!separated | has_means])) {
    abort_model(
      "The outcome {.val {name}} is separated by {describe_terms(outcome == name)}: that predicts it
       perfectly in some records, so the {model$label} model has no finite coefficients.", remedy
    )
  }
  if (any(separated)) {
    warn("separated",
      "In {counted(sum(separated), 'fit')}, the outcome is separated by
       {describe_terms(separated)}, whose coefficients are NA there. Any means are their limits.",
      remedy
    )
  }
}

# If every column of a factor moves, its first level has none.
separating_term <- function(term, guilty, model) {
  own <- which(model$term[seq_along(guilty)] == term)
  where <- if (!all(guilty[own])) {
    toString(model$names[own][guilty[own]], width = 60)
  } else if (length(own) > 1) {
    "its first level, or the whole of it"
  } else {
    setdiff(model$names[own], model$terms[[term]])
  }
  paste0("`", model$terms[[term]], "`", if (length(where) > 0) paste0(" (", where, ")"))
}

# Over the interval's own tail of the replicates counts too.
infinite_group_warning <- function(fit) {
  statistics <- fit$statistics
  rows <- which(statistics$part == "coefficient" & !is.na(statistics$group))
  if (length(rows) == 0 || !is_curved(fit)) {
    return(NULL)
  }
  often <- function(rows, f) {
    draws <- rbind(statistics$estimate[rows], fit$variance$replicates$dual[, rows, drop = FALSE])
    found <- matrix(f(draws) %in% TRUE, nrow(draws))
    found[1, ] | colMeans(found) > (1 - fit$level) / 2
  }
  means <- mean_rows(statistics)
  infinite <- means %in% part_rows(statistics, "mean", rows[often(rows, is.infinite)])
  # If the baseline is at fault, all the others' coefficients are infinite.
  top <- family_of(fit)$high
  at_end <- often(means, function(x) x <= 0 | x >= top)
  model <- (means - 1) %/% length(fit$groups)
  list(list(
    id = "infinite_group",
    which = ifelse(model %in% model[at_end], at_end & model %in% model[infinite], infinite),
    text = "These groups have no finite coefficient, or no limit to it on one side, since they have
            next to no events or names barely identify them",
    remedy = "The other groups' means stand. To merge small groups, use {.arg combine}."
  ))
}
