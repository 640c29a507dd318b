# Hadamard matrices of 1 and -1, whose first row and column are all 1.

hadamard <- function(order) {
  built <- paley_or_doubled(order)
  if (is.null(built)) {
    abort(
      "{.arg replicates} must be the order of a Hadamard matrix that can be built, not {order}.",
      "The next is {Find(function(x) !is.null(paley_or_doubled(x)), order + 1:40)}."
    )
  }
  matrix(as.integer(built * outer(built[, 1], built[1, ]) * built[[1]]), order)
}

# NULL for an order that Paley's two constructions and doubling do not reach.
paley_or_doubled <- function(order) {
  if (order %% 2 == 1) {
    return(if (order == 1) matrix(1))
  }
  two <- matrix(c(1, 1, 1, -1), 2)
  first <- if (order %% 4 == 0) conference_matrix(order - 1)
  second <- if (is.null(first) && order %% 8 == 4) conference_matrix(order / 2 - 1)
  if (!is.null(first)) {
    first + diag(order)
  } else if (!is.null(second)) {
    second %x% two + diag(order / 2) %x% matrix(c(1, -1, -1, -1), 2)
  } else {
    half <- paley_or_doubled(order / 2)
    if (!is.null(half)) two %x% half
  }
}

# The quadratic character of i - j, with a border; NULL unless `size` is a prime or the square of
# one. The latter's field is of a + b sqrt(c), for the least c that is no square.
conference_matrix <- function(size) {
  prime <- which(size %% seq_len(size) == 0)[2]
  if (!size %in% c(prime, prime^2)) {
    return(NULL)
  }
  character <- c(0, ifelse(seq_len(prime - 1) %in% (seq_len(prime)^2 %% prime), 1, -1))
  apart <- function(x) outer(x, x, `-`)
  norm <- apart((seq_len(size) - 1) %% prime)
  if (size > prime) {
    norm <- norm^2 - (match(-1, character) - 1) * apart((seq_len(size) - 1) %/% prime)^2
  }
  inner <- matrix(character[norm %% prime + 1], size)
  rbind(c(0, rep(1, size)), cbind(if (size %% 4 == 1) 1 else -1, inner))
}
