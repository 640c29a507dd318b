#' How standard errors and intervals are made
#'
#' The default interval, `"centered"`, is made in three steps, with any `method` or design. It
#' leaves estimates and standard errors as they are, and takes in any allowance for misfit
#' ([disparity-selection]). `vignette("coverage")` measures it, and each special rule below.
#'
#' `"percentile"` is the middle of the replicates, and `"normal"` is the estimate plus or minus a
#' multiple of the standard error. Both fail for rare outcomes and small groups, and may leave the
#' possible range. The first also fails, and warns, when redrawn zero counts shift the replicates.
#'
#' @section First, each estimate's limits:
#' The bootstrap cannot see an event that did not happen, or a tail that was not drawn. So a *score
#' interval* takes the variance at each limit from a variance function of the mean `x`:
#'
#' * **A rate**, `x (1 - x)`, which gives Wilson's interval. Rates are logical outcomes, a factor's
#'   levels, numbers that are all 0 or 1, and any other two values that each occur more than once.
#' * **Non-negative** and skewed, such as a cost or a count, or the negative of one: `x^2` as for a
#'   gamma distribution, or in part `x` if some outcomes are zero.
#' * **Any sign**: constant, which gives Student's interval.
#'
#' The function is scaled to the single-bootstrap's variance. With under some 30 events, that is
#' raised toward what the function gives at the effective size, `sum(a)^2 / sum(a^2)`, for the
#' weight `a` that each record has in the estimate. The imputation's variance is then added. The
#' function's shape is that of everyone's outcome, but a record with over a tenth of its variance
#' counts in full only for its own group. There are four special rules:
#'
#' * *Few events* (Brown, Cai and DasGupta, 2001). A rate under 10% with up to three events gets
#'   Poisson's lower limit.
#' * *Degrees of freedom* (Satterthwaite, 1946). Variance that the function does not account for
#'   gets Student's t, for the records or clusters that carry the estimate.
#' * *Pooled design effect* (Kish, 1965). The correlation within clusters is pooled over the groups,
#'   and lowers each one's effective size.
#' * *Shifted gamma* (Pearson, 1895). A plainly skewed outcome of any sign gets a longer limit on
#'   the side of its tail. That is more cautious than the limits of an amount from zero.
#'
#' @section Second, combining estimates:
#' A comparison gets its limits from those of its inputs and their correlations, by the method of
#' variance estimates recovery (Donner and Zou, 2012); for a gap between rates, that is Newcombe's.
#'
#' Limits are cut to the possible range: 0 to 1 for a rate or a fraction, and zero for an outcome of
#' one sign. A ratio whose denominator may be zero has no limit on that side. A within, linear, ols
#' or adjusted estimate can lie outside the range; its interval then extends from the nearer end.
#'
#' @section Third, a noisy table:
#' Noise in a surveyed area table would bias every estimator, by an amount that more records do not
#' shrink. When [race_bisg()] has a table with margins or replicates, a model of counts, which pulls
#' each area toward its surroundings, says what the true table may be.
#'
#' * The within, linear, least-squares and BIRDiE estimators use that model's expected shares, which
#'   are first recalibrated by Robbins's (1956) identity. Replicates redraw what is left unknown of
#'   them. No share is then zero, so `zero_counts = "uniform"` is the same as `"normal"`. Intercepts
#'   for cells undo part of the correction, so with those the distance to the within estimate
#'   without them adds to the standard error, as a shift does ([disparity-selection]).
#' * The weighted and threshold estimators keep the published table, as the paper does. With
#'   `widen`, plausible true tables are drawn and surveyed again: 64 times, or 16 for a table of
#'   over 50,000 places. The interval is stretched, if need be, to the single-bootstrap's variance
#'   plus that of the changes in the estimate, and extended by their mean.
#'
#' **`std.error` and `vcov()` leave that widening out**, and a warning says when it exceeds half of
#' the standard error. The bias is itself underestimated, by up to a third in simulations. So where
#' `table.bias` in [summary.disparity()] is several standard errors, the interval can fall short.
#'
#' @section Where intervals fall short:
#' A warning names estimates that have under 3 degrees of freedom, or too few records for so skewed
#' an outcome; the condition's element `terms` lists them all. An estimate that rests on one
#' cluster, or on one record unless it is a rate, has no standard error.
#'
#' No interval can allow for a kind of record that a small group's sample lacks altogether, such as
#' rare ones with very large weights and different outcomes. Tails much longer than a standard
#' lognormal's, or skewed effects of a few dozen clusters, can take coverage down to about 90%. With
#' a few very unequal clusters, intervals are cautious.
#'
#' @section Resampling:
#' By default `n` records are drawn from `n`. With `cluster` or `strata`, `m - 1` units are drawn
#' from the `m` in each stratum and weighted up by `m / (m - 1)` (the Rao-Wu bootstrap), which is
#' right even for two clusters in a stratum. A given seed leaves R's generator alone, and gives
#' identical results for any number of threads.
#'
#' Two-way clusters, `~ dealer + month` or both names as strings, are resampled each by itself, and
#' a record's weight is the product (Owen, 2007). That counts the variance within the intersections
#' three times, so errors are up to 1.7 times too large. A way nested in another is left out.
#'
#' Replicate weights have their rank less one as degrees of freedom. If a survey design's
#' `survey::degf()` is lower, the default limits give all of its variance Student's t with those.
#'
#' @section Sandwich:
#' `method = "sandwich"` gives a large-sample variance of the race model and the means together, in
#' one pass, and ignores `replicates`. It is for the weighted estimator with [race_logit()] or
#' [race_fixed()] and no `shares`, and takes the training set to be independent of the records. With
#' `strata`, each stratum's sum of squares is multiplied by `m / (m - 1)`. Two-way clusters add
#' their variances, less that of their intersections (Cameron, Gelbach and Miller, 2011).
#'
#' @references
#' Brown, L. D., Cai, T. T. and DasGupta, A. (2001). Interval estimation for a binomial proportion.
#' *Statistical Science* 16, 101-133.
#'
#' Cameron, A. C., Gelbach, J. B. and Miller, D. L. (2011). Robust inference with multiway
#' clustering. *Journal of Business and Economic Statistics* 29, 238-249.
#'
#' Donner, A. and Zou, G. Y. (2012). Closed-form confidence intervals for functions of the normal
#' mean and standard deviation. *Statistical Methods in Medical Research* 21, 347-359.
#'
#' Kish, L. (1965). *Survey Sampling*. Wiley.
#'
#' Newcombe, R. G. (1998). Interval estimation for the difference between independent proportions.
#' *Statistics in Medicine* 17, 873-890.
#'
#' Owen, A. B. (2007). The pigeonhole bootstrap. *Annals of Applied Statistics* 1, 386-411.
#'
#' Pearson, K. (1895). Skew variation in homogeneous material. *Philosophical Transactions of the
#' Royal Society A* 186, 343-414.
#'
#' Satterthwaite, F. E. (1946). An approximate distribution of estimates of variance components.
#' *Biometrics Bulletin* 2, 110-114.
#'
#' Wilson, E. B. (1927). Probable inference, the law of succession, and statistical inference.
#' *Journal of the American Statistical Association* 22, 209-212.
#' @examples
#' # No event in 40 records: only the default interval has any width.
#' records <- data.frame(denied = FALSE, race = rep(c("a", "b"), c(40, 60)))
#' fit <- disparity(denied ~ 1, records, race_fixed("race"), replicates = 200, seed = 1)
#' confint(fit)
#' confint(fit, interval = "percentile")
#' @name disparity-intervals
NULL
