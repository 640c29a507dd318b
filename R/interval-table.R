# The one table that default intervals are made from, as a list of columns with a row for each
# statistic. NULL for a fit that has no such intervals.
#   estimate, single, error   the last is the dual standard error, or the single one again
#   size, design_effect       the effective size, and what clusters divide it by
#   df, correction            of the single variance
#   common, common_df         the part of that variance which the variance function is not about
#   base, base_correlation    the row that its gap is to, and the correlation of their weights
#   bias, spread              from possible_bias(), if there is any
# The other columns are its variance function's.
interval_table <- function(fit, type) {
  variance <- fit$variance
  statistics <- fit$statistics
  basis <- variance$basis
  if (is.null(basis)) {
    return(NULL)
  }
  rows <- seq_len(nrow(statistics))
  single <- sqrt(pmax(0, paired_covariances(variance, "single", rows)))
  table <- c(variance_functions(statistics, basis, fit$groups), basis[c("df", "correction")], list(
    estimate = statistics$estimate, single = single, error = single,
    size = 1 / (basis$square * finite_or(basis$stretch, 1))
  ))
  # Adjusted means share the variance of the controls' means, and counts that of the whole weight.
  everyone <- part_rows(statistics, "everyone", rows)
  whole <- ifelse(statistics$part %in% c("count", "everyone"), everyone, NA)
  of_whole <- (table$estimate * table$single[whole] / table$estimate[whole])^2
  averaged_over <- basis$everyone
  if (fit$common_margins) {
    labels <- combination_index(statistics[c("part", "outcome", "group", "control")])
    averaged_over <- stats::ave(finite_or(averaged_over, 0), labels, FUN = sum)
  }
  of_controls <- (1 - basis$unexplained) * basis$sd^2 / averaged_over
  table$common <- pmin(finite_or(of_whole, 0) + finite_or(of_controls, 0), table$single^2)
  table$common_df <- finite_or(table$df[everyone], Inf)
  gaps <- against_reference(statistics, fit$reference, fit$groups)
  table <- with_dispersions(with_clusters(table, basis, gaps))
  if (isTRUE(variance$is_df_stated)) table$certain[] <- 0
  if (!is.null(variance$alternative) && !has_table_bias(fit)) {
    table[c("bias", "spread")] <- possible_bias(variance)[c("bias", "spread")]
  }
  if (type == "dual") with_dual_errors(table, variance) else table
}

# The dual's table, from the single's.
with_dual_errors <- function(table, variance) {
  table$error <- sqrt(pmax(0, paired_covariances(variance, "dual", seq_along(table$estimate))))
  noise <- possible_bias(variance)
  if (!is.null(noise)) {
    table$error <- pmax(table$error, sqrt(table$single^2 + noise$variance) * (noise$variance > 0))
    table[c("bias", "spread")] <- noise[c("bias", "spread")]
  }
  table
}

# With x = (level - origin) / unit, one record's variance is dispersion (linear x + quadratic x^2)
# in that unit. `level` is the estimate before a linear adjustment; `everyone` is its subgroup's x.
#   a rate         x (1 - x)
#   of one sign    x^2, as for a gamma distribution; but in part x, if some outcomes are zero
#   any other      constant, with a dispersion of 0; or, if it is plainly skewed, that of the
#                  `shifted` gamma distribution with its three moments (Pearson's type III).
# The groups in a `pool` are taken to share their dispersion, which is NA if unknown.
variance_functions <- function(statistics, basis, groups) {
  rows <- seq_len(nrow(statistics))
  alone <- !statistics$group %in% groups | !statistics$part %in% mean_parts
  pool <- combination_index(c(statistics[c("part", "outcome", "subgroup")], list(alone * rows)))
  level <- statistics$estimate[ifelse(is.na(basis$stretch), raw_rows(statistics, rows), rows)]
  presumed <- is.na(basis$mean)
  mean <- ifelse(presumed, pooled_ratio(level / basis$square, 1 / basis$square, pool), basis$mean)
  rate <- statistics$kind == "rate"
  one_sign <- ifelse(mean < 0, basis$negative + basis$zero > 1 - 1e-12, basis$negative == 0)
  near_zero <- one_sign & sign(mean) * basis$skew > 0.5 & basis$sd > 0.4 * abs(mean)
  from_zero <- !rate & ifelse(presumed, statistics$kind == "non-negative", near_zero %in% TRUE)
  shifted <- !rate & !from_zero & abs(basis$skew) > pmax(0.5, 3 * sqrt(6 / basis$everyone))
  everyone <- part_rows(statistics, "everyone", rows)
  # A sample understates a long tail: by about half, with 50 records or clusters.
  skew <- basis$skew * (1 + 100 / (basis$df[everyone] + 50))
  is_count <- statistics$part == "count"
  top <- ifelse(is_count, level[everyone], statistics$high)
  unit <- data.table::fcase(
    rate, top - statistics$low, from_zero & (mean > 0 | !presumed), mean,
    shifted, 2 * basis$sd * sqrt(basis$unexplained) / skew, default = 1
  )
  origin <- data.table::fcase(rate, statistics$low, shifted, mean - unit, default = 0)
  dispersion <- ifelse(from_zero | shifted, (basis$sd / unit)^2, rate) * basis$unexplained
  zero <- ifelse(presumed, pooled_ratio(level <= 0, 1, pool) > 0, basis$zero)
  linear <- ifelse(rate, 1, from_zero * zero)
  list(
    level = ifelse(shifted, statistics$estimate, level), origin = origin, unit = unit,
    everyone = (mean - origin) / unit, linear = linear, quadratic = ifelse(rate, -1, 1 - linear),
    own = basis$own, dispersion = replace(dispersion, is_count, NA), shifted = shifted,
    presumed = presumed, pool = pool
  )
}

# For each row, the ratio of two sums over the rows of its pool where both are known.
pooled_ratio <- function(numerator, denominator, pool) {
  parts <- cbind(numerator, denominator)
  sums <- rowsum(replace(parts, !is.finite(numerator + denominator), 0), pool)
  unname(sums[, 1] / sums[, 2])[pool]
}

# Kish's (1965) design effect. A group with few clusters may show no correlation within them, so
# that is pooled over the groups. `gaps` has the rows `own` and `base`.
with_clusters <- function(table, basis, gaps) {
  variance <- record_variance(table) * table$unit^2 * finite_or(table$dispersion, 1)
  variance <- variance * finite_or(basis$stretch, 1)
  beyond <- pmax(0, basis$total_square - basis$square)
  found <- table$single^2 - table$common - variance * basis$square
  precision <- 1 / basis$total_square^2
  correlation <- pooled_ratio(precision * found, precision * variance * beyond, table$pool)
  correlation <- pmin(1, pmax(0, correlation, na.rm = TRUE))
  square <- basis$square + correlation * beyond
  gap <- basis$gap_square + correlation * pmax(0, basis$gap_total_square - basis$gap_square)
  table$base <- gaps$base[match(seq_along(square), gaps$own)]
  base <- square[table$base]
  table$base_correlation <- (square + base - gap) / (2 * sqrt(square * base))
  table$design_effect <- square / basis$square
  table
}

# The replicates supply a dispersion that is unknown, or is only `presumed` and plainly too small,
# as for a rate among some of a group. `certain` is the dispersion that is known without them.
with_dispersions <- function(table) {
  modelled <- record_variance(table) * table$unit^2 * table$design_effect / table$size
  seen <- table$single^2 - table$common
  # One group's far records must not set the others' dispersion.
  amounts <- which(table$presumed & table$quadratic >= 0 & seen > 0 & modelled > 0)
  ratio <- (seen / modelled)[amounts]
  pool <- vctrs::vec_group_id(table$pool[amounts])
  # Each pool's lower median.
  usual <- ratio[order(pool, ratio)][cumsum(tabulate(pool)) - tabulate(pool) %/% 2][pool]
  seen[amounts] <- pmin(seen[amounts], 10 * usual * modelled[amounts])
  found <- pooled_ratio(table$size^2 * seen, table$size^2 * modelled, table$pool)
  table$certain <- finite_or(table$dispersion, 0)
  wanted <- which(is.na(table$dispersion) | table$presumed & table$certain > 0 & found > 1.5)
  table$dispersion[wanted] <- ifelse(is.finite(found), found, table$quadratic < 0)[wanted]
  table
}
