#' Upper bounds for a table's zero counts
#'
#' How many people of a group might live in an area where the survey found none?
#' Bounds every zero cell of an area table in the ways of Slud (2012).
#' `vignette("zeros")` measures how often each bound holds.
#'
#' An area's effective sample size is its population over the survey's weight. The
#' model is the arcsine one of [proportion_model()], fitted to each group. Its
#' synthetic predictor is the group's share in the rest of the surrounding place,
#' such as the tract, pulled toward the share in the next larger one.
#'
#' The negative-binomial bound regresses each area's sampled
#' count on the group's log shares in the rest of the two places around it, such as the
#' tract and the county, and takes the predictive quantile of the people who were
#' missed. It allows for error in the fit and in the area's population. For misfit, it
#' spends four fifths of the tail, so a 95% bound is the 96% quantile.
#'
#' @section Which bound to report:
#' Report `negative_binomial`, and `cell` where that is `NA`. Do not take the smaller of
#' the two. The first holds for about `level` of a group's zero cells, taken together,
#' and is much tighter for rare groups. It can fail for an area unlike its surroundings,
#' such as a campus, a prison or a reservation; for an area picked for such a reason,
#' report `cell`, which assumes nothing about other areas. The other bounds fail too
#' often, and are for comparison.
#'
#' @param areas A table from [geo_table()] or [read_geo_table()].
#' @param level Number: the one-sided confidence level.
#' @param method String: the cell-based bound, as in [proportion_bound()].
#' @param weight Number: how many people a sampled person stands for. By default, the
#'   variance of the table's counts over their size.
#' @return A data frame with a row for each zero cell: `geoid`, `group`, the area's
#'   `population` and effective `sample_size`, and bounds on the count:
#'
#'   * `margin`, from the margin of error in the table;
#'   * `cell`, from the cell alone;
#'   * `model`, from that model, and `empirical`, from the same with the residuals' own
#'     quantile. These two need 10 populated areas, and often fail for rare groups;
#'   * `negative_binomial`, which is at most the population. It is `NA` for a group found
#'     in under 30 areas (of 20,000 evenly spaced ones, in a larger table).
#'
#'   An area that counts nobody has only `margin`.
#' @inherit proportion_bound references
#' @examples
#' # Simulated figures.
#' file <- system.file("extdata", "simulated_B03002.csv.gz", package = "dualbootstrap")
#' head(zero_bounds(read_geo_table(file)))
#' @export
zero_bounds <- function(areas, level = 0.95, method = "clopper-pearson", weight = NULL) {
  counts <- check_stored(areas, "geo_table", "areas")$counts
  population <- rowSums(counts)
  if (is.null(weight) && areas$uncertainty != "none") {
    weight <- sum(nonzero_variance(areas)) / sum(population)
  }
  if (!is_number(weight) || weight <= 0) {
    abort(
      "{.arg weight} must be a positive number. It is needed for a table without margins of error."
    )
  }
  size <- replace(population / weight, population == 0, NA)
  moe <- areas$moe %||% array(NA_real_, dim(counts))
  bounds <- c(
    list(
      margin = moe / z_90 * stats::qnorm(check_fraction(level)),
      cell = array(population * proportion_bound(0, size, method, level), dim(counts))
    ),
    modelled_bounds(areas, size, level),
    list(negative_binomial = negative_binomial_bounds(areas, weight, level))
  )
  at <- which(t(counts) == 0, arr.ind = TRUE)[, 2:1, drop = FALSE]
  data.frame(
    geoid = areas$geoid[at[, 1]], group = colnames(counts)[at[, 2]],
    population = population[at[, 1]],
    sample_size = size[at[, 1]], lapply(bounds, `[`, at), row.names = NULL
  )
}

modelled_bounds <- function(areas, size, level) {
  counts <- areas$counts
  unknown <- array(NA_real_, dim(counts))
  out <- list(model = unknown, empirical = unknown)
  used <- !is.na(size)
  share <- prop.table(counts, 1)
  around <- neighbours_shares(replace(share * size, !used[row(share)], 0), areas$nodes)
  for (k in which(colSums(counts[used, , drop = FALSE] == 0) > 0 & sum(used) >= 10)) {
    cells <- data.frame(share = share[, k], synthetic = to_angle(around[, k]), size)[used, ]
    fit <- proportion_model(share ~ synthetic, cells, "size")
    for (name in names(out)) {
      upper <- predict(fit, level = level, upper = TRUE, empirical = name == "empirical")$conf.high
      out[[name]][used, k] <- upper * rowSums(counts)[used]
    }
  }
  out
}
