#' Check against known races
#'
#' Labels are read as in [estimator_known()], and rows of unknown race are left out.
#'
#' `race_accuracy()` scores a race model. `plot()` shows its calibration, which the estimators need
#' more than accuracy: in each bin of a group's probability, the share who are in the group should
#' equal the mean probability, within the 95% interval that is drawn.
#'
#' `total_variation()` is the distance between a fit's distribution of a categorical outcome and
#' that among the known races. It bounds the error in any probability from that distribution.
#'
#' @inheritParams disparity
#' @param data Data frame of records.
#' @param known String: the column that holds the known groups, by name.
#' @inheritParams estimator_known
#' @param bins Whole number of equally wide bins of probability.
#' @return `race_accuracy()` gives a list: the number `n` of known races, the `log_score` (the mean
#'   log probability of the true group), the `accuracy` of the most probable group, the data frame
#'   `calibration`, each group's `auc` against the others, and the number of records whose true
#'   group was `ruled_out`, which are scored at one in a million.
#'
#'   `total_variation()` gives a data frame of the `distance` for each `outcome`, subgroup and
#'   `group`; `"(all)"` is for the joint distribution of outcome and group.
#' @inherit estimator_threshold references
#' @examples
#' race <- race_bisg("surname", "zip")
#' plot(race_accuracy(race, simulated_loans, "race"))
#' fit <- disparity(approved ~ 1, simulated_loans, race, replicates = 0)
#' total_variation(fit, simulated_loans, "race")
#' @export
race_accuracy <- function(race, data, known, bins = 10, labels = NULL, ethnicity = NULL) {
  data <- fetched(data, race, known, ethnicity)
  race <- settled_race(check_race(race), check_data(data))
  group <- known_groups(data, known, race$groups, labels, ethnicity)
  check_whole(bins, 1, 1000)
  p <- fitted_probabilities(race_source(race, data))[group > 0, , drop = FALSE]
  group <- group[group > 0]
  check_known_races(p, group, race$groups, ethnicity)
  calibration <- do.call(rbind, lapply(seq_along(race$groups), function(k) {
    sums <- rowsum(cbind(1, p[, k], group == k), pmin(floor(p[, k] * bins), bins - 1))
    data.frame(
      group = race$groups[[k]], n = sums[, 1], predicted = sums[, 2] / sums[, 1],
      observed = sums[, 3] / sums[, 1], row.names = NULL
    )
  }))
  own <- p[cbind(seq_along(group), group)]
  auc <- vapply(seq_along(race$groups), function(k) area_under_curve(p[, k], group == k), 0)
  structure(class = "race_accuracy", list(
    n = length(group), log_score = mean(log(replace(own, own == 0, 1e-6))),
    accuracy = mean(max.col(p, "first") == group), calibration = calibration,
    auc = stats::setNames(auc, race$groups), ruled_out = sum(own == 0)
  ))
}

# Mann and Whitney's statistic, in which a tie is half.
area_under_curve <- function(score, positive) {
  ranks <- data.table::frankv(score)[positive]
  without_nan((mean(ranks) - (length(ranks) + 1) / 2) / sum(!positive))
}

# 0 where it is unknown.
known_groups <- function(data, known, groups, labels, ethnicity) {
  if (!is.null(ethnicity)) check_string(ethnicity)
  plan <- group_plan(groups)
  labels <- check_labels(labels)
  group <- reported_groups(data, check_string(known), plan, labels, "known", ethnicity)
  if (all(group == 0)) {
    abort("The {.arg known} column {.val {known}} is NA or unknown in every row.")
  }
  group
}

#' @rdname race_accuracy
#' @param x A result of `race_accuracy()`.
#' @param ... For `plot()`: as in [plot.disparity()].
#' @export
print.race_accuracy <- function(x, ...) {
  check_dots(..., harmless = print_arguments)
  print_fields(
    "Known races" = big(x$n), "Log score" = format(x$log_score, digits = 3),
    "Most probable group is right" = sprintf("%.1f%%", 100 * x$accuracy),
    AUC = if (!is.null(x$auc)) toString(sprintf("%s %.3f", names(x$auc), x$auc)),
    "True group ruled out" = if (isTRUE(x$ruled_out > 0)) {
      paste0(counted(x$ruled_out, "record"), ", scored at one in a million")
    }
  )
  invisible(x)
}

#' @rdname race_accuracy
#' @export
plot.race_accuracy <- function(x, ...) {
  bins <- replace(x$calibration, "group", list(in_order(x$calibration$group)))
  members <- bins$observed * bins$n
  bins$low <- stats::qbeta(0.025, members, bins$n - members + 1)
  bins$high <- stats::qbeta(0.975, members + 1, bins$n - members)
  plot <- ggplot2::ggplot(bins, mapped(x = "predicted", y = "observed")) +
    ggplot2::geom_abline(linetype = 3) + ggplot2::expand_limits(x = 0:1, y = 0:1) +
    ggplot2::geom_pointrange(mapped(ymin = "low", ymax = "high"), size = 0.2) +
    ggplot2::facet_wrap("group") + ggplot2::labs(x = "Predicted", y = "Observed")
  draw(plot + plot_theme(), ...)
}

#' @rdname race_accuracy
#' @param fit A fit from [disparity()] to `data`, with factor or 0/1 outcomes.
#' @export
total_variation <- function(fit, data, known, labels = NULL, ethnicity = NULL) {
  fit <- check_fit(fit)
  if (!is_of_means(fit)) abort("{.arg fit} must be made with an estimator of means.")
  problem <- plain_problem(fit, data, known, ethnicity)
  records <- problem$records
  groups <- length(fit$groups)
  group <- known_groups(problem$data, known, fit$groups, labels, ethnicity)
  p <- fitted_probabilities(problem$source)
  check_hispanic_count(p[group > 0, , drop = FALSE], group[group > 0], fit$groups, ethnicity)
  member <- 1 * outer(group, seq_len(groups), `==`)
  truth <- weighted_sums(records, fixed_probabilities(member, fit$groups))
  statistics <- fit$statistics[fit$statistics$part == "mean", ]
  joint <- function(x, mass) replace(x * c(prop.table(matrix(mass, groups), 2)), mass == 0, 0)
  distribution <- function(means, columns) {
    x <- matrix(means[statistics$outcome %in% columns], length(truth$mass))
    if (length(columns) == 1) cbind(x, 1 - x) else x
  }
  do.call(rbind, Map(function(outcome, name) {
    if (!all(outcome$value %in% 0:1)) {
      abort("The outcome {.val {name}} must be a factor, or 0 or 1.")
    }
    ours <- distribution(statistics$estimate, outcome$columns)
    known <- distribution(truth$means, outcome$columns)
    apart <- rowSums(abs(joint(ours, problem$weighted$mass) - joint(known, truth$mass))) / 2
    distance <- rbind(
      matrix(rowSums(abs(ours - known)) / 2, groups), colSums(matrix(apart, groups))
    )
    subgroups <- lapply(fit$subgroups, rep, each = groups + 1)
    joined_columns(
      c(list(outcome = rep(name, length(distance))), subgroups),
      list(group = rep(c(fit$groups, "(all)"), ncol(distance)), distance = without_nan(c(distance)))
    )
  }, records$outcomes, term_names(operands(fit$formula[[2]], "cbind"))))
}
