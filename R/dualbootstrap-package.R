#' @section Where to start:
#' [disparity()] does the main job. It takes records and a race model, such as
#' [race_bisg()] with the embedded [census_surnames()] and [census_zctas()].
#' `vignette("own-data")` shows how to bring your own.
#'
#' @section Options:
#' * `dualbootstrap.threads`: the default number of threads, 2.
#' * `dualbootstrap.progress`: whether long runs show a progress bar; by default
#'   in interactive use only.
#' * `dualbootstrap.lanes`: `"portable"` or `"avx2"` holds the vector code back
#'   from the best that the processor has. Replicates from different vector code
#'   agree to about 1e-6 of the outcome's standard deviation, except that
#'   [estimator_threshold()] may break an exact tie in redrawn probabilities either way.
#'   `"portable"` removes these differences between x86-64 machines.
#' * `dualbootstrap.mirror`, `dualbootstrap.cache` and `dualbootstrap.retry_wait`:
#'   see [acs_geo_table()] and [cached_files()].
#' * `dualbootstrap.checkpoint_seconds`: see [add_replicates()].
#' * `dualbootstrap.max_bytes`: the largest unpacked file that readers accept.
#'
#' @section Conditions:
#' An error has the class `dualbootstrap_error`, and `dualbootstrap_` with its kind: `argument`,
#' `data` (a value in the records), `file`, `table`, `download`, `model` (it cannot be fitted),
#' `function` (yours failed), `limit`, `stored` or `setup` (a package or worker). A warning has the
#' class `dualbootstrap_warning`, a message `dualbootstrap_message`, and each `dualbootstrap_` with
#' its id. A fit keeps these in the data frame `fit$notes`, with the columns `id`, `severity`,
#' `rows`, `text` and `remedy`, and its printout and report show them.
#'
#' @section Limits:
#' Anything beyond these is refused with an error, before the work begins.
#'
#' `r limits_markdown()`
#'
#' @section Stored objects:
#' Tables, models, weights and fits can be kept with [saveRDS()]. Each carries a
#' format version, and later releases open earlier formats. Do not edit their elements;
#' cut tables as in [table-rows]. This is what a saved object holds.
#'
#' * A table, or [race_bisg()]: the tables' figures, and the names of columns.
#' * [race_logit()], [race_forest()]: the training set's race, terms, weights and clusters.
#' * [race_learner()]: the whole training set, and whatever `fit` returned.
#' * [replicate_weights()]: the names of columns, or the weights that you gave as numbers.
#' * A fit: its race model and estimator; the values of its subgroups, `cells` and outcome
#'   levels; estimates, replicates and sums; each outcome's least and greatest value; which rows
#'   `subset` chose; any weights that were not given by name; and, for [update()], the code
#'   that `data` and `subset` were given as.
#' * A checkpoint: replicates and sums.
#' * [fay_herriot()], [sign_test()]: each area's or person's terms and outcome.
#'
#' A fit holds no other part of the records, but an estimate for a subgroup of one
#' person is that person's outcome. Workers (see [add_replicates()]) get the columns that
#' the fit uses, or all of them for a function of your own.
#'
#' A formula or function that was written inside another function is saved with the local
#' objects that it names, whole, and no others, such as one whose name it computes. They are as they
#' were when the model, estimator or fit was made. If a fit's own formulas or estimator name a local
#' object with a row for each record, even that is not saved: define it again before
#' [add_replicates()]. A fit saved by version 0.1.0 may hold every local object of the function that
#' made it, so make it again before you share it.
#'
#' @references Lu, B., Wan, J., Ouyang, D., Goldin, J. and Ho, D. E. (2024).
#'   Quantifying the uncertainty of imputed demographic disparity estimates: the
#'   dual-bootstrap. NBER Working Paper 32312.
#' @useDynLib dualbootstrap, .registration = TRUE, .fixes = "C_"
#' @importFrom stats coef confint fitted nobs predict residuals update vcov
#' @keywords internal
"_PACKAGE"

census_groups <- c("white", "black", "hispanic", "api", "aian", "multiracial")

# As data.table does when it was loaded before the fork: its threads would wait for ever on
# the pool of a parent that had used OpenMP.
.onLoad <- function(libname, pkgname) {
  is_child <- if (isNamespaceLoaded("parallel")) get0("isChild", asNamespace("parallel"))
  if (is.function(is_child) && is_child()) data.table::setDTthreads(1)
}
