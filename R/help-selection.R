#' Records that are no fair sample of their areas
#'
#' BISG's probabilities are those of an area's residents. Where some groups apply, enrol or fall in
#' a credit band more often than their neighbours, the probabilities are wrong for the records.
#' Counts are then off, and so are the gaps of the within, ols, linear and BIRDiE estimators, by an
#' amount that no interval shows. `vignette("trust")` measures the remedies below.
#' [estimator_known()] needs none of them.
#'
#' @section Subgroups and omissions:
#' The rest of the file shows how race sorts people into a subgroup: whether its records have other
#' names than their neighbours in the same areas. So the within, ols and linear estimators multiply
#' each subgroup's probabilities by a factor for each group, fitted to that. With `missing = "omit"`
#' they do the same for the records that remain. Shares and counts use the corrected probabilities,
#' and need not add up over the subgroups to those of the whole. Each replicate fits the factors
#' anew.
#'
#' Subgroups that are places are left as they are. So is one that a trained race model has as a
#' predictor. Areas with one record say nothing, so a sparse file is corrected only in part. A race
#' model without areas is taken as one area, or as the estimator's `cells`. **If its probabilities
#' already know the subgroup**, as those of [race_fixed()] may know a state, give those places as
#' `cells`, or set `sorting = FALSE`; a large correction of such a model gets a warning.
#' `sorting = FALSE` is also faster.
#'
#' The weighted and threshold estimators stay as the paper has them, and BIRDiE has `given`
#' ([estimator_birdie()]). A `subset` is those rows alone, with nothing to compare them with.
#'
#' @section Known shares:
#' `shares` multiplies each group's probabilities by one factor, and rescales each record's, until
#' their weighted means are those shares. Groups that it does not name keep their relative odds. If
#' it names all, they must sum to 1 within 0.02. Each replicate is raked anew, and the shares count
#' as exact. They describe all the records after `subset`, including any with omitted values.
#'
#' @section Estimated shares:
#' `shares = "estimate"` finds those factors from pairs of records in one region: a county, a ZIP
#' code's first three digits, or what other codes have before a dash. It asks how likely each pair
#' is to have its own names and not each other's, in which a region's peculiar names cancel. Its
#' error is in the intervals. Groups that names barely identify keep their odds against the largest.
#' It uses up to 200,000 records, chosen and paired whatever the seed and the order of the rows.
#'
#' On real names it removes about half of the error, so **prefer shares from a count or a survey**.
#' It is refused without [race_bisg()] and its areas; with under 20 areas in effect, or ones too
#' alike to tell; and where the noise in a surveyed area table would pass for selection.
#'
#' @section The check:
#' Every fit without `shares` or known races makes that estimate from up to 30,000 records. If a
#' group's odds are off by a factor of 1.3 and by three standard errors, beyond what a table's noise
#' explains, the printout gives both shares. Silence is no proof: in under some 20,000 records, or
#' with a surveyed table, only gross selection is seen.
#'
#' @references Raking is from Deming, W. E. and Stephan, F. F. (1940). On a least squares adjustment
#'   of a sampled frequency table when the expected marginal totals are known. *Annals of
#'   Mathematical Statistics* 11, 427-444. The correction for sorting and the estimate from pairs
#'   are this package's own.
#' @examples
#' race <- race_bisg("surname", "zip", resample_names = FALSE)
#' fit <- disparity(approved ~ I(rate > 6.5), simulated_loans, race, "within", replicates = 0)
#' head(coef(fit, "shares"), 3)
#' head(coef(update(fit, sorting = FALSE), "shares"), 3)
#' coef(update(fit, . ~ 1, shares = c(black = 0.15)), "shares")
#' @name disparity-selection
NULL
