# Signs that an outcome or a control was not read as its owner meant.

# Which texts are numbers as people write them, such as 6.25%, $1,200 or (40.00).
looks_numeric <- function(text) {
  sign <- "[-+(\\x{2212}]?\\s*"
  digits <- "[.,]?\\d[\\d.,'\\s]*([eE][-+]?\\d+)?"
  unit <- "(\\p{Sc}|%|[kKM]|bps?|USD)?"
  pattern <- paste0("^\\s*", sign, "(\\p{Sc}|USD)?\\s*", sign, digits, unit, "\\)?\\s*$")
  stringi::stri_detect_regex(as_utf8(text), pattern) %in% TRUE
}

# An example if some distinct texts are an amount; otherwise NULL. Up to `codes` whole numbers may
# be categories.
amount_example <- function(values, codes = 20) {
  numbers <- values[looks_numeric(values)]
  marked <- numbers[stringi::stri_detect_regex(as_utf8(numbers), "[\\p{Sc}%]|\\d[.,]\\d")]
  is_amount <- length(numbers) > codes || length(marked) > length(values) / 2
  if (is_amount && length(numbers) >= length(values) / 2) {
    describe(c(marked, numbers)[[1]])
  }
}

# Removing every comma would make 7,23 a hundred times too large.
conversion_remedy <- function(numbers) {
  if (all(grepl("^ *-?[$]?[0-9]*(,[0-9]{3})*([.][0-9]*)? *%? *$", numbers))) {
    "Convert it with {.code as.numeric(gsub('[$,%]', '', x))}, which makes any words NA."
  } else {
    "Convert it: drop the units and thousands marks, and write decimals with a point and negative
     amounts with a minus sign."
  }
}

# Each level of an outcome gets its own share, which nobody wants of an amount.
check_number_text <- function(x, what) {
  example <- if (is.character(x)) amount_example(unique(x))
  if (!is.null(example)) {
    abort_data(
      "{what} holds numbers as text, such as {example}.",
      conversion_remedy(unique(x)[looks_numeric(unique(x))]),
      "For the share with each value, wrap it in {.fn factor}."
    )
  }
  example <- if (nlevels(x) > 20) amount_example(levels(x), codes = Inf)
  if (!is.null(example)) {
    warn("factor_of_numbers",
      "{what} is a factor of {big(nlevels(x))} numbers, such as {example}, and each gets a share.",
      "For its mean, give the numbers that its labels stand for."
    )
  }
}

# Each value of such a control gets a term. That is no loss for an identifier, or for a whole number
# that many records share.
check_control_text <- function(x, name) {
  values <- setdiff(as.character(unique(x)), NA)
  example <- if (!is.factor(x) || length(values) > 20) amount_example(values)
  numbers <- values[looks_numeric(values)]
  is_code <- has_words(tidy_header(name), "a code") || any(grepl("^0[0-9]+$", numbers))
  is_shared <- length(x) >= 10 * length(values)
  is_harmless <- all(is_digits(numbers)) && any(is.factor(x), is_code, is_shared)
  if (!is.null(example) && !is_harmless) {
    abort_data(
      "The control {.val {name}} holds numbers as text, such as {example}, so each of its
       {big(length(values))} values would get a term.",
      conversion_remedy(numbers), "If they are categories, write {.code factor({name})}."
    )
  }
}

# The text "NA" is a file's missing values, if it was read with other `na.strings`.
text_factor <- function(x, what) {
  x <- sorted_factor(x)
  if ("NA" %in% levels(x)) {
    warn("text_na",
      "{what} has the text {.val NA}, which counts as a value and not as missing.",
      "If it is missing, read the file with {.val NA} among its {.arg na.strings}. If not, make
       the column a factor."
    )
  }
  x
}
