# Finds the node of a table for each distinct place code. What a code matches
# never depends on the other codes.

# list(node, missing, missed, code, rounded, moved, padded). `missing` and `missed` are the
# positions of absent codes and of codes that are not areas; `code` and `rounded` describe the
# missed ones. ZIP codes were `moved` by the crosswalk, or `padded` with zeros.
locate_places <- function(values, table) {
  if (is.factor(values)) values <- as.character(values)
  node <- if (is.character(values)) {
    data.table::chmatch(as_utf8(values), table$geoid)
  } else {
    match(values, suppressWarnings(as.numeric(table$geoid)), incomparables = NA)
  }
  rest <- which(is.na(node))
  clean <- clean_codes(values[rest])
  found <- switch(table$level,
    other = find_other(clean$code, table),
    zcta = data.table::chmatch(zip_code(clean$code), table$geoid),
    find_nested(clean, table)
  )
  moved <- padded <- integer()
  if (table$level == "zcta") {
    open <- which(is.na(found))
    found[open] <- data.table::chmatch(enclosing_zcta(zip_code(clean$code[open])), table$geoid)
    moved <- rest[open[!is.na(found[open])]]
    short <- grepl("^([0-9]{1,4}|[0-9]{7,8})([- +][- +0-9]*)?$", clean$code)
    padded <- rest[short & !is.na(found)]
    if (is.numeric(values)) padded <- c(padded, setdiff(which(values < 1e4), rest))
  }
  node[rest] <- ifelse(is.na(found), length(table$nodes$id) - 1L, found)
  missed <- node[rest] > length(table$geoid) & !is.na(clean$code)
  list(
    node = node, missing = rest[is.na(clean$code)], missed = rest[missed],
    code = clean$code[missed], rounded = clean$rounded[missed], moved = moved, padded = padded
  )
}

find_other <- function(code, table) {
  bare <- function(x) toupper(sub("^0+([0-9]+)$", "\\1", x))
  loose <- bare(table$geoid)
  loose[loose %in% loose[duplicated(loose)]] <- NA
  found <- match(code, table$geoid)
  ifelse(is.na(found), match(bare(code), loose, incomparables = NA), found)
}

# An address gives the one at its end, unless that is the number of a box, a room or a road.
zip_code <- function(code) {
  worded <- which(stringi::stri_detect_charclass(code, "\\p{L}"))
  unit <- "APT|SUITE|STE|UNIT|ROOM|RM|LOT|SPACE|SPC"
  at_end <- paste0(
    "(?i)(?<![0-9#]|\\b(?:BOX|POB|DRAWER|PMB|", unit, "|HWY|HIGHWAY|ROUTE|RTE|FM|CR|NO|",
    "(?:COUNTY|CO|STATE) (?:ROAD|RD))[ .#]{1,3}|# )([0-9]{5})([- ]?[0-9]{4})?",
    "(?:[ ,]+(?:", unit, "|#)[ .#]*\\w{1,4})?",
    "[ ,.-]*(U[.]?S[.]?(A[.]?)?|UNITED STATES( OF AMERICA)?)?[ .]*$"
  )
  code[worded] <- stringi::stri_match_last_regex(code[worded], at_end)[, 2]
  code <- sub("^([0-9]{3,5}) ?[- +] ?[0-9]{0,4}$", "\\1", code)
  size <- ifelse(is_digits(code), nchar(code), 0)
  code[size %in% 7:9] <- substr(pad_zeros(code[size %in% 7:9], 9), 1, 5)
  replace(pad_zeros(code, 5), !size %in% c(1:5, 7:9), NA)
}

# Restores a lost leading zero. Eleven digits are a tract, or a block group from
# the first nine states: the table decides, and failing that the list of counties.
full_geoid <- function(code, table) {
  code[!is_digits(code)] <- ""
  lost <- nchar(code) %in% c(1, 4, 10, 14)
  eleven <- which(nchar(code) == 11)
  evidence <- function(x) {
    4 * (substr(x, 1, 11) %in% table$nodes$id) + 2 * (substr(x, 1, 5) %in% table$nodes$id) +
      substr(x, 1, 5) %in% county_codes()
  }
  lost[eleven] <- evidence(pad_zeros(code[eleven], 12)) > evidence(code[eleven])
  code[lost] <- paste0("0", code[lost])
  replace(code, !nchar(code) %in% level_widths, "")
}

find_nested <- function(clean, table) {
  code <- clean$code
  code[clean$prefix %in% "860"] <- NA
  code <- full_geoid(code, table)
  code[clean$rounded] <- substr(code[clean$rounded], 1, 5)
  node <- rep(NA_integer_, length(code))
  for (width in level_widths[c(table$level, coarser_levels(table$level))]) {
    open <- which(is.na(node) & nchar(code) >= width)
    node[open] <- data.table::chmatch(substr(code[open], 1, width), table$nodes$id)
  }
  node
}

# locate_places() for a column or its pieces, with the `index` and `size` of its distinct codes, and
# any sign that they are of an `other_level`.
match_places <- function(data, column, table) {
  in_pieces <- length(column) > 1
  found <- distinct(
    if (in_pieces) joined_pieces(data, column, table) else data_column(data, column, "geo")
  )
  column <- place_labels(list(column))
  if (is.factor(found$values)) found$values <- as.character(found$values)
  if (is.character(found$values)) {
    check_text_length(found$values, paste("The code in", column), found$first)
  }
  places <- c(locate_places(found$values, table), found[c("index", "size")])
  cause <- if (!in_pieces) other_level_cause(found$values, found$size, column, table$level)
  c(places, list(other_level = cause))
}
