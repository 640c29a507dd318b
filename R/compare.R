# What comparisons have in common. A comparison is a function of any number of one sample's
# statistics, and is what the argument `what` names. It gets its interval from theirs.
#
#   inputs    function(statistics, reference, groups): a list of equally long vectors of rows of
#             `statistics`, NA where the fit lacks one
#   value     a function of those inputs that works element by element
#   slopes    optional: likewise, a list of its derivatives; by default numerical
#   scale     a link of stats::make.link(), on which normal intervals are made
#   null      the value that means no disparity, if there is one
#   tested    optional: a simpler comparison of the first inputs, which is at its null just when
#             this one is
#   defined   optional: like `value`, whether it has a meaning; `needs` says when, in words
#   range     function(low, high): from lists of the inputs' bounds to the result's list(low, high)
#   rows      optional: like `inputs`, the rows that label it; by default the first input
#   limits_from   optional: function(view), a list of rows `at` and another `view`, whose default
#             limits on its own scale are theirs
#   for_rows  if it differs from row to row: function(at), the comparison for those rows alone
#   lacking   optional: function(fit), what to do if the fit lacks its inputs
#   unit      optional: "mean" or "difference" if it is in the outcome's units, or "share"
#   title     function(fit): what a table of it is called
#   axis      function(fit): what one value is called
new_comparison <- function(inputs, value, title, axis = title, slopes = numerical_slopes(value),
                           range = function(low, high) list(low = -Inf, high = Inf),
                           scale = "identity", null = NULL, tested = NULL, defined = NULL,
                           needs = NULL, rows = NULL, limits_from = NULL, lacking = NULL,
                           for_rows = NULL, unit = NULL) {
  scale <- stats::make.link(scale)
  # make.link() keeps the inverse of a logarithm above zero, which a ratio can reach.
  if (scale$name == "log") scale$linkinv <- exp
  structure(as.list(environment()), class = "disparity_comparison")
}

# The registry. Each is given the fit.
comparisons <- function() {
  list(
    means = compare_means, gaps = compare_gaps, ratios = compare_ratios,
    odds_ratios = compare_odds_ratios, standardized_gaps = compare_standardized_gaps,
    shares = compare_shares, counts = compare_counts, totals = compare_totals,
    coefficients = compare_coefficients, explained = compare_explained, excess = compare_excess
  )
}

as_comparison <- function(what, fit = NULL) {
  if (inherits(what, "disparity_comparison")) {
    return(what)
  }
  comparisons()[[check_choice(what, names(comparisons()))]](fit)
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

# The `inputs` that set each other group against the reference, in its outcome and subgroup.
against_reference <- function(statistics, reference, groups) {
  means <- mean_rows(statistics)
  if (!reference %in% groups) {
    return(list(own = means, base = part_rows(statistics, "rest", means)))
  }
  outcome <- match(statistics$outcome[means], unique(statistics$outcome))
  block <- as.double(outcome) * max(statistics$subgroup) + statistics$subgroup[means]
  bases <- which(statistics$group[means] == reference)
  base <- bases[match(block, block[bases])]
  own <- which(statistics$group[means] %in% setdiff(groups, reference) & !is.na(base))
  list(own = own, base = base[own])
}

# The unadjusted statistics that go with some means.
raw_rows <- function(statistics, rows) {
  if (!"raw" %in% statistics$part) {
    return(rows)
  }
  mapped_rows(statistics, c(mean = "raw", rest = "raw_rest"), rows)
}

offers <- function(fit, what) {
  inputs <- as_comparison(what, fit)$inputs(fit$statistics, fit$reference, fit$groups)
  length(inputs[[1]]) > 0 && !anyNA(inputs, recursive = TRUE)
}
