# A place that is given in pieces: a state, a county, and then any tract and block group or block.

# A list with the columns of each place that is tried.
check_geo <- function(geo) {
  if (!is.list(geo)) geo <- as.list(check_columns(geo))
  places <- lapply(unname(geo), check_columns, "geo")
  if (length(places) == 0 || any(lengths(places) > 4)) {
    abort("The pieces of a place in {.arg geo} are a state, a county, a tract and a block group.")
  }
  places
}

place_columns <- function(model) model$places %||% as.list(bisg_columns(model, "geo"))

place_labels <- function(places) vapply(places, paste, "", collapse = " + ")

# Each record's code, up to its first piece that is missing.
joined_pieces <- function(data, columns, table) {
  code <- character(nrow(data))
  whole <- rep(TRUE, nrow(data))
  for (j in seq_along(columns)) {
    found <- distinct(data_column(data, columns[[j]], "geo"))
    values <- if (is.factor(found$values)) as.character(found$values) else found$values
    piece <- piece_codes(values, names(code_pieces)[[j]])
    # A piece may come with those before it, as a county's five digits do.
    own <- piece$own[found$index]
    before <- piece$before[found$index]
    bad <- whole & (piece$unread[found$index] | (nzchar(before) & before != code) %in% TRUE)
    if (any(bad)) {
      abort_data(
        "The {.arg geo} column {.val {columns[[j]]}} has {describe(values[found$index[bad][[1]]])}
         in {first_row(bad)}, which is no {chartr('_', ' ', names(code_pieces)[[j]])} there.",
        piece_remedies[[j]], "A value that is NA falls back to the pieces before it."
      )
    }
    whole <- whole & !is.na(own)
    if (j == 3) {
      own <- settled_tracts(own, tract_names(values)[found$index], code, table, columns[[j]])
    }
    code[whole] <- paste0(code[whole], own[whole])
  }
  replace(code, !nzchar(code), NA)
}

# The codes of distinct values, if they are tracts' names such as 301.02; otherwise NA. Numbers of
# which some are too long for names are all codes.
tract_names <- function(values) {
  text <- chartr(",", ".", trim_spaces(as.character(values)))
  is_name <- grepl("^[0-9]{1,4}([.][0-9]{1,2})?$", text)
  if (is.numeric(values) && any(values >= 1e4, na.rm = TRUE)) is_name <- is_name & values %% 1 != 0
  replace(sprintf("%06.0f", 100 * as.double(replace(text, !is_name, 0))), !is_name, NA)
}

# Each record's tract, of the two that it could be as a code and as a name.
settled_tracts <- function(code, named, county, table, column) {
  open <- which(code != named)
  has <- function(tract) !is.na(data.table::chmatch(paste0(county, tract)[open], table$nodes$id))
  both <- replace(logical(length(code)), open, has(code) & has(named))
  if (any(both)) {
    abort_data(
      "The {.arg geo} column {.val {column}} could mean tract {code[both][[1]]} or
       {named[both][[1]]} in {first_row(both)}, and its county has both.", piece_remedies[[3]]
    )
  }
  replace(code, open, ifelse(has(named), named[open], code[open]))
}

piece_remedies <- c(
  "Give the state first, as its FIPS code, postal abbreviation or name.",
  "Give the county second, as a FIPS code of that state, and not its name.",
  "Give the tract's six digits, or its name with two decimals: tract 101 is 010100 or 101.00.",
  "Give the block group's one digit, or the block's four."
)

# list(own, before, unread) for distinct values: the piece, with its zeros; the pieces before it, if
# it has them; and whether it is neither that nor missing.
piece_codes <- function(values, piece) {
  code <- clean_codes(values)$code
  # Military addresses and the island areas are in no table.
  code[plain_label(code) %in% c(unknown_labels, "aa", "ae", "ap", "as", "gu", "mp", "vi")] <- NA
  given <- !is.na(code)
  # Two decimals, or one that is no float's zero, make it a tract's name.
  is_named <- piece == "tract" & grepl("^ *[0-9]{1,4}[.,]([0-9]{2}|[1-9]) *$", values)
  code[is_named] <- tract_names(values)[is_named]
  if (piece == "state") code <- ifelse(is_digits(code), code, state_codes(gsub("[.]", "", code)))
  start <- sum(code_pieces[seq_len(match(piece, names(code_pieces)) - 1)])
  width <- code_pieces[[piece]]
  if (piece == "block_group") width <- ifelse(nchar(code) %in% c(4, 14, 15), 4, 1)
  is_whole <- start > 0 & (nchar(code) - start - width) %in% -1:0
  fits <- is_digits(code) & (nchar(code) <= width | is_whole)
  if (piece == "tract") fits <- fits & (is_named | !grepl("[.,](?!0 *$)", values, perl = TRUE))
  full <- pad_zeros(code, width + start * is_whole)
  size <- nchar(full)
  list(
    own = ifelse(fits, substr(full, size - width + 1, size), NA),
    before = substr(full, 1, size - width), unread = !fits & given
  )
}
