# The roots of a rising function of a vector, for the `wanted` elements, by the Illinois method.
# `ends` are the least and greatest to try. A root stays on the side of zero that f(0) puts it, so
# that a p-value cannot disagree with the fit's own interval.
rising_root <- function(f, ends, wanted) {
  # Elements that are done are passed as NA, whose quantiles cost nothing.
  f_of <- function(x, open) ifelse(open, f(replace(x, !open, NA)), at_x)
  x <- at_x <- numeric(length(wanted))
  at_x <- f_of(x, wanted)
  wanted <- wanted & at_x != 0
  other <- x
  at_other <- at_x
  above <- at_x < 0
  end <- ifelse(above, ends[[2]], ends[[1]])
  # Far out, f() need not rise, so the bracket grows from zero.
  stride <- pmin(1, 0.05 + 1.1 * abs(at_x))
  while (any(short <- wanted & (at_x < 0) == above & x != end)) {
    other[short] <- x[short]
    at_other[short] <- at_x[short]
    x[short] <- ifelse(above, pmin(x + stride, end), pmax(x - stride, end))[short]
    at_x <- f_of(x, short)
    stride <- 2 * stride
  }
  open <- wanted & (at_x < 0) != above
  for (step in 1:40) {
    if (!any(open)) break
    share <- at_x / (at_x - at_other)
    share[!(share > 0 & share < 1) %in% TRUE] <- 0.5
    new <- ifelse(open, x + share * (other - x), x)
    at_new <- f_of(new, open)
    crossed <- (at_new < 0) != (at_x < 0)
    other <- ifelse(crossed, x, other)
    at_other <- ifelse(crossed, at_x, at_other / 2)
    x <- new
    at_x <- at_new
    open <- open & abs(at_x) > 1e-9 & abs(x - other) > 1e-7
  }
  ifelse(above, pmax(x, 1e-12), pmin(x, -1e-12))
}
