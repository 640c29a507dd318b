# A group's limits borrow the shape of everyone's outcome, since its own records may have missed the
# tail. A few far records would decide that shape, and so widen every group's interval. So they are
# pulled in for everyone, and count in full only for the groups that they are in.

# No record may have over this part of the squared distances from the median, unless it is within
# four times their root mean square.
most_square_share <- 0.1

# The range that leaves no record more than that. Records at the median do not count, so that rare
# events are no outliers.
usual_range <- function(x, frequency) {
  middle <- if (is.null(frequency)) stats::median(x) else counted_quantiles(x, frequency, 0.5)
  squares <- (x - middle)^2
  frequency <- rep_len(frequency %||% 1, length(x))
  share <- max(most_square_share, 16 / sum(frequency[squares > 0]))
  order <- order(-squares)
  nearer <- rev(cumsum(rev((frequency * squares)[order])))
  farther <- cumsum(frequency[order]) - frequency[order]
  # The cap on the squares, if those before each are at it.
  cap <- share * nearer / pmax(1 - share * farther, 0)
  first <- match(TRUE, squares[order] <= cap, nomatch = 1)
  if (first == 1) range(x) else middle + c(-1, 1) * sqrt(cap[[first]])
}

capped_values <- function(x, records) {
  for (rows in Filter(length, rows_by_subgroup(records, counted_rows(records)))) {
    own <- x[rows]
    # The range bounds every distance, which spares most large files a sort and its copies.
    squares <- (length(own) - 1) * stats::var(own)
    if (isTRUE((max(own) - min(own))^2 <= most_square_share * squares)) next
    ends <- usual_range(own, records[["frequency"]][rows])
    far <- rows[own < ends[[1]] | own > ends[[2]]]
    if (length(far) > 0) x[far] <- pmin(pmax(x[far], ends[[1]]), ends[[2]])
  }
  x
}

# The problem, fitted to outcomes that are pulled in; NULL if none needs to be.
without_outliers <- function(problem) {
  given <- problem$blocks
  problem$blocks <- lapply(given, function(block) {
    for (j in seq_along(block$outcomes)) {
      outcome <- block$records$outcomes[[j]]
      if (!is.null(outcome$value) && !outcome$binary) {
        block$records$outcomes[[j]]$value <- capped_values(outcome$value, block$records)
      }
    }
    block
  })
  if (!identical(problem$blocks, given)) {
    replace(problem, "means", list(fit_means(problem, weigh = TRUE)))
  }
}

# As pooled_outcomes(): everyone's moments in the `capped` problem, plus what each group's own lost.
with_own_outliers <- function(capped, problem) {
  statistics <- problem$statistic$statistics
  out <- pooled_outcomes(capped)
  whole <- pooled_outcomes(problem)
  rows <- which(is_group_mean(statistics, problem))
  own <- statistics[rows, ]
  before <- base_moments(problem, own)
  after <- base_moments(capped, own)
  everyone <- moments_of(capped$means$weights$moments, length(problem$groups$reported) + 1, own)
  scale <- vapply(seq_along(rows), function(i) {
    scales <- problem$records$outcomes[[own$number[[i]]]]$scale
    scales[[min(own$subgroup[[i]], length(scales))]]
  }, 0)
  mixed <- central_moments(everyone + finite_or(before - after, 0))
  usual <- central_moments(everyone)
  # With an exposure, the moments are of counts and the mean is a rate.
  unit <- scale / time_per_record(problem$means$parts, own)
  added <- pmax(0, mixed$variance - usual$variance) * unit^2
  known <- out[rows, ]
  known$unexplained <- finite_or((known$unexplained * known$sd^2 + added) / (known$sd^2 + added), 1)
  known$sd <- sqrt(known$sd^2 + added)
  known$mean <- known$mean + (mixed$mean - usual$mean) * unit
  known$skew <- known$skew + finite_or(mixed$skew - usual$skew, 0)
  out[rows, ] <- known
  # A far record that its controls explain is no outlier, and would become one by being pulled in.
  left <- function(x) x$unexplained * x$sd^2
  explained <- which(left(whole) < left(out) & whole$unexplained < 1)
  out[explained, ] <- whole[explained, ]
  replace(out, "own_skew", whole["own_skew"])
}

# Statistics x moments: those of each one's group, or of the groups that it is compared with.
base_moments <- function(problem, own) {
  groups <- problem$groups$reported
  moments <- problem$means$weights$moments
  group <- match(own$group, groups)
  count <- problem$means$parts$count
  size <- pmax(0, count[cbind(group, own$subgroup, own$number)]) * (problem$reference == 0)
  share <- size / colSums(count, na.rm = TRUE)[cbind(own$subgroup, own$number)]
  its <- moments_of(moments, group, own)
  rest <- (moments_of(moments, length(groups) + 1, own) - share * its) / (1 - share)
  `[<-`(its, endsWith(own$part, "rest"), , rest[endsWith(own$part, "rest"), ])
}
