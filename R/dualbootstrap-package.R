#' @section Where to start:
#' [disparity()] takes records and a race model, such as [race_bisg()] with the embedded
#' [census_surnames()] and [census_zctas()]. `vignette("own-data")` shows how to bring your own.
#'
#' @section Options:
#' * `dualbootstrap.threads`: the default number of threads, 2.
#' * `dualbootstrap.progress`: whether long runs show a progress bar; by default if interactive.
#' * `dualbootstrap.lanes`: `"portable"` or `"avx2"` holds back the vector code. Replicates from
#'   different code agree to about 1e-6 of the outcome's standard deviation, but for exact ties in
#'   [estimator_threshold()]. `"portable"` removes these differences between x86-64 machines.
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
#' Tables, models, weights and fits can be kept with [saveRDS()], and later releases open them. Do
#' not edit their elements; cut tables as in [table-rows]. [disparity-privacy] says what each holds.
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
