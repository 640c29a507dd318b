# The statistic of disparity_audit(); see src/core/statistic/audit.h.

# In the order of db_metric in C. Each is among the records with these answers: `any` takes in
# those that are not recorded.
audit_metrics <- data.frame(
  name = c("selection", "true_positive", "false_positive", "precision", "accuracy", "auc"),
  truth = c("any", "yes", "no", "either", "either", "either"),
  decision = c("either", "either", "either", "yes", "either", "any")
)

# As db_answer numbers them.
answer_codes <- list(no = 0, yes = 1, either = 0:1, any = 0:2)

statistic_audit <- function(truth, score) {
  meanings <- c(
    selection = "the share with a positive decision",
    true_positive = "the share with a positive decision, among the truly positive",
    false_positive = "the share with a positive decision, among the truly negative",
    precision = "the share that is truly positive, among those with a positive decision",
    accuracy = "the share whose decision is the truth",
    auc = "the chance that a truly positive record outscores a truly negative one"
  )
  new_statistic(
    "statistic_audit", "Metric", label = "an audit", truth = truth, score = score, line = 0.8,
    definitions = meanings, can = c("pooled reference", "own omissions", "outlast update"),
    fields = c(Truth = column_label(truth), Score = column_label(score))
  )
}

# For each decision, its cell with the truth; and any score's rank. Who reports race may depend on
# those.
#' @rawNamespace S3method(read_outcomes, statistic_audit, audit_outcomes)
audit_outcomes <- function(statistic, formula, data, records, omit) {
  read <- function(x, arg) audit_values(x, data, arg, omit)
  decisions <- lapply(outcome_terms(formula), function(term) {
    read(stats::as.formula(call("~", term), environment(formula)), "formula")
  })
  truth <- if (is.null(statistic$truth)) 2L else read(statistic$truth, "truth")
  outcome <- function(x, name) c(as_outcome(x, name, records, with_weight(records)), name = name)
  cell <- function(decision) as_factor(1L + decision + 3L * truth, as.character(1:9))
  cells <- Map(outcome, lapply(decisions, cell), names(decisions))
  rank <- if (!is.null(statistic$score)) list(outcome(read(statistic$score, "score"), "rank"))
  c(unname(cells), rank)
}

# The answers in a column, or the ranks of a score. Labels that say yes and no come before codes.
audit_values <- function(x, data, arg, omit) {
  name <- bare_columns(x)
  labelled <- if (is_string(name) && arg != "score") plain_vector(data[[name]], labels = TRUE)
  by_labels <- is.factor(labelled) && !anyNA(answer_words(levels(labelled)))
  noun <- if (arg == "formula") "The decision" else paste0("The `", arg, "`")
  role <- if (arg == "formula") "The decision's column" else noun
  values <- blanks_as_missing(if (by_labels) labelled else checked_values(x, data, arg, role))
  what <- paste(noun, describe(column_label(x)))
  if (anyNA(values)) observed_rows(is.na(values), what, omit)
  if (arg == "score") rank_of(values, what) else answer_of(values, what)
}

answer_words <- function(x) {
  words <- c("0", "1", "false", "true", "no", "yes", "n", "y", "f", "t")
  (match(tolower(trimws(as_utf8(as.character(x)))), words) - 1L) %% 2L
}

answer_of <- function(x, what) {
  found <- distinct(x)
  answer <- answer_words(found$values)
  if (anyNA(answer[!is.na(found$values)])) {
    values <- utils::head(sort(found$values), 6)
    abort(
      "{what} must have the two values TRUE and FALSE, 1 and 0, or yes and no. It has
       {.val {values}}.",
      "Say which records are positive by a comparison: {.code denied == \"D\" ~ 1} in
       {.arg formula}, or {.code truth = ~ days_late > 90}."
    )
  }
  replace(answer, is.na(answer), 2L)[found$index]
}

# From 1, with ties alike; 0 where it is missing.
rank_of <- function(x, what) {
  if (!is.numeric(x) && !is.logical(x) && !is.ordered(x)) {
    abort("{what} must be a number or an ordered factor, not {describe(x)}. Convert it.")
  }
  finite_or(data.table::frankv(as.double(x), ties.method = "dense", na.last = "keep"), 0L)
}

#' @rawNamespace S3method(bind_statistic, statistic_audit, bind_audit)
bind_audit <- function(statistic, problem, data) {
  records <- problem$records
  has_score <- !is.null(statistic$score)
  decisions <- records$outcomes[seq_len(length(records$outcomes) - has_score)]
  cell <- do.call(cbind, lapply(decisions, `[[`, "code"))
  rank <- if (has_score) as.integer(rev(records$outcomes)[[1]]$value) else integer(records$n)
  rates <- if (is.null(statistic$truth)) 1L else 5L
  bound <- list(
    kind = "audit", rates = rates, has_score = has_score, decisions = ncol(cell), cell = cell,
    shown = shown_metrics(vapply(decisions, `[[`, "", "name"), rates, has_score),
    rank = rank, order = order(subgroup_of(records, seq_len(records$n)), rank, method = "radix")
  )
  problem$statistic <- bound
  statistics <- audit_statistics(point_estimate(problem)$estimate, problem)
  sizes <- audit_sizes(statistics, problem)
  omitted <- c(
    decision = record_count(records, rowSums(cell %% 3L == 0L) > 0),
    truth = if (rates > 1) record_count(records, cell[, 1] > 6L),
    score = if (has_score) record_count(records, rank == 0L)
  )
  c(bound, list(
    statistics = statistics, relative = sizes, members = sizes$members[mean_rows(statistics)],
    omitted = omitted, sizes = sizes_of_audit, outcomes = outcomes_of_audit
  ))
}

# A row for each decision's metrics, and one for the AUC, with the `outcome` that each is shown as.
shown_metrics <- function(decisions, rates, has_score) {
  shown <- audit_metrics[c(rep(seq_len(rates), length(decisions)), if (has_score) 6), ]
  shown$number <- c(rep(seq_along(decisions), each = rates), if (has_score) 1L)
  is_named <- length(decisions) > 1 & shown$name != "auc"
  shown$outcome <- ifelse(is_named, paste0(decisions[shown$number], ": ", shown$name), shown$name)
  shown
}

audit_statistics <- function(values, problem) {
  groups <- problem$groups$reported
  metrics <- problem$statistic$shown$outcome
  columns <- data.frame(name = metrics, outcome = 1L, low = 0, high = 1, rate = TRUE)
  parts <- c("mean", if (problem$reference <= 0) "rest", "count", "everyone")
  subgroups <- problem$records$subgroups
  widths <- ifelse(parts == "everyone", 1, length(groups))
  values <- split(values, rep(seq_along(parts), widths * subgroups * length(metrics)))
  # A group that the estimator cannot give a mean has no metric.
  values[[1]][is.na(c(problem$means$parts$mean[, , 1]))] <- NA
  frames <- Map(function(x, part, width) {
    own <- if (part == "everyone") NA_character_ else groups
    array_statistics(array(x, c(width, subgroups, length(metrics))), own, columns, part)
  }, values, parts, widths)
  as.data.frame(data.table::rbindlist(frames))
}

# For each statistic: its expected `members`; the sum of its squared linear weights, over that of
# its group's mean, as `square`; and the `share` of everyone's weight that it is among.
audit_sizes <- function(statistics, problem) {
  bound <- problem$statistic
  records <- problem$records
  members <- finite_or(fitted_memberships(problem), 0)
  others <- if (problem$reference <= 0) rowSums(members) - members * (problem$reference == 0)
  members <- cbind(members, others, 1)
  weight <- records$weight %||% 1
  columns <- c(subgroup_columns(records), as.data.frame(bound$cell), list(bound$rank > 0))
  cells <- cell_index(columns, records$n)
  sharing <- sharing_records(records)
  sums <- lapply(FUN = rowsum, group = cells$index, list(
    members = members * (weight > 0) * sharing, first = members * weight,
    second = (members * weight)^2 / sharing
  ))
  among <- function(truth, decision, scored = FALSE, number = 1) {
    answers <- bound$cell[cells$first, number] - 1L
    kept <- answers %/% 3L %in% answer_codes[[truth]] & answers %% 3L %in% answer_codes[[decision]]
    kept <- kept & (!scored | bound$rank[cells$first] > 0)
    own <- lapply(sums, function(x) rowsum(x * kept, subgroup_of(records, cells$first)))
    c(own, list(square = own$second / own$first^2))
  }
  whole <- among("any", "any")
  groups <- length(problem$groups$reported)
  side <- match(statistics$group, problem$groups$reported) + groups * (statistics$part == "rest")
  at <- cbind(statistics$subgroup, replace(side, is.na(side), ncol(members)))
  out <- data.frame(members = 0, square = 1, share = rep(1, nrow(statistics)))
  for (metric in vctrs::vec_chop(bound$shown)) {
    own <- among(metric$truth, metric$decision, metric$name == "auc", metric$number)
    # Hanley and McNeil's (1982) variance is near that of a rate in so many records.
    if (metric$name == "auc") {
      sides <- lapply(c("yes", "no"), among, "any", TRUE)
      own$square <- (sides[[1]]$square + sides[[2]]$square) / 3
      own$members <- pmin(sides[[1]]$members, sides[[2]]$members)
    }
    rows <- which(statistics$outcome == metric$outcome & statistics$part %in% mean_parts)
    out$members[rows] <- pmax(0, own$members[at[rows, , drop = FALSE]])
    out$square[rows] <- (own$square / whole$square)[at[rows, , drop = FALSE]]
    out$share[rows] <- (own$first / whole$first)[statistics$subgroup[rows], ncol(members)]
  }
  out
}

# What clusters add is about the same for a part of the records as for all of them.
sizes_of_audit <- function(weights, problem) {
  relative <- problem$statistic$relative
  groups <- problem$groups$reported
  reference <- if (problem$reference > 0) groups[[problem$reference]] else NA
  gaps <- against_reference(problem$statistic$statistics, reference, groups)
  base <- gaps$base[match(seq_len(nrow(weights)), gaps$own)]
  square <- weights$square * relative$square
  shared <- weights$square + weights$square[base] - weights$gap_square
  gap <- square + square[base] - shared * sqrt(relative$square * relative$square[base])
  weights$total_square <- weights$total_square + square - weights$square
  weights$gap_total_square <- weights$gap_total_square + gap - weights$gap_square
  weights[c("square", "gap_square")] <- list(square, gap)
  weights$everyone <- weights$everyone * relative$share
  weights
}

# Everyone's metric is about the groups', averaged by their counts.
outcomes_of_audit <- function(problem) {
  statistics <- problem$statistic$statistics
  out <- unknown_outcomes(statistics)
  rows <- which(statistics$part %in% mean_parts)
  is_group <- statistics$part[rows] == "mean"
  count <- statistics$estimate[part_rows(statistics, "count", rows)] * is_group
  cell <- combination_index(statistics[rows, c("outcome", "subgroup")])
  mean <- pooled_ratio(count * statistics$estimate[rows], count, cell)
  out$mean[rows] <- pmin(1, pmax(0, mean))
  out
}
