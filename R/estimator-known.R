#' Use the races that are known
#'
#' For records of which some have a self-reported race. Those remove the bias of both the race
#' model and the other estimators, and the probabilities only add precision. Filling in the
#' known races and imputing the rest does not do that, and neither does dropping the rest.
#'
#' @section Who reports:
#' The records cannot tell what decides whose race is known. Unless you say, the estimates are those
#' `"by race"`, and default intervals and p-values reach as far as those `"at random"` too. Standard
#' errors do not.
#'
#' * `"at random"`: it may depend on the outcome, the subgroup, the controls, `given` and the
#'   probabilities, **but not on race** given those. A record then counts toward each group by
#'   `q + (K / c) (A - q)`, where `K` marks a known race `A` and `c` is the chance of that.
#'   `c` comes from a logistic regression on the probabilities `p` and the controls, each also times
#'   the outcome. `q` is `p` updated by the outcome and controls, by a multinomial logit of the
#'   known races. The estimate is right if either model is (Robins et al., 1994).
#' * With `probability`, `c` is known, as in a two-phase sample, and `q` is `p`. Where the number
#'   drawn at one probability is what that implies, it is taken to have been fixed in advance.
#' * `"by race"`: it may depend on race, the outcome, the subgroup and the controls, **but not
#'   on name and place** given those. Each known record gets the weight `1 / c`, with `c`
#'   logistic in `A` and the controls, each also times the outcome, such that the known records
#'   reproduce everyone's totals of those terms with `p` for `A` (Kott and Chang,
#'   2010). Where both assumptions hold, this has up to twice the error.
#'
#' Each outcome and subgroup has its own model, refitted in every replicate. It adds the formula's
#' other outcomes (up to 20 columns of them) and `given`: **list there any variable that decides who
#' reports**. It has a step wherever the share of known races plainly changes with a column of
#' `given`, a control or, at random, the probabilities. An absorbed factor enters by each level's
#' share of known races. It does not cross the controls with race or with one another. An outcome
#' with up to six values, or a factor with up to 20 levels, enters by its levels; any other as a
#' slope for each group and a shared broken line. A normal prior, with a standard deviation of 2.5
#' at random and 1.5 by race, draws each group's coefficients toward the groups' mean. By race,
#' names may say little of who did not report in a small group. The replicates then draw on that
#' prior, and the group gets a wide interval and a note.
#'
#' The race model is not redrawn, unless `probability` is given. The estimate is right with the
#' probabilities as they are, so a redraw would add noise that it does not have.
#'
#' A group with no known member in a subgroup is `NA`, and one with under 30 gets a warning. So
#' do records that no known one resembles, since only the race model speaks for them.
#' [summary()][summary.disparity] compares those who reported with the others, and shows the bias
#' of the weighted and within estimators. `vignette("coverage")` measures all this.
#'
#' @section Labels:
#' Letter case, spaces and punctuation do not matter. A group may be given by its own name or by
#' a usual one, such as `"Black or African American"`, `"Hispanic or Latino"`,
#' `"White, non-Hispanic"` or `"Two or more races"`; `"Asian"` and
#' `"Native Hawaiian or Other Pacific Islander"` are both `"api"`, and a message says when
#' labels are merged like that. `NA`, blanks and answers such as
#' `"Declined"`, `"Refused"`, `"Unknown"` and `"Not provided"` are unknown. Any other label,
#' such as `"Other"`, is an error until `labels` says what it means, or `combine` makes a group of
#' that name. It also knows common origins such as `"Mexican"` and `"Filipino"`, and the CDC's codes
#' such as `"2106-3"`. Of several labels in one cell, such as `"White; Asian"`, any Hispanic one
#' decides, and otherwise two groups are multiracial. Middle Eastern and North African people are
#' White, as in the Census tables. HMDA's numbers, which are those from 2004 on, are read with
#' `labels = "hmda"`, or if the column's name (`applicant_race_1`) or its detailed codes show what
#' they are.
#'
#' The Census groups count Hispanic people of any race as Hispanic, so give any separate column as
#' `ethnicity`. A race without an ethnicity could still be a Hispanic person's, so that record is
#' unknown. If far fewer known records are Hispanic than their names suggest, that is an error.
#'
#' @param column String: the column of self-reported race, as text, a factor, codes or
#'   haven-labelled values.
#' @param reporting String: `"at random"` or `"by race"`; or `NULL` if you do not know which.
#' @param probability String: for a designed sample, the column of each record's chance of
#'   having been selected. It may be `NA` for those that were not.
#' @param labels Named character vector: the group that each of your labels means, or `NA` for
#'   unknown, as in `c("B" = "black", "Declined" = NA)`.
#' @param given One-sided formula, or a character vector of columns: what else predicts who reports,
#'   such as `~ age + channel`. Unlike `controls`, these do not adjust the means.
#' @param ethnicity String: a column of Hispanic origin, as logical values, yes and no, usual
#'   labels, or HMDA's or the CDC's codes.
#' @return An estimator for [disparity()].
#' @references Kott, P. S. and Chang, T. (2010). Using calibration weighting to adjust for
#'   nonignorable unit nonresponse. *Journal of the American Statistical Association* 105,
#'   1265-1275.
#'
#'   Robins, J. M., Rotnitzky, A. and Zhao, L. P. (1994). Estimation of regression coefficients
#'   when some regressors are not always observed. *Journal of the American Statistical
#'   Association* 89, 846-866.
#' @seealso [plan_study()], for how many races to collect.
#' @examples
#' loans <- simulated_loans
#' loans$race[c(TRUE, FALSE)] <- NA
#' fit <- disparity(
#'   approved ~ 1, loans, race_bisg("surname", "zip"), estimator_known("race"), replicates = 100,
#'   seed = 1, combine = list(other = c("api", "aian", "multiracial"))
#' )
#' summary(fit)
#' @export
estimator_known <- function(column, reporting = NULL, probability = NULL, labels = NULL,
                            given = NULL, ethnicity = NULL) {
  check_string(column)
  if (!is.null(ethnicity)) check_string(ethnicity)
  either <- is.null(reporting) && is.null(probability)
  reporting <- reporting %||% if (either) "by race" else "at random"
  label <- paste("reported", check_choice(reporting, c("at random", "by race")))
  if (either) label <- paste(label, "or at random")
  if (!is.null(probability)) {
    if (reporting == "by race" || !is.null(given)) {
      abort(
        "With {.arg probability} the chances are known.",
        "Leave out {.arg reporting} and {.arg given}."
      )
    }
    label <- paste("sampled with the chances in", check_string(probability))
  }
  can <- c(
    "memberships", "outcomes apart", "any race model", "held race model"[is.null(probability)],
    "draw"[reporting == "by race"]
  )
  new_estimator(
    "estimator_known", paste("known race in", toString(c(column, ethnicity, label))), can,
    column = column, ethnicity = ethnicity,
    reporting = reporting, probability = probability, labels = check_labels(labels),
    given = check_predictors(given, column), either = either,
    account = known_account(reporting, probability, either)
  )
}

known_account <- function(reporting, probability, either) {
  self_report <- "The races that were reported are right."
  if (reporting == "by race") {
    return(c(
      "Records of known race were weighted to stand for all, by calibration on the probabilities
       (Kott and Chang, 2010).", self_report,
      paste(
        "Given race, the outcome and the other variables, name and place do not decide who",
        "reports.",
        if (either) "Or else, given name and place, race does not: the intervals allow for either."
      )
    ))
  }
  c(
    "Known races were combined with the probabilities by augmented inverse-probability weighting
     (Robins et al., 1994).", self_report,
    if (is.null(probability)) {
      "Given name, place, the outcome and the other variables, race does not decide who reports."
    } else {
      "Each record's chance of having its race collected is as given."
    }
  )
}

check_predictors <- function(given, column) {
  given <- as_terms(given)
  if (!is.null(given) && (!is_one_sided(given) || any(c(".", column) %in% all.vars(given)))) {
    abort(
      "{.arg given} must be a formula with one side, without a dot or the column of race.",
      "For example, {.code given = ~ age + channel}."
    )
  }
  given
}

#' @rawNamespace S3method(bind_estimator, estimator_known, bind_known)
bind_known <- function(estimator, problem, data) {
  records <- problem$records
  group <- for_all_blocks(problem, "group", reported_groups(
    data, estimator$column, problem$groups, estimator$labels, ethnicity = estimator[["ethnicity"]]
  ))
  used <- counted_rows(records)
  if (!any(group[used] > 0)) {
    abort(
      "The column {.val {estimator$column}} has no known race among the records that are used.",
      "Check {.arg labels}, or use another {.arg estimator}."
    )
  }
  model <- function(by_race) known_model(estimator, problem, data, group, by_race)
  bound <- model(estimator$reporting == "by race")
  counts <- known_counts(bound, records, used)
  inform_about_prior(bound, problem, counts)
  diagnostics <- list(
    warnings = known_warnings(bound, problem, used, counts), overview = known_overview
  )
  others <- list(weighted = list(kind = "weighted"), within = within_places(problem))
  c(bound, list(
    diagnostics = diagnostics, comparators = others, ethnicity = estimator[["ethnicity"]],
    known = c(rowsum(counts[-1, , drop = FALSE], problem$groups$target)),
    alternative = if (isTRUE(estimator[["either"]])) {
      c(model(FALSE), cause = "either way of reporting")
    },
    fingerprint = c(group) + (bound[["chance"]] %||% 0)
  ))
}

# A bound estimator, fitted to the full sample.
known_model <- function(estimator, problem, data, group, by_race) {
  records <- problem$records
  used <- counted_rows(records)
  model <- if (is.null(estimator$probability)) {
    given <- for_all_blocks(problem, "given", predictor_columns(estimator$given, data))
    reporting_terms(problem, used, group > 0, given, by_race)
  } else {
    chances <- designed_chances(data, estimator$probability, group, used)
    c(list(terms = rep(list(no_terms), records$subgroups)), chances)
  }
  problem$estimator <- c(model, list(
    kind = "known", group = group, by_race = by_race, prior_sd = if (by_race) 1.5 else 2.5,
    unit = typical_weights(records), seed = problem$seed %||% 0, lanes = problem$lanes,
    sizes = known_rate_sizes
  ))
  fit <- .Call(C_fit_known, problem)
  if (named_events(fit)[["unconverged"]] > 0) {
    warn("unconverged",
      "The model of who reports race did not converge.", "Merge small groups or subgroups."
    )
  }
  c(problem$estimator, fit[c("start", "first_posterior", "covariances", "reached", "prior_left")])
}
