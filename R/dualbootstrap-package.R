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
#'   agree to about 1e-6 of the outcome's standard deviation; `"portable"`
#'   removes that difference between x86-64 machines.
#' * `dualbootstrap.mirror`, `dualbootstrap.cache` and `dualbootstrap.retry_wait`:
#'   see [acs_geo_table()] and [cached_files()].
#' * `dualbootstrap.checkpoint_seconds`: see [add_replicates()].
#' * `dualbootstrap.max_bytes`: the largest unpacked file that readers accept.
#'
#' @section Limits:
#' Anything beyond these is refused with an error.
#'
#' | What | Limit |
#' |---|---|
#' | Groups | 64 |
#' | Bootstrap replicates | 1,000,000 |
#' | Replicates times estimates in one fit | 250 million |
#' | Columns that `controls` make | 200 |
#' | Subgroups times those columns, times those and the outcomes' | 20 million |
#' | Levels of an outcome, for [estimator_known()] | 20 |
#' | Variance replicates in a table | 1,000 |
#' | Length of a name or place code | 1,000 bytes |
#' | People in a name table | 2 billion |
#' | Unpacked file | 1 GiB, or `dualbootstrap.max_bytes` |
#'
#' @section Stored objects:
#' Tables, models, weights and fits can be kept with [saveRDS()]. Each carries a
#' format version, and later releases open earlier formats. A fit holds its race
#' model, with any training set, but none of the records.
#'
#' @references Lu, B., Wan, J., Ouyang, D., Goldin, J. and Ho, D. E. (2024).
#'   Quantifying the uncertainty of imputed demographic disparity estimates: the
#'   dual-bootstrap. NBER Working Paper 32312.
#' @useDynLib dualbootstrap, .registration = TRUE, .fixes = "C_"
#' @importFrom stats coef confint fitted nobs predict residuals vcov
#' @keywords internal
"_PACKAGE"

census_groups <- c("white", "black", "hispanic", "api", "aian", "multiracial")

limits <- list(
  groups = 64L, replicates = 1e6, stored_values = 2.5e8, table_replicates = 1000L,
  text_bytes = 1000L, people = 2e9, file_bytes = 2^30, controls = 200L, control_products = 2e7,
  reporting_levels = 20L
)
