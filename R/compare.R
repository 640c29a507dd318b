# What comparisons have in common. A comparison is a function of one replicate's
# statistics, and is what the argument `what` names.
#
#   inputs    function(statistics, reference, groups): a named list of equally
#             long vectors of rows of `statistics`. The first labels the result.
#   value     a function of those inputs, by name, that works element by element
#   slopes    optional: likewise, a list of its derivatives; by default numerical
#   range     optional: function(low, high), from lists of the inputs' bounds to a
#             list of the result's `low` and `high`
#   title     function(fit): what a table of it is called
#   axis      function(fit): what one value is called
#   scale     a link of stats::make.link(), on which intervals are made
#   null      the value that means no disparity, if there is one
new_comparison <- function(inputs, value, title, axis = title, slopes = NULL, range = NULL,
                           scale = "identity", null = NULL) {
  structure(class = "disparity_comparison", list(
    inputs = inputs, value = value, slopes = slopes %||% numerical_slopes(value),
    range = range %||% function(low, high) list(low = -Inf, high = Inf), title = title,
    axis = axis, scale = stats::make.link(scale), null = null
  ))
}

# The registry.
comparisons <- function() list(means = compare_means, gaps = compare_gaps)

as_comparison <- function(what) {
  if (inherits(what, "disparity_comparison")) {
    return(what)
  }
  comparisons()[[check_choice(what, names(comparisons()))]]()
}

numerical_slopes <- function(value) {
  function(...) {
    inputs <- list(...)
    lapply(seq_along(inputs), function(j) {
      step <- 1e-6 * ifelse(inputs[[j]] == 0, 1, abs(inputs[[j]]))
      at <- function(change) do.call(value, replace(inputs, j, list(inputs[[j]] + change)))
      (at(step) - at(-step)) / (2 * step)
    })
  }
}

# The `inputs` that set each other group's statistic against the reference's, for
# the same outcome and subgroup.
against_reference <- function(statistics, reference, groups) {
  outcome <- match(statistics$outcome, unique(statistics$outcome))
  block <- as.double(outcome) * max(statistics$subgroup) + statistics$subgroup
  bases <- which(statistics$group == reference)
  base <- bases[match(block, block[bases])]
  own <- which(statistics$group %in% setdiff(groups, reference) & !is.na(base))
  list(own = own, base = base[own])
}

offers <- function(fit, what) length(comparison_inputs(fit, as_comparison(what))[[1]]) > 0

comparison_inputs <- function(fit, comparison) {
  comparison$inputs(fit$statistics, fit$reference, fit$groups)
}

# A comparison bound to a fit. It has the `comparison`, the `statistics` and its
# `inputs` among them, and whether those are `against_reference`; the result's
# `labels` (a data frame), `terms` (strings), `estimate` and `slopes`; the range from
# `low` to `high` that it must lie in; and `apply`, which makes it from a matrix with
# a column for each statistic.
comparison_view <- function(fit, what) {
  comparison <- as_comparison(what)
  statistics <- fit$statistics
  inputs <- comparison_inputs(fit, comparison)
  rows <- inputs[[1]]
  if (length(rows) == 0) {
    abort(
      "{comparison$title(fit)} need statistics that are named after the reference and another
       group, and this fit has none.",
      "Name them by the groups {.val {fit$groups}}, or compute the comparison in the estimator."
    )
  }
  of_inputs <- function(x) lapply(inputs, function(at) x[at])
  labels <- list2DF(c(
    list(outcome = statistics$outcome[rows]),
    lapply(fit$subgroups, `[`, statistics$subgroup[rows]), list(group = statistics$group[rows])
  ))
  named_by <- if (has_several_outcomes(fit)) labels else labels[-1]
  estimates <- of_inputs(statistics$estimate)
  range <- comparison$range(of_inputs(statistics$low), of_inputs(statistics$high))
  list(
    comparison = comparison, statistics = statistics, inputs = inputs, labels = labels,
    against_reference = identical(inputs, against_reference(statistics, fit$reference, fit$groups)),
    terms = do.call(paste, c(unname(named_by), sep = ":")),
    estimate = without_nan(do.call(comparison$value, estimates)),
    slopes = lapply(do.call(comparison$slopes, estimates), rep_len, length(rows)),
    low = range$low, high = range$high,
    apply = function(x) {
      columns <- lapply(inputs, function(at) x[, at, drop = FALSE])
      without_nan(matrix(do.call(comparison$value, columns), nrow(x), length(rows)))
    }
  )
}

# As much of a view of the statistics themselves as their standard errors need.
statistics_view <- function(statistics) {
  list(
    inputs = list(seq_len(nrow(statistics))), estimate = statistics$estimate, slopes = list(1),
    apply = identity
  )
}
