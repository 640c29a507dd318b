#' Upper bounds for a proportion
#'
#' One-sided bounds from a single cell's estimate, which may be zero (Slud, 2012). With `z` the
#' normal quantile, `v = p (1 - p) / n` and `d = (z^2 / 3 + 1 / 6) (1 - 2 p) / n`:
#'
#' * `"arcsine"`: `sin(asin(sqrt(p)) + z / (2 sqrt(n)))^2`, the angle at most `pi / 2`.
#' * `"hall"`: `p + d + z sqrt(v)`.
#' * `"kott-liu"`: `p + d + sqrt(z^2 v + d^2)`.
#' * `"cai"`: Cai's second-order corrected bound.
#' * `"clopper-pearson"`: the exact binomial bound, which alone always holds its level.
#'
#' @param p Numeric vector of estimated proportions.
#' @param n Numeric vector of effective sample sizes, which need not be whole.
#' @param method String: one of the above.
#' @param level Number: the confidence level.
#' @return A numeric vector of upper bounds, kept between `p` and 1; `NA` where `p` or `n` is.
#' @references Slud, E. V. (2012). Assessment of zeroes in survey-estimated tables via small-area
#'   confidence bounds. Journal of the Indian Society of Agricultural Statistics 66(1), 157-169.
#' @seealso [zero_bounds()] for a whole table.
#' @examples
#' proportion_bound(0, c(20, 10, 5, 3))
#' @export
proportion_bound <- function(p, n, method = "clopper-pearson", level = 0.95) {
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
#' `zero_standard_error()` is the American Community Survey's standard error for a zero count. In
#' the five-year tables it is `sqrt(average_weight * k)`, where `k` rises from 4 for a `population`
#' under 5,000 to 22 from 50,000. Without one, it is the older `20 * sqrt(average_weight)`.
#'
#' `quality_filter()` withholds a table if its cells' median coefficient of variation is above
#' `threshold`. That of a zero estimate counts as 1.
#'
#' @param average_weight,population Numeric vectors: the state's average weight; the area's people.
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
