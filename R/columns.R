# Columns of users' data frames, as plain vectors.

data_column <- function(data, name, arg) {
  found <- which(names(data) == name)
  if (length(found) == 0) {
    abort(
      "{.arg {arg}} names the column {.val {name}}, which the data do not have.",
      "The columns are {.val {attr(data, 'columns', exact = TRUE) %||% names(data)}}."
    )
  }
  if (length(found) > 1) {
    abort_data("The data have {length(found)} columns called {.val {name}}. Rename all but one.")
  }
  check_vector(data[[found]], name, nrow(data))
}

check_vector <- function(x, name, n) {
  if (inherits(x, "POSIXlt")) x <- as.POSIXct(x)
  if (inherits(x, "Surv")) {
    abort_data(
      "{.val {name}} is a time to an event, which has no plain mean or category.",
      "Use whether the event came by a set time, or compute a survival estimate in
       {.fn estimator_function}."
    )
  }
  if (!is.atomic(x) || is.complex(x) || is.raw(x) || length(unclass(x)) != n) {
    abort_data(
      "{.val {name}} must have one number or string in each of {n} row{?s}, not {describe(x)}."
    )
  }
  x
}

# Without the classes of bit64, haven and Hmisc. With `labels`, the values are categories: labelled
# ones become a factor of their labels, and integers too long for a double become text.
plain_vector <- function(x, labels = FALSE) {
  load_owner(x)
  if (inherits(x, "integer64")) {
    return(if (labels && is_long_integer(x)) as.character(x) else suppressWarnings(as.double(x)))
  }
  if (!inherits(x, c("haven_labelled", "labelled")) || is.factor(x)) {
    return(x)
  }
  values <- as.vector(unclass(if (inherits(x, "haven_labelled")) haven::zap_missing(x) else x))
  known <- if (labels) attr(x, "labels", exact = TRUE)
  if (!is.null(known)) need_package("haven", "A labelled column")
  if (is.null(known)) values else droplevels(haven::as_factor(haven::labelled(values, known)))
}

# A column loses such a class when it is cut, unless the package that made it is loaded.
load_owner <- function(x) {
  if (inherits(x, "integer64")) need_package("bit64", "A column of 64-bit integers")
  if (inherits(x, "haven_labelled")) need_package("haven", "A labelled column")
}

is_long_integer <- function(x) {
  inherits(x, "integer64") && any(abs(plain_vector(x)) >= 2^53, na.rm = TRUE)
}

# list(values, index, first, size), with x equal to values[index].
distinct <- function(x) {
  load_owner(x)
  found <- .Call(C_distinct, x)
  c(found, list(values = plain_vector(elements_at(x, found$first))))
}

elements_at <- function(x, at) unname(if (is.object(x)) vctrs::vec_slice(x, at) else x[at])

# Numbers the combinations of some columns in sorted order, the same in every
# locale, with missing values last.
combination_index <- function(columns) {
  columns <- lapply(unname(columns), readable)
  data.table::frankv(columns, ties.method = "dense", na.last = TRUE)
}

# list(index, first): each of n records' combination, and the first record of each.
cell_index <- function(columns, n) {
  if (length(columns) == 0) {
    return(list(index = rep(1L, n), first = 1L))
  }
  index <- combination_index(columns)
  first <- .Call(C_distinct, index)$first
  list(index = index, first = first[order(index[first])])
}

# A data frame of two lists of columns. One of the `first` that has the name of one of the
# others keeps it, and that one becomes `name.1`.
joined_columns <- function(first, others) {
  columns <- c(as.list(first), as.list(others))
  size <- length(others[[1]])
  columns <- lapply(columns, function(x) if (length(x) == size) x else rep(x, length.out = size))
  list2DF(stats::setNames(columns, make.unique(names(columns))))
}

check_finite <- function(x, what, remedy = "Fill in or remove those rows; none is dropped for you.",
                         low = -Inf) {
  if (anyNA(x)) abort_data("{what} is missing in {first_row(is.na(x))}.", "{remedy}")
  ends <- if (length(x) > 0) c(min(x), max(x))
  if (!all(is.finite(ends))) {
    abort_data("{what} is infinite in {first_row(is.infinite(x))}.", "{remedy}")
  }
  if (any(ends < low)) abort_data("{what} is negative in {first_row(x < low)}.", "{remedy}")
  x
}

# Text in any encoding as UTF-8. Bytes that are not UTF-8 are read as
# Windows-1252, or as Latin-1 where that has no character for them.
as_utf8 <- function(x) {
  wide <- which(!stringi::stri_enc_isascii(x))
  if (length(wide) == 0) {
    return(x)
  }
  text <- x[wide]
  legacy <- Encoding(text) == "latin1" | !validUTF8(text)
  Encoding(text) <- "unknown"
  windows <- iconv(text[legacy], "CP1252", "UTF-8")
  text[legacy] <- ifelse(is.na(windows), iconv(text[legacy], "latin1", "UTF-8"), windows)
  Encoding(text) <- "UTF-8"
  replace(x, wide, text)
}

# Text as UTF-8, and anything else as it is.
readable <- function(x) {
  values <- if (is.character(x)) x[.Call(C_distinct, x)$first]
  if (all(stringi::stri_enc_isascii(values), na.rm = TRUE)) x else as_utf8(x)
}

# Text that differs from one of the `choices` only in its encoding becomes that choice.
as_spelt_in <- function(x, choices) {
  at <- if (is.character(x)) match(as_utf8(x), as_utf8(choices))
  if (is.null(at)) x else replace(x, !is.na(at), choices[at[!is.na(at)]])
}

# The distinct values, in the same order in every locale.
sorted_values <- function(x) sort(unique(readable(unique(x))), method = "radix")

sorted_factor <- function(x) factor(readable(x), sorted_values(x))

# `row` gives the row of each value, for the error.
check_text_length <- function(x, what, row = seq_along(x)) {
  long <- which(nchar(x, "bytes") > limits$text_bytes)
  if (length(long) > 0) {
    abort_data(
      "{what} is longer than the limit of {big(limits$text_bytes)} bytes in row
       {user_rows(row[long[1]])}.",
      "Check that it is the right column, and that its file was read correctly."
    )
  }
  x
}

# R lets garbage pile up to several times the size of large data.
collect_garbage <- function(large) if (large) gc()

without_nan <- function(x) {
  if (is.double(x) && anyNA(x)) x[which(is.nan(x))] <- NA
  x
}

finite_or <- function(x, otherwise) replace(x, !is.finite(x), otherwise)

# At most `most` elements, from all through `x`.
evenly_spaced <- function(x, most = 2000) {
  x[unique(round(seq(1, length(x), length.out = min(length(x), most))))]
}

# 1 to `count` in runs, where each costs about `operations`, so that R can be interrupted between.
in_batches <- function(count, operations) {
  unname(split(seq_len(count), (seq_len(count) - 1) %/% max(1, 1e8 %/% operations)))
}

# Values of `x`, each of which counts so many times.
counted_quantiles <- function(x, counts, probabilities) {
  order <- order(x)
  total <- cumsum(counts[order])
  x[order][findInterval(probabilities * total[[length(total)]], total, left.open = TRUE) + 1]
}
