#' Replicate factors for a survey sample
#'
#' Each column times the sampling weights is a replicate. An estimate's variance is `scale` times
#' the sum of squares of its replicates about it. The units must be in the sample's sort order.
#'
#' * `"sdr"`, successive differences, has factors `1 + 2^(-3/2) (h_a - h_b)` for two rows of a
#'   Hadamard matrix, and scale `4 / R`. A total's variance is half the sum of squared differences
#'   between neighbours, a stratum's last and first included; beyond `R` units, only on average.
#' * `"brr"`, balanced repeated replication, has factors 0 and 2, and scale `1 / R`. Pseudo-strata
#'   beyond `R - 1` reuse rows. An unpaired unit is a half by itself, which overstates a variance.
#' * `"jackknife"` deals each stratum at random into `R` groups and deletes each in turn, with scale
#'   `(R - 1) / R`. A stratum of under `R` units gets Kott's (2001) factors, which delete in part.
#'
#' @param n Whole number of units.
#' @param type String: `"sdr"`, `"brr"` or `"jackknife"`.
#' @param replicates Whole number, `R`. Except for the jackknife it is the order of
#'   a Hadamard matrix: any multiple of 4 up to 88, and most beyond.
#' @param strata Vector with each unit's stratum; by default there is one.
#' @param pseudo_strata String. `"sort"` (White and Opsomer's BRR-1 and JKR-1; the default for BRR
#'   without `strata`) deals consecutive pairs of units into `R - 1` pseudo-strata. `"strata"`
#'   (BRR-2, JKR-2) takes the given ones; BRR then splits each consecutive pair at random between
#'   the halves, and needs many strata to be stable.
#' @param seed Whole number for the random assignments, as in [disparity()].
#' @param ... Not used.
#' @return An `n` by `R` matrix with the attributes `type` and `scale`. In `survey::svrepdesign()`,
#'   it needs `mse = TRUE`.
#' @references White, M. and Opsomer, J. Replicate variance estimation in a two-phase sample design
#'   setting: simulation study with 2010 National Survey of College Graduates data.
#' @seealso [two_phase_weights()], [replicate_weights()]
#' @examples
#' y <- c(3, 5, 4, 8, 9, 12)
#' factors <- replicate_factors(6, "sdr")
#' attr(factors, "scale") * sum((y %*% factors - sum(y))^2)
#' sum(diff(c(y, y[1]))^2) / 2
#' @export
replicate_factors <- function(n, type, replicates = 80, strata = NULL, pseudo_strata = NULL,
                              seed = NULL, ...) {
  check_dots(...)
  n <- check_whole(n, 2)
  check_choice(type, replicate_types)
  replicates <- check_whole(replicates, if (type == "jackknife") 2 else 4, limits$table_replicates)
  values <- n * as.double(replicates)
  check_limit("factor_values", values, "{.arg n} times {.arg replicates} is {big(values)}", NULL)
  pseudo_strata <- pseudo_strata %||% if (type == "brr" && is.null(strata)) "sort" else "strata"
  sorted <- check_choice(pseudo_strata, c("sort", "strata")) == "sort"
  stratum <- if (sorted) paired_strata(n, replicates, type, strata) else given_strata(n, strata)
  random <- type == "jackknife" || (type == "brr" && !sorted)
  factors <- .Call(C_replicate_factors, list(
    type = type, replicates = replicates, stratum = stratum, size = tabulate(stratum),
    hadamard = if (type != "jackknife") hadamard(replicates), random = random,
    seed = if (random) resolve_seed(seed) else 0
  ))
  structure(factors, type = type, scale = replicate_scale(type, replicates))
}

replicate_types <- c("sdr", "brr", "jackknife")

replicate_scale <- function(type, replicates) {
  switch(type, sdr = 4, brr = 1, jackknife = replicates - 1) / replicates
}

paired_strata <- function(n, replicates, type, strata) {
  if (type == "sdr" || !is.null(strata)) {
    abort(
      "{.code pseudo_strata = \"sort\"} is for BRR and the jackknife, and takes no {.arg strata}."
    )
  }
  # Exactly R pairs can have a row each.
  rows <- replicates - ((n + 1L) %/% 2L != replicates)
  ((seq_len(n) - 1L) %/% 2L) %% rows + 1L
}

given_strata <- function(n, strata) {
  strata <- plain_vector(strata %||% rep(1L, n), labels = is_long_integer(strata))
  if (!is.atomic(strata) || length(strata) != n || anyNA(strata)) {
    abort(
      "{.arg strata} must give the stratum of each of the {n} units, not be {describe(strata)}."
    )
  }
  stratum <- combination_index(list(strata))
  lonely <- sum(tabulate(stratum) == 1)
  if (lonely > 0) {
    abort_data(
      "{lonely} of the {.arg strata} ha{?s/ve} one unit, whose variance cannot be estimated.",
      "Merge such strata with similar ones."
    )
  }
  stratum
}
