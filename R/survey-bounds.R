#' Upper bounds for a proportion
#'
#' One-sided confidence bounds from a single cell's estimate, which may be zero
#' (Slud, 2012). With `z` the normal quantile, `v = p (1 - p) / n` and
#' `d = (z^2 / 3 + 1 / 6) (1 - 2 p) / n`:
#'
#' * `"arcsine"`: `sin(asin(sqrt(p)) + z / (2 sqrt(n)))^2`, the angle at most `pi / 2`.
#' * `"hall"`: `p + d + z sqrt(v)`.
#' * `"kott-liu"`: `p + d + sqrt(z^2 v + d^2)`.
#' * `"cai"`: Cai's second-order corrected bound.
#' * `"clopper-pearson"`: the exact binomial bound.
#'
#' Each is kept between `p` and 1.
#'
#' @param p Numeric vector of estimated proportions.
#' @param n Numeric vector of effective sample sizes, which need not be whole.
#' @param method String: one of the above.
#' @param level Number: the confidence level.
#' @return A numeric vector of upper bounds; `NA` where `p` or `n` is.
#' @references Slud, E. V. (2012). Assessment of zeroes in survey-estimated tables
#'   via small-area confidence bounds. Journal of the Indian Society of
#'   Agricultural Statistics 66(1), 157-169.
#' @seealso [zero_bounds()] for a whole table.
#' @examples
#' proportion_bound(0, c(20, 10, 5, 3))
#' proportion_bound(0.1, 20, "clopper-pearson")
#' @export
proportion_bound <- function(p, n, method = "arcsine", level = 0.95) {
  check_choice(method, c("arcsine", "hall", "kott-liu", "cai", "clopper-pearson"))
  z <- stats::qnorm(check_fraction(level))
  check_numbers(p, function(x) x >= 0 & x <= 1, "from 0 to 1")
  check_numbers(n, function(x) x > 0 & is.finite(x), "positive")
  check_lengths(p, n, c("p", "n"))
  v <- p * (1 - p) / n
  eta <- z^2 / 3 + 1 / 6
  d <- eta * (1 - 2 * p) / n
  bound <- switch(method,
    arcsine = from_angle(to_angle(p) + z / (2 * sqrt(n))),
    hall = p + d + z * sqrt(v),
    "kott-liu" = p + d + sqrt(z^2 * v + d^2),
    cai = (n * p + eta) / (n + 2 * eta) +
      z * sqrt(pmax(0, v + (z^2 / 18 + 7 / 36) / n^2 - (13 * z^2 + 17) / 18 * v / n)),
    "clopper-pearson" = stats::qbeta(level, n * p + 1, n * (1 - p))
  )
  pmin(pmax(bound, p), 1)
}

to_angle <- function(p) asin(sqrt(p))

from_angle <- function(angle) sin(pmin(pmax(angle, 0), pi / 2))^2

check_numbers <- function(x, valid, rule, arg = deparse(substitute(x))) {
  if (!is.numeric(x) && !all(is.na(x))) abort("{.arg {arg}} must be numeric, not {describe(x)}.")
  bad <- which(!valid(x) & !is.na(x))
  if (length(bad) > 0) abort("{.arg {arg}} must be {rule}, but element {bad[1]} is {x[bad[1]]}.")
  x
}

check_lengths <- function(x, y, args) {
  if (length(x) != length(y) && length(x) != 1 && length(y) != 1) {
    abort("{.arg {args}} must have the same length, or one of them length 1.")
  }
}

#' The Census Bureau's rules for zeros and for quality
#'
#' `zero_standard_error()` is the standard error that the American Community Survey
#' gives a count estimated at zero. With `population`, it is the rule of the
#' five-year tables, `sqrt(average_weight * k)`, where `k` rises from 4 for under
#' 5,000 people to 22 for 50,000 or more. Without, it is the rule in equation 1 of
#' Slud (2012), `20 * sqrt(average_weight)`.
#'
#' `quality_filter()` is the rule by which a table is withheld: the median
#' coefficient of variation of its cells is above 0.61. A zero estimate has no such
#' coefficient; here it counts as 1.
#'
#' @param average_weight Numeric vector: the state's average weight.
#' @param population Numeric vector: the area's population.
#' @param estimate,moe Numeric estimates and 90% margins of a table's cells, without
#'   its totals: vectors, or matrices with a row for each table.
#' @param threshold Number: the highest median that passes.
#' @return `zero_standard_error()` gives a numeric vector. `quality_filter()` gives a
#'   data frame with each table's `median_cv`, and whether it `passes`.
#' @inherit proportion_bound references
#' @examples
#' 1.645 * zero_standard_error(16, c(1200, 60000))
#' quality_filter(c(444, 79, 0, 17), c(248, 132, 13, 31))
#' @export
zero_standard_error <- function(average_weight, population = NULL) {
  check_numbers(average_weight, function(x) x > 0, "positive")
  if (is.null(population)) {
    return(20 * sqrt(average_weight))
  }
  check_numbers(population, function(x) x >= 0, "zero or more")
  check_lengths(average_weight, population, c("average_weight", "population"))
  k <- c(4, 8, 10, 14, 18, 22)[findInterval(population, c(0, 5, 10, 20, 30, 50) * 1000)]
  sqrt(average_weight * k)
}

#' @rdname zero_standard_error
#' @export
quality_filter <- function(estimate, moe, threshold = 0.61) {
  as_rows <- function(x) if (is.null(dim(x))) t(x) else as.matrix(x)
  estimate <- check_numbers(as_rows(estimate), function(x) x >= 0, "zero or more", "estimate")
  moe <- check_numbers(as_rows(moe), function(x) x >= 0, "zero or more", "moe")
  if (!identical(dim(estimate), dim(moe))) {
    abort("{.arg estimate} and {.arg moe} must have the same shape.")
  }
  if (!is_number(threshold)) abort("{.arg threshold} must be a number, not {describe(threshold)}.")
  median_cv <- apply(ifelse(estimate == 0, 1, moe / z_90 / estimate), 1, stats::median)
  data.frame(median_cv, passes = median_cv <= threshold)
}

#' Upper bounds for a table's zero counts
#'
#' How many people of a group might live in an area where the survey found none?
#' Bounds every zero cell of an area table in the ways of Slud (2012).
#' `vignette("zeros")` measures how often each bound holds.
#'
#' An area's effective sample size is its population over the survey's weight. The
#' model is his equation 17, fitted to each group by [proportion_model()]. Its
#' synthetic predictor is the group's share in the rest of the surrounding place,
#' such as the tract, pulled toward the share in the next larger one.
#'
#' @param areas A table from [geo_table()] or [read_geo_table()].
#' @param level Number: the one-sided confidence level.
#' @param method String: the cell-based bound, as in [proportion_bound()].
#' @param weight Number: how many people a sampled person stands for. By default, the
#'   variance of the table's counts over their size.
#' @return A data frame with a row for each zero cell: `geoid`, `group`, the area's
#'   `population` and effective `sample_size`, and bounds on the count:
#'
#'   * `margin`, from the table's own margin of error;
#'   * `cell`, from the cell alone;
#'   * `model`, from equation 13, and `empirical`, from the same with the residuals'
#'     quantile (16). These two need 10 populated areas.
#'
#'   An area that counts nobody has only `margin`.
#' @inherit proportion_bound references
#' @examples
#' # Simulated figures.
#' file <- system.file("extdata", "simulated_B03002.csv.gz", package = "dualbootstrap")
#' head(zero_bounds(read_geo_table(file)))
#' @export
zero_bounds <- function(areas, level = 0.95, method = "clopper-pearson", weight = NULL) {
  counts <- check_stored(areas, "geo_table", "areas", c("geo_table", "read_geo_table"))$counts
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
  bounds <- c(
    list(
      margin = (areas$moe %||% (NA * counts)) / z_90 * stats::qnorm(check_fraction(level)),
      cell = array(population * proportion_bound(0, size, method, level), dim(counts))
    ),
    modelled_bounds(areas, size, level)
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
  out <- list(model = NA * counts, empirical = NA * counts)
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
