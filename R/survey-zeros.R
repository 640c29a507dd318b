#' Upper bounds for a table's zero counts
#'
#' How many people of a group might live in an area where the survey found none?
#'
#' The negative-binomial bound regresses each area's sampled count on the group's log shares in the
#' rest of the two places around it, such as the tract and the county, and takes the predictive
#' quantile of the people who were missed. It allows for error in the fit and in the area's
#' population. For misfit, it spends four fifths of the tail, so a 95% bound is the 96% quantile.
#'
#' That holds for about `level` of a group's zero cells (`vignette("zeros")`), and for rare groups
#' is much tighter than the cell's own bound. It can fail for an area unlike its surroundings, such
#' as a campus, a prison or a reservation. For an area picked for such a reason, report `cell`.
#'
#' @section Slud's bounds:
#' These fail too often, and are for comparison: `margin`, from the table's margin of error; and,
#' given 10 populated areas, `model` and `empirical`, from the arcsine [proportion_model()] with the
#' normal's or the residuals' quantile. Its predictor is the group's share in the rest of the
#' surrounding place, pulled toward that in the next larger one.
#'
#' @param areas A table from [geo_table()] or [read_geo_table()].
#' @param level Number: the one-sided confidence level.
#' @param method String: the cell-based bound, as in [proportion_bound()]; or `"slud"` to add his.
#' @param weight Number: how many people a sampled person stands for. By default, the
#'   variance of the table's counts over their size.
#' @return A data frame of the zero cells: `geoid`, `group`, the area's `population`, its effective
#'   `sample_size` (that over `weight`), and bounds on the count, `NA` if it counts nobody:
#'   * `cell`, which assumes nothing about other areas;
#'   * `negative_binomial`, which is at most the population. It is `NA` for a group found
#'     in under 30 areas (of 20,000 evenly spaced ones, in a larger table);
#'   * **`bound`, the one to report**: `negative_binomial`, or `cell` where that is `NA`.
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
  is_slud <- identical(method, "slud")
  share <- proportion_bound(0, size, if (is_slud) "clopper-pearson" else method, level)
  bounds <- list(
    cell = array(population * share, dim(counts)),
    negative_binomial = negative_binomial_bounds(areas, weight, level)
  )
  bounds$bound <- ifelse(is.na(bounds$negative_binomial), bounds$cell, bounds$negative_binomial)
  if (is_slud) bounds <- c(bounds, slud_bounds(areas, size, level))
  at <- which(t(counts) == 0, arr.ind = TRUE)[, 2:1, drop = FALSE]
  data.frame(
    geoid = areas$geoid[at[, 1]], group = colnames(counts)[at[, 2]],
    population = population[at[, 1]],
    sample_size = size[at[, 1]], lapply(bounds, `[`, at), row.names = NULL
  )
}

slud_bounds <- function(areas, size, level) {
  counts <- areas$counts
  unknown <- array(NA_real_, dim(counts))
  margin <- (areas$moe %||% unknown) / z_90 * stats::qnorm(level)
  out <- list(margin = margin, model = unknown, empirical = unknown)
  used <- !is.na(size)
  share <- prop.table(counts, 1)
  around <- neighbours_shares(replace(share * size, !used[row(share)], 0), areas$nodes)
  for (k in which(colSums(counts[used, , drop = FALSE] == 0) > 0 & sum(used) >= 10)) {
    cells <- data.frame(share = share[, k], synthetic = to_angle(around[, k]), size)[used, ]
    fit <- proportion_model(share ~ synthetic, cells, "size")
    for (name in c("model", "empirical")) {
      upper <- predict(fit, "eblup", level, upper = TRUE, empirical = name == "empirical")$conf.high
      out[[name]][used, k] <- upper * rowSums(counts)[used]
    }
  }
  out
}
