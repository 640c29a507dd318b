# Raking the probabilities to the records' known make-up; see src/core/estimator/rake.h.

check_shares <- function(shares, plan) {
  if (is.null(shares)) {
    return(NULL)
  }
  valid <- is.numeric(shares) && has_names(shares) && all(is.finite(shares) & shares >= 0)
  if (!valid) {
    abort(
      "{.arg shares} must be a number for each group, by name, and none negative or missing.",
      "The groups are {.val {plan$reported}}."
    )
  }
  has_groups <- function(groups) identical(sort(tolower(groups)), sort(tolower(names(shares))))
  groups <- Find(has_groups, plan[c("own", "reported")])
  if (is.null(groups)) {
    abort(
      "{.arg shares} must name each of {.val {plan$reported}} once, not {.val {names(shares)}}.",
      "Where only the total of some groups is known, merge them with {.arg combine}."
    )
  }
  if (abs(sum(shares) - 1) > 0.02) {
    abort(
      "{.arg shares} sum to {signif(sum(shares), 4)}, not to 1.",
      "Give fractions; {.fn prop.table} makes them from counts or percentages."
    )
  }
  in_order <- as.double(shares)[match(tolower(groups), tolower(names(shares)))]
  stats::setNames(in_order / sum(in_order), groups)
}

# For shares that have been checked.
raking_plan <- function(shares, plan) {
  if (!is.null(shares)) {
    target <- if (identical(names(shares), plan$own)) seq_along(shares) else plan$target
    list(share = shares, target = target, lanes = getOption("dualbootstrap.lanes"))
  }
}

# The source, with factors that rake its fitted probabilities.
raked_source <- function(source, raking, weight = NULL) {
  if (is.null(raking) || source$n == 0) {
    return(source)
  }
  factors <- .Call(C_rake, source, c(raking, list(weight = weight)))
  if (is.null(factors)) {
    p <- fitted_probabilities(source)
    mass <- rowsum(c(crossprod(p, weight %||% rep(1, source$n))), raking$target)
    found <- toString(paste(names(raking$share), signif(mass / sum(mass), 2)))
    abort(
      "The probabilities cannot be raked to {.arg shares}: too many records are certain to be in,
       or not in, some group. Their own shares are {found}.",
      "Check {.arg shares}, or leave it out if race is known."
    )
  }
  source$raked_by <- factors
  source
}
