#' Group means and gaps, with imputation uncertainty
#'
#' Estimates each group's mean outcome, and its gap to a reference group, from records without race.
#' Intervals come from the *dual-bootstrap*, which resamples the records and redraws the race model;
#' the *single-bootstrap* holds that fixed ([disparity-intervals]). By default they also allow for
#' how far such estimates miss on real people ([disparity-selection]).
#'
#' @section The default estimator:
#' | `race` | `estimator` |
#' |---|---|
#' | [race_bisg()] | `"within"`, with the records' make-up estimated |
#' | A trained model with predictors made from surnames | `"within"`, given the other predictors |
#' | Any other trained model | `"weighted"`: nothing else identifies a gap |
#' | [race_fixed()] probabilities | `"within"`, in the places that its `geo` names |
#' | Known race | The plain statistic |
#'
#' With the sandwich it is `"weighted"`. If the names cannot tell the groups apart, the call stops.
#'
#' @section Awkward data:
#' No record is dropped unasked. A missing or infinite outcome, control or weight, a negative
#' weight, and a missing cluster or stratum are errors that name the row. So are money that is typed
#' as text, and a code for missing: a value that is labelled "Refused" or the like, or one such as
#' 8888 or -9 that lies far from the rest. `I(x)` says that the values of `x` are real.
#'
#' A missing subgroup value makes a subgroup of its own. A group without probability mass in a
#' subgroup gets `NA`, with a warning; if in some replicates only, its interval is from the others.
#'
#' @param formula Formula: `y ~ 1`, `y ~ state + year` for subgroups (to adjust, use `controls`), or
#'   `cbind(y1, y2) ~ 1` for several outcomes. A logical outcome counts as 0 or 1, a haven-labelled
#'   one as its numbers, and a factor or text gives each level's share.
#' @param data Data frame of records; a lazy table of dbplyr or arrow ([large-data]); or a design
#'   from `survey::svrepdesign()` or `survey::as.svrepdesign()`.
#' @param race A race model: [race_bisg()], [race_logit()], [race_forest()], [race_learner()] or
#'   [race_fixed()].
#' @param estimator `NULL`, a string or an estimator: `"within"` ([estimator_within()]);
#'   `"weighted"`, the paper's mean weighted by each group's probability, which understates gaps
#'   when race itself matters; `"threshold"` or `"ols"` ([estimator_threshold()]); `"linear"`
#'   ([disparity_bracket()]); `"birdie"` ([estimator_birdie()]); [estimator_known()], if some races
#'   are known; or [estimator_function()], for any statistic. See `vignette("estimators")`.
#' @param reference String: the group that the others are compared with; by default the race model's
#'   first, which for recorded race may be a rare one. `"rest"` is the other groups' means, after
#'   any `controls`, averaged by their counts or exposure. `"all"` includes the group itself.
#' @param weights String naming a column; a one-sided formula such as `~ 1 / chance`; a numeric
#'   vector; or [replicate_weights()].
#' @param cluster,strata Strings naming columns, or one-sided formulas such as
#'   `~ substr(zip, 1, 3)`. Clusters are resampled whole, and strata separately; those of one unit
#'   are merged. The clusters `~ a + b` are two-way, and `~ a:b` are the intersections.
#' @param method String: `"bootstrap"` or `"sandwich"`.
#' @param replicates Whole number of replicates; 0 gives point estimates only.
#' @param level Number: the intervals' confidence level.
#' @param interval String: `"centered"`, `"percentile"` or `"normal"`.
#' @param seed Whole number. `NULL` takes one from R's generator, so that [set.seed()] works.
#' @param threads Whole number of threads to use.
#' @param widen Logical: widen the weighted or threshold estimator's centered intervals for noise in
#'   the area table? The others correct for that.
#' @param checkpoint String: a file from which an interrupted run can resume ([add_replicates()]).
#' @param controls One-sided formula as in `lm()`, such as `~ score + factor(term)`, or a character
#'   vector of columns ([disparity-models]). Text is a factor, as is a haven-labelled column with a
#'   label for every value. Dates count in days, and numbers such as 202211 in their periods.
#' @param combine Named list of groups to merge, such as `list(other = c("aian", "multiracial"))`. A
#'   merged group comes last, and its mean is its members' means averaged by their counts.
#' @param shares Named numeric vector: the known shares of some or all groups, before or after
#'   `combine`. Or `"estimate"`, from the names, which the within estimator does unasked; or
#'   `"areas"`, which takes the records for a fair sample of their areas.
#' @param subset Logical expression in the columns of `data`, or row numbers. `NA` counts as
#'   `FALSE`, with a message. `strata` and replicate weights keep the whole sample's design.
#' @param missing String: `"error"`, or `"omit"` to estimate each outcome from the records that have
#'   it (blank text does not count) and every control.
#' @param family As in [stats::glm()]: `"binomial"`, `binomial("probit")`, `"poisson"`,
#'   `Gamma("log")` or `"gaussian"`. By default it follows the outcome ([disparity-models]).
#' @param exposure String naming a column of person-time, or a one-sided formula such as
#'   `~ days / 365`. Means are then events per unit of it.
#' @param frequency String or formula: the records that each row stands for ([large-data]).
#' @param sorting Logical: should the within, ols, linear and BIRDiE estimators correct for how race
#'   sorts people into subgroups, and into the records that are not omitted?
#' @param shared_slopes Logical: give small subgroups, such as dealers, the same slopes?
#' @return A `disparity` fit: see [disparity-methods], [summary.disparity()], [plot.disparity()] and
#'   [disparity_report()].
#' @examples
#' disparity(
#'   approved ~ 1, simulated_loans, race_bisg("surname", "zip"), replicates = 200, seed = 1,
#'   combine = list(other = c("api", "aian", "multiracial"))
#' )
#' @export
disparity <- function(formula, data, race, estimator = NULL, reference = NULL,
                      weights = NULL, cluster = NULL, strata = NULL, method = "bootstrap",
                      replicates = 1000, level = 0.95, interval = "centered", seed = NULL,
                      threads = getOption("dualbootstrap.threads", 2L), widen = TRUE,
                      checkpoint = NULL, controls = NULL, combine = NULL, shares = NULL,
                      subset = NULL, missing = "error", family = NULL, exposure = NULL,
                      frequency = NULL, sorting = TRUE, shared_slopes = FALSE) {
  expressions <- c(
    call_expressions(environment(), c("data", "subset", "race", "weights")),
    survey = inherits(data, "svyrep.design")
  )
  settings <- checked_settings(environment(), data)
  replicates <- check_whole(replicates, 0, limits$replicates)
  threads <- check_whole(threads, 1)
  subset <- substitute(subset)
  data <- records_of(fetched(data, settings, subset))
  frame <- sys.nframe()
  notes <- noting({
    chosen <- chosen_subset(subset, data, parent.frame(), formula, frame)
    settings <- with_groups(settings, data, chosen)
    # Counted rows may still be grouped by what they were counted by.
    if (is.null(frequency)) {
      warn_about_grouping(data, formula)
    } else {
      warn_about_row_summaries(list(formula, settings$controls, subset))
    }
  })
  fit <- run_disparity(settings, data, replicates, threads, open_checkpoint(checkpoint), notes)
  with_expressions(fit, expressions)
}

# From a specification to its fit, by way of the problem and the estimates.
run_disparity <- function(settings, data, replicates, threads, checkpoint = NULL,
                          notes = new_notes()) {
  method <- variance_method(settings)
  # With an analytic variance for the records, replicates only redraw the race model.
  is_analytic <- can(method, "analytic")
  if (!can(method, "replicates") || (is_analytic && !has_redraws(settings))) replicates <- 0L
  if (is_analytic && settings$interval == "percentile") settings$interval <- "normal"
  seed <- settings$seed %||% checkpoint$saved$seed
  is_random <- replicates > 0 || settings$estimator$random || statistic_of(settings)$random
  settings["seed"] <- list(if (is_random) resolve_seed(seed) else seed)
  notes <- noting(earlier = notes, {
    estimates <- full_sample_estimates(settings, data, replicates)
    fit <- new_fit(settings, findings(estimates, settings), method$start(settings, estimates, data))
    fit <- with_intervals(fit, estimates, replicates, threads, checkpoint)
    check_assumptions(fit, estimates)
    check_results(fit)
  })
  fit$labels <- column_labels(settings, data)
  sealed_fit(replace(fit, "notes", list(notes)), data)
}
