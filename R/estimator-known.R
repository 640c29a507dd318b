#' Use the races that are known
#'
#' For records of which some have a self-reported race. Those remove the bias of both the race model
#' and the other estimators, as neither imputing the rest nor dropping them does. The probabilities
#' only add precision, so they are not redrawn unless `probability` is given.
#'
#' @section Who reports:
#' The records cannot tell what decides whose race is known. Unless you say, the estimates and
#' standard errors are those `"by race"`, and default intervals and p-values reach as far as those
#' `"at random"` too. Either way it may depend on the outcome, subgroup, controls and `given`.
#'
#' * `"at random"`: also on the probabilities `p`, **but not on race** given those. A record counts
#'   toward each group by `q + (K / c) (A - q)`, where `K` marks a known race `A`. Its chance `c` is
#'   logistic in `p` and the controls, each also times the outcome. `q` is `p` updated by the
#'   outcome and controls, by a multinomial logit of the known races. The estimate is right if
#'   either model is (Robins et al., 1994).
#' * `"by race"`: also on race, **but not on name and place** given those. A known record gets the
#'   weight `1 / c`, with `c` logistic in `A` and the controls, each also times the outcome, such
#'   that the known records reproduce everyone's totals of those terms with `p` for `A` (Kott and
#'   Chang, 2010). Where both assumptions hold, this has up to twice the error.
#' * With `probability`, `c` is known, as in a two-phase sample, and `q` is `p`. Where the number
#'   drawn at one probability is what that implies, it is taken to have been fixed in advance.
#'
#' Each outcome and subgroup has its own model, refitted in every replicate. It adds the formula's
#' other outcomes (up to 20 columns) and `given`: **list there any variable that decides who
#' reports**. It has a step wherever the share of known races plainly changes with `given`, a
#' control or, at random, `p`. An absorbed factor enters by each level's share of known races.
#' Controls are not crossed with race or one another. An outcome with up to six values, or a factor
#' with up to 20 levels, enters by its levels; any other as a slope for each group and a shared
#' broken line. A normal prior, with a standard deviation of 2.5 at random and 1.5 by race, draws
#' each group's coefficients toward their mean. By race, replicates draw on it where names say
#' little of who did not report, so a small group may get a wide interval and a note.
#'
#' A group with no known member in a subgroup is `NA`. One with under 30 gets a warning, as do
#' records that no known one resembles. [summary.disparity()] compares those who reported with the
#' others, and shows other estimators' bias. `vignette("coverage")` measures all this.
#'
#' @section Labels:
#' Letter case, spaces and punctuation do not matter. A group may have its own name, a usual one
#' (`"Black or African American"`, `"White, non-Hispanic"`, `"Two or more races"`), a common origin
#' (`"Mexican"`, `"Filipino"`) or a CDC code (`"2106-3"`). Asian and Pacific Islander people are
#' both `"api"`, with a message, and Middle Eastern and North African people are White, as in the
#' Census tables. Of several labels in one cell, such as `"White; Asian"`, any Hispanic one decides,
#' and otherwise two groups are multiracial. HMDA's numbers from 2004 on are read with
#' `labels = "hmda"`, or if the column's name (`applicant_race_1`) or its detailed codes show what
#' they are. `NA`, blanks and answers such as `"Declined"` or `"Not provided"` are unknown. Any
#' other label, such as `"Other"`, is an error until `labels` or `combine` gives it a group.
#'
#' Hispanic people of any race are Hispanic, so give any separate column as `ethnicity`. A record
#' with a race but no ethnicity could still be Hispanic, and is unknown. If far fewer known records
#' are Hispanic than their names suggest, that is an error.
#'
#' @param column String: the column of self-reported race, as text, a factor, codes or
#'   haven-labelled values.
#' @param reporting String: `"at random"` or `"by race"`; or `NULL` if you do not know which.
#' @param probability String: for a designed sample, the column of each record's chance of having
#'   been selected. It may be `NA` for those that were not.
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
#'   Robins, J. M., Rotnitzky, A. and Zhao, L. P. (1994). Estimation of regression coefficients when
#'   some regressors are not always observed. *Journal of the American Statistical Association* 89,
#'   846-866.
#' @seealso [plan_study()], for how many races to collect.
#' @examples
#' loans <- transform(simulated_loans, race = replace(race, c(TRUE, FALSE), NA))
#' race <- race_bisg("surname", "zip")
#' summary(disparity(approved ~ 1, loans, race, estimator_known("race"), replicates = 100))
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
    column = column, ethnicity = ethnicity, reporting = reporting, probability = probability,
    labels = check_labels(labels), given = check_predictors(given, "given", column),
    either = either, account = known_account(reporting, probability, either)
  )
}

known_account <- function(reporting, probability, either) {
  method <- c(
    "by race" = "Records of known race were weighted to stand for all, by calibration on the
                 probabilities (Kott and Chang, 2010).",
    "at random" = "Known races were combined with the probabilities by augmented inverse-probability
                   weighting (Robins et al., 1994)."
  )
  assumed <- if (!is.null(probability)) {
    "Each record's chance of having its race collected is as given."
  } else if (reporting == "at random") {
    "Given name, place, the outcome and the other variables, race does not decide who reports."
  } else {
    "Given race, the outcome and the other variables, name and place do not decide who reports."
  }
  or <- "Or else, given name and place, race does not: the intervals allow for either."
  if (either) assumed <- paste(assumed, or)
  c(method[[reporting]], "The races that were reported are right.", assumed)
}

# NULL, or a formula with one side that has none of the `sources` of race.
check_predictors <- function(x, arg, sources) {
  x <- as_terms(x)
  if (!is.null(x) && (!is_one_sided(x) || "." %in% all.vars(x))) {
    abort("{.arg {arg}} must list columns, as {.code ~ age + channel} does.")
  }
  taken <- intersect(all.vars(x), sources)
  if (length(taken) > 0) {
    abort("{.arg {arg}} has {.val {taken}}, which race is imputed from.", "Leave it out.")
  }
  x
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
  # Outcomes that are observed in the same records share whatever does not depend on them.
  problem$alike <- for_all_blocks(problem, rlang::hash(problem$observed), new.env())
  model <- function(by_race) known_model(estimator, problem, data, group, used, by_race)
  bound <- model(estimator$reporting == "by race")
  cell <- group[used] + 1L + (records$groups + 1L) * (subgroup_of(records, used) - 1L)
  counts <- matrix(tabulate(cell, (records$groups + 1) * records$subgroups), records$groups + 1)
  inform_about_prior(bound, problem, counts)
  warnings <- known_warnings(bound, problem, used, counts)
  within <- made_once(problem$alike, "within", within_places(problem))
  other <- if (isTRUE(estimator[["either"]])) c(model(FALSE), cause = "either way of reporting")
  c(bound, list(
    diagnostics = list(warnings = warnings, overview = known_overview), alternative = other,
    comparators = list(weighted = list(kind = "weighted"), within = within),
    known = c(rowsum(counts[-1, , drop = FALSE], problem$groups$target)),
    ethnicity = estimator[["ethnicity"]], fingerprint = c(group) + (bound[["chance"]] %||% 0)
  ))
}

# A bound estimator, fitted to the full sample.
known_model <- function(estimator, problem, data, group, used, by_race) {
  records <- problem$records
  model <- if (is.null(estimator$probability)) {
    given <- estimator$given
    if (!is.null(given)) given <- for_all_blocks(problem, "given", predictor_columns(given, data))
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
