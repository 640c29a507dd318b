#' The records' make-up, and the allowance for misfit
#'
#' BISG's probabilities are those of an area's residents, and borrowers or patients are no fair
#' sample of those. Nor do real names fit the tables. So the within estimator estimates the records'
#' make-up, and its intervals allow for what is left (`vignette("trust")`). [estimator_known()]
#' needs neither.
#'
#' @section Estimated shares:
#' Each group's share of every area is multiplied by one factor, which maximises the likelihood of
#' the records' names given their places. White people count as two classes, by how far their
#' surnames are shared with Black people, since that differs by region. AIAN and multiracial people
#' have few names of their own, and keep a factor of 1. The other factors' logarithms have a
#' standard normal prior, against which the file counts for at most 1,000 records. The probabilities
#' are then raked to the mean posterior. It needs [race_bisg()], but no places. It is weakest with
#' surnames alone in a file that is mostly minority. Prefer shares from a count or a survey.
#'
#' @section Misfit:
#' A *shift* is the change in a result when one assumption is off by its usual amount, for one group
#' other than the White (or else the largest) one:
#'
#' | Shift | Size |
#' |---|---|
#' | Scale | The group's gap grows by 19% |
#' | Names | It moves by 0.62 times what surnames say of the outcome beyond race and place |
#' | Make-up | The log odds of its estimated share rise by 0.2, and their sampling error |
#'
#' What surnames say is the root of the mean product of the residuals of records that share a
#' surname but no cluster; a surname counts for at most a hundredth of a large file. It is near zero
#' for a decision that is blind to names, so large files still find small gaps. For AIAN and
#' multiracial shares, 0.85 takes the place of 0.2. The sizes were fitted to 13 files of real
#' people. A share that is neither estimated nor given, as with [race_fixed()], has 0.38, in counts
#' and shares alone.
#'
#' Squared shifts add to the variance of every result: in `std.error`, `vcov()`, p-values and the
#' default limits, but not in [replicates()], the single error or percentile limits. Subgroups share
#' them, so they largely cancel in a contrast. **More records do not shrink them.** Known races do.
#' `estimator_within(misfit = FALSE)` leaves only the make-up's sampling error, and lifts the cap of
#' 1,000 records. No other estimator has the allowance.
#'
#' @section Subgroups and omissions:
#' If a subgroup's records have other names than their neighbours, race sorts people into it. So the
#' estimators that regress on names multiply each subgroup's probabilities by a factor for each
#' group, fitted to that in each replicate, and likewise for the records that `missing = "omit"`
#' keeps. Shares and counts are corrected too, so need not add up over the subgroups. The weighted
#' and threshold estimators are not, nor is BIRDiE with `given`. A `subset` gets its own make-up.
#'
#' Subgroups that are places, or a trained race model's predictors, are left as they are. Areas with
#' one record say nothing, so a sparse file is corrected only in part. A race model without areas is
#' taken as one area, or as the estimator's `cells`. **If its probabilities already know the
#' subgroup**, as those of [race_fixed()] may know a state, give those places as its `geo`, or set
#' `sorting = FALSE`, which is also faster. A large correction of such a model gets a warning.
#'
#' @section Known shares:
#' `shares` multiplies each group's probabilities by one factor, and rescales each record's, until
#' their weighted means are those shares. Groups that it does not name keep their relative odds. If
#' it names all, they must sum to 1 within 0.02. Each replicate is raked anew, and the shares count
#' as exact. They describe all the records after `subset`, including any with omitted values.
#'
#' @references Raking is from Deming, W. E. and Stephan, F. F. (1940). On a least squares adjustment
#'   of a sampled frequency table when the expected marginal totals are known. *Annals of
#'   Mathematical Statistics* 11, 427-444. The correction for sorting, the estimated shares and the
#'   shifts are this package's own.
#' @examples
#' race <- race_bisg("surname", "zip")
#' fit <- disparity(approved ~ I(rate > 6.5), simulated_loans, race, replicates = 0)
#' head(coef(fit, "shares"), 3)
#' head(coef(update(fit, sorting = FALSE), "shares"), 3)
#' @name disparity-selection
NULL
