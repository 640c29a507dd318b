# Seeds. The C core has generators of its own; R's is only for users' functions.

check_seed <- function(seed) {
  if (!is.null(seed) && (!is_number(seed) || seed != round(seed) || abs(seed) > 2^53)) {
    abort("{.arg seed} must be NULL or a whole number, not {describe(seed)}.")
  }
  seed
}

# An explicit seed leaves R's generator alone.
resolve_seed <- function(seed) {
  as.double(check_seed(seed) %||% sample.int(.Machine$integer.max, 1))
}

# Runs `code` with R's generator keyed by the seed, the replicate and the `owner`,
# "learner" or "estimator", and then puts the user's stream back.
with_own_seed <- function(owner, seed, replicate, code) {
  own <- .Call(C_own_seed, list(owner = owner, seed = seed, replicate = replicate))
  withr::with_seed(own, code, "Mersenne-Twister", "Inversion", "Rejection")
}
