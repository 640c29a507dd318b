#' Group means and gaps, with imputation uncertainty
#'
#' Estimates each group's mean outcome, and each group's gap to a reference
#' group, from records without race. The *dual-bootstrap* resamples the records
#' and redraws the race model; the *single-bootstrap* uses the same resamples
#' and holds the model fixed. Both are reported, so the difference is what the
#' imputation adds. Neither covers bias from a wrong race model or estimator.
#' [disparity-intervals] explains the resampling, the sandwich and the intervals, and
#' [disparity-models] the regressions behind `controls`, `family` and `exposure`.
#'
#' @section Selected records:
#' BISG takes the records to be a random sample of their areas, and borrowers or patients seldom
#' are. [disparity-selection] explains `shares`, `sorting`, and the check of every fit's make-up.
#' [disparity_sensitivity()] says how far a result could be off.
#'
#' @section Awkward data:
#' No record is dropped unasked. A missing or infinite outcome, control or weight, a negative
#' weight, and a missing cluster or stratum are errors that name the row. Records with a missing
#' subgroup value form a subgroup of their own. A group without probability mass in a subgroup gets
#' `NA`, with a warning; if in some replicates only, its interval comes from the others.
#'
#' A code for missing is an error too: a value that is labelled "Refused" or the like, or one such
#' as 8888 or -9 that lies far from the rest. So is money that is typed as text. `I(x)` says that
#' the values of `x` are real. Dates among the controls count in days, and numbers such as 202211 in
#' their periods.
#'
#' @param formula Formula: `y ~ 1`, `y ~ state + year` for estimates within subgroups, or
#'   `cbind(y1, y2) ~ 1` for several outcomes. A logical outcome counts as 0 or 1, a haven-labelled
#'   one as its numbers, and a factor or text gives each level's share. To adjust for a variable,
#'   use `controls`.
#' @param data Data frame of records; a lazy table of dbplyr or arrow ([large-data]); or a design
#'   from `survey::svrepdesign()` or `survey::as.svrepdesign()`.
#' @param race A race model: [race_bisg()], [race_logit()], [race_forest()],
#'   [race_learner()] or [race_fixed()].
#' @param estimator String or estimator. **Use `"within"`** ([estimator_within()]), or
#'   [estimator_known()] if some races are known. `"weighted"` is the mean weighted by each group's
#'   probability, and understates gaps when race itself matters. For `"threshold"` and `"ols"` see
#'   [estimator_threshold()], for `"linear"` [disparity_bracket()], and for `"birdie"`
#'   [estimator_birdie()]. [estimator_function()] takes any statistic. `vignette("estimators")`
#'   compares them, and says which takes which option.
#' @param reference String: the group that the others are compared with; by default the race model's
#'   first, which for recorded race may be a rare one. `"rest"` compares each with everyone else:
#'   the other groups' means, adjusted if there are `controls`, averaged by their counts or
#'   exposure. `"all"` includes the group itself.
#' @param weights String naming a column of weights; a one-sided formula that computes them, such
#'   as `~ 1 / chance`; a numeric vector; or [replicate_weights()].
#' @param cluster,strata Strings naming columns, or one-sided formulas such as
#'   `~ substr(zip, 1, 3)`. Clusters are resampled whole, and strata separately. The clusters
#'   `~ a + b` are two-way, and `~ a:b` are the intersections.
#' @param method String: `"bootstrap"` or `"sandwich"`.
#' @param replicates Whole number of replicates; 0 gives point estimates only.
#' @param level Number: the intervals' confidence level.
#' @param interval String: `"centered"`, `"percentile"` or `"normal"`.
#' @param seed Whole number. `NULL` takes one from R's generator, so that [set.seed()] works.
#' @param threads Whole number of threads to use.
#' @param widen Logical: widen centered intervals for noise in the area table?
#' @param checkpoint String: a file from which an interrupted run can resume ([add_replicates()]).
#' @param controls One-sided formula, such as `~ score + ltv + factor(term)`, with factors
#'   and interactions as in `lm()`; or a character vector of columns. Text is a factor, and
#'   so is a haven-labelled column that has a label for every value.
#' @param combine Named list of groups to merge, such as `list(other = c("aian", "multiracial"))`. A
#'   merged group comes last, and its mean is its members' means averaged by their counts.
#' @param shares Named numeric vector: the known shares of some or all groups, before or after
#'   `combine`. Or `"estimate"`, to estimate them from the records.
#' @param subset Logical expression in the columns of `data`, or row numbers. `NA` counts as
#'   `FALSE`, with a message. `strata` and replicate weights keep the whole sample's design, as the
#'   survey package does. If race bears on who is in it, make it a subgroup instead.
#' @param missing String: `"error"`, or `"omit"` to estimate each outcome from the records that have
#'   it (blank text does not count) and every control.
#' @param family As in [stats::glm()]: `"binomial"`, `binomial("probit")`, `"poisson"`,
#'   `Gamma("log")` or `"gaussian"`. **Give it for a 0/1 outcome with `controls`.**
#' @param exposure String naming a column of person-time, or a one-sided formula such as
#'   `~ days / 365`. Means are then events per unit of it.
#' @param frequency String or formula: the records that each row stands for ([large-data]).
#' @param sorting Logical: should the within, ols and linear estimators correct for how race sorts
#'   people into subgroups, and into the records that are not omitted?
#' @param shared_slopes Logical: give small subgroups, such as dealers, the same slopes?
#' @return A `disparity` fit. See [disparity-methods] for getting results out of
#'   it, [summary.disparity()], [plot.disparity()] and [disparity_report()].
#' @examples
#' fit <- disparity(
#'   approved ~ 1, simulated_loans, race_bisg("surname", "zip"), "within", replicates = 200,
#'   seed = 1, combine = list(other = c("api", "aian", "multiracial"))
#' )
#' fit
#'
#' # Impact ratios after controls.
#' adjusted <- update(fit, controls = ~ product, family = "binomial")
#' as.data.frame(adjusted, what = "ratios")
#' @export
disparity <- function(formula, data, race, estimator = "weighted", reference = NULL,
                      weights = NULL, cluster = NULL, strata = NULL, method = "bootstrap",
                      replicates = 1000, level = 0.95, interval = "centered", seed = NULL,
                      threads = getOption("dualbootstrap.threads", 2L), widen = TRUE,
                      checkpoint = NULL, controls = NULL, combine = NULL, shares = NULL,
                      subset = NULL, missing = "error", family = NULL, exposure = NULL,
                      frequency = NULL, sorting = TRUE, shared_slopes = FALSE) {
  expressions <- call_expressions(
    substitute(data), substitute(subset), inherits(data, "svyrep.design")
  )
  settings <- list(
    formula = check_formula(formula, "y ~ 1"), race = check_race(race),
    estimator = as_estimator(estimator), method = check_choice(method, c("bootstrap", "sandwich")),
    level = check_fraction(level), interval = check_choice(interval, interval_kinds),
    sampling = sampling_plan(data, weights, cluster, strata, method, frequency),
    widen = check_flag(widen), seed = check_seed(seed), sorting = check_flag(sorting),
    missing = check_choice(missing, c("error", "omit")), shared_slopes = check_flag(shared_slopes)
  )
  replicates <- check_whole(replicates, 0, limits$replicates)
  threads <- check_whole(threads, 1)
  data <- records_of(fetched(data, settings, controls, exposure, substitute(subset)))
  frame <- sys.nframe()
  settings[c("controls", "family", "exposure", "subset")] <- list(
    check_controls(controls, formula, settings$estimator), check_family(family, settings$estimator),
    check_exposure(exposure, settings$estimator),
    chosen_subset(substitute(subset), data, parent.frame(), formula, frame)
  )
  settings <- with_groups(settings, data, combine, reference, shares)
  check_model_settings(settings)
  if (method == "sandwich") check_sandwich(settings)
  checkpoint <- open_checkpoint(checkpoint)
  # Counted rows may still be grouped by what they were counted by.
  if (is.null(frequency)) {
    warn_about_grouping(data, formula)
  } else {
    warn_about_row_summaries(list(formula, settings$controls, substitute(subset)))
  }
  fit <- run_disparity(settings, data, replicates, threads, checkpoint)
  fit$expressions <- expressions
  fit
}

# Adds the settings that depend on the race model's groups.
with_groups <- function(settings, data, combine, reference, shares) {
  rows <- nonempty_rows(settings, data)$rows
  settings$race <- in_rows(rows, settled_race(settings$race, take_rows(data, rows)))
  spelt <- function(x) as_spelt_in(x, settings$race$groups)
  if (is.list(combine)) combine <- lapply(combine, spelt)
  if (!is.null(names(shares))) names(shares) <- spelt(names(shares))
  combine <- check_combine(combine, settings$race$groups)
  plan <- group_plan(settings$race$groups, combine)
  c(settings, list(
    combine = combine, groups = plan$reported, shares = check_shares(shares, plan),
    reference = check_reference(spelt(reference), plan, settings$estimator)
  ))
}

run_disparity <- function(settings, data, replicates, threads, checkpoint = NULL) {
  # Under replicate weights, the replicates only redraw the race model.
  all_held <- has_replicate_weights(settings) && !has_redraws(settings)
  if (settings$method == "sandwich" || all_held) replicates <- 0L
  seed <- settings$seed %||% checkpoint$saved$seed
  if (replicates > 0 || settings$estimator$random) seed <- resolve_seed(seed)
  settings[c("seed", "retired")] <- list(seed, checkpoint$saved$retired %||% settings$retired)
  first_warnings({
    problem <- disparity_problem(settings, data, replicates)
    variance <- starting_variance(settings, problem, data)
    if (variance$kind == "analytic" && settings$interval == "percentile") {
      settings$interval <- "normal"
    }
    early <- noted_warnings(findings <- full_sample_findings(problem, settings))
    fit <- new_fit(settings, findings, variance)
    fit <- with_intervals(fit, problem, replicates, threads, checkpoint)
  })
  later <- noted_warnings({
    warn_about_omissions(settings, problem)
    warn_about_straight_line(settings, problem, fit$support)
  })
  warn_about_fit(fit)
  view <- comparison_view(fit, "means")
  fit$warned <- c(early, later, noted_warnings(warn_about_means(view, estimator_warnings(problem))))
  sealed_fit(fit, data)
}
