#' Controls, regressions and rates
#'
#' `controls` in [disparity()] regresses the outcome on the groups and the controls, as
#' [stats::glm()] would, with the estimator's [memberships()] in place of known race. It inherits
#' the estimator's bias, so the weighted one can find a gap where there is none
#' (`vignette("coverage")`).
#'
#' @section Families:
#' An outcome of two values has a logistic model and one of more levels a multinomial one, since a
#' straight line through either can accuse a race-blind decision. Any other has a linear one. A
#' `family` is for all the outcomes: `"poisson"` suits counts and any amount from zero, and gives
#' risk ratios for a 0/1 outcome; `Gamma("log")` suits amounts above zero. No interval rests on the
#' family's own variance.
#'
#' A multinomial model, which `"binomial"` gives too, has coefficients against the first level that
#' occurs, and marginal odds ratios. It takes no probit link, `shared_slopes` or absorbed factor,
#' and is refitted in each replicate. The linear estimator and `method = "sandwich"` take only the
#' linear model, whose rates can lie outside 0 to 1, and the sandwich gives only its means.
#'
#' A group's mean is its *predictive margin*: the mean prediction for all the records, as if each
#' were of that group. So gaps are average marginal effects. Under a logit, `"odds_ratios"` to a
#' named reference are the exponentials of the groups' coefficients. Other odds ratios are those of
#' the margins, lie nearer to 1, and are titled *marginal*.
#'
#' Each outcome and subgroup has its own model and margins. With `shared_slopes` the subgroups
#' differ only in their groups' intercepts, and all margins are over all the records, so that
#' subgroups can be compared too. Groups always share their slopes, so this is not direct
#' standardisation.
#'
#' @section Bends:
#' A numeric control becomes a natural spline if a straight line fails Hosmer and Lemeshow's test at
#' the level 0.001, on all the records and without race. The spline has 4 degrees of freedom, and
#' then 8 or 16 while it still misfits, unless that would separate the outcome. Replicates keep its
#' knots. `I(x)` stays straight. Controls are not crossed unless you write `a * b`.
#'
#' @section Exposure:
#' With `exposure`, a group's rate is its total of the outcome over its total exposure, with
#' Poisson's limits, widened for any overdispersion. With `controls` too, the model is Poisson's,
#' with the exposure's logarithm as its offset. `family = Gamma("log")` counts each record's own
#' rate equally, and so agrees with the totals only if the outcome is in proportion to the exposure;
#' any difference is in the `(remainder)` below. `"counts"` are still of records, and `"totals"` are
#' of events.
#'
#' @section Coefficients:
#' `what = "coefficients"` has the intercept, each group against the reference (for `"rest"` or
#' `"all"`, the race model's first group), and each column of the controls, under `glm()`'s name in
#' a last column `control`. An ordered factor is taken as unordered, and a redundant column has
#' `NA`. With `exponentiate`, `tidy()` gives odds or rate ratios, with standard errors on the link's
#' scale. `modelsummary::modelsummary(fit, what = "coefficients")` makes a table.
#'
#' A group that has no events, or that names barely identify, may get an infinite coefficient or
#' limit, and a margin at the end of the range. It is counted in the largest group while the slopes
#' are fitted, so that it cannot disturb the others.
#'
#' @section What explains a gap:
#' `what = "explained"` splits the raw gap less the adjusted one among the terms of `controls`. A
#' term explains its slopes times the distance between the two groups' means of its columns (the
#' pooled Oaxaca-Blinder split). Under another link, that is multiplied by the mean slope of the
#' inverse link, as everyone's linear predictor moves from the reference's mean to the group's. The
#' row `(remainder)` is left because the groups' controls also differ in spread. The split does not
#' show that a control is a cause, or a fair one, and between nested factors it is arbitrary.
#'
#' @section Factors with many levels:
#' A factor with over 30 levels, such as a dealer, is *absorbed* unless it is in an interaction:
#' each level has an effect, but shows no coefficient, and there is no intercept. There may be
#' several, of any size. Levels whose outcome is always 0, or always 1 under a binomial family, are
#' set aside and counted.
#'
#' Under a binomial family, small levels bias the coefficients away from zero, so with under 20
#' records to a level they are withheld. Imputed race would add a bias of its own, since a record's
#' memberships help to fit its level's effect. Above 200 levels, that is taken out.
#'
#' @section What is refused:
#' A term is an error if it is constant or collinear, if race determines it, or if it *separates*
#' the outcome, by predicting it perfectly in some records. If that holds in some subgroups only, it
#' is a warning. Columns that are redundant only in part, as with nested factors, are left out.
#' Replicates that separate or fail are counted, and a coefficient's interval comes from the others.
#'
#' @references
#' Gelbach, J. B. (2016). When do covariates matter? And which ones, and how much? *Journal of Labor
#' Economics* 34, 509-543. (For splitting the raw gap less the adjusted one.)
#'
#' Graubard, B. I. and Korn, E. L. (1999). Predictive margins with survey data. *Biometrics* 55,
#' 652-659.
#' @examples
#' race <- race_bisg("surname", "zip")
#' fit <- disparity(
#'   approved ~ 1, simulated_loans, race, controls = ~ product + rate, replicates = 200, seed = 1,
#'   combine = list(other = c("api", "aian", "multiracial"))
#' )
#' tidy(fit, "coefficients", exponentiate = TRUE)[c("term", "estimate", "conf.low", "conf.high")]
#' plot(fit, "explained")
#' @name disparity-models
NULL
