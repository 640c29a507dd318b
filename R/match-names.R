# Finds the rows of a name table for each distinct name. What a name matches
# never depends on the other names.

# Users see a placeholder as missing.
name_kinds <- c("exact", "parts", "unlisted", "missing", "organization", "placeholder", "conflict")

name_kind <- function(kind) match(kind, name_kinds)

name_suffix <- paste0(
  "(?<=[\\p{L}\\p{N}])",
  "([\\s,.(-]+(JR|JNR|SR|SNR|II|III|IV|V|2ND|3RD|4TH|ESQ|CPA|RN|",
  "DMD|DVM|DPM|MBA|MPH|MSW|LCSW|APRN|FNP|NP|LPN|BSN|PHARMD|PSYD|PA-C|FACP|FACS|",
  "M\\.? ?D|PH\\.? ?D|J\\.? ?D|D\\.? ?D\\.? ?S|D\\.O))+[\\s,.)]*$"
)

middle_initial <- "(?<=\\p{L}{2})(\\s+\\p{L}\\.?)+\\s*$"

name_particles <- c(
  "AL", "D", "DA", "DAS", "DE", "DEL", "DELA", "DELLA", "DEN", "DER", "DI", "DOS", "DU", "EL", "LA",
  "LAS", "LE", "LOS", "MAC", "MC", "O", "SAN", "SANTA", "ST", "TEN", "TER", "VAN", "VANDER", "VON"
)

# list(owner, row): the listed parts of each name. Particles stay with the word
# that they precede if the table lists them so, and are otherwise left out.
listed_parts <- function(x, find) {
  pieces <- stringi::stri_split_regex(x, "[-/,&+_()]", omit_empty = TRUE)
  words <- stringi::stri_extract_all_regex(
    as.character(unlist(pieces)), "[\\p{L}\\p{M}\\p{N}\\ufffd]+", omit_no_match = TRUE
  )
  owner <- rep(rep(seq_along(x), lengths(pieces)), lengths(words))
  word <- as.character(unlist(words))
  leads <- word %in% name_particles
  leads[cumsum(lengths(words))] <- FALSE
  part <- cumsum(!leads) + leads
  row <- find(vapply(split(word, part), paste, "", collapse = ""))
  bare <- word[!leads]
  row <- ifelse(is.na(row), find(bare), row)
  kept <- !is.na(row) & nchar(bare) > 1
  unique(data.frame(owner = owner[!leads][kept], row = as.integer(row[kept])))
}

# list(row, kind, parts) for distinct names. `row` is NA for a name without
# information and for one with several listed parts, which are in `parts`.
# Text that is no person's name has none.
locate_names <- function(values, table, first_names = FALSE) {
  empty <- which(rowSums(table$counts) == 0)
  find <- function(x) {
    row <- if (length(x) > 1) data.table::chmatch(x, table$name) else match(x, table$name)
    if (length(empty) > 0) replace(row, row %in% empty, NA) else row
  }
  row <- find(values)
  kind <- rep(name_kind("exact"), length(values))
  rest <- which(is.na(row))
  capitals <- capital_name(values[rest])
  bare <- function(x) without_fillers(stringi::stri_replace_last_regex(x, name_suffix, ""))
  text <- worded <- bare(capitals)
  # What follows a comma or a caret is another name, or a credential.
  divider <- "(?<=[\\p{L}.\\ufffd]) *[,^].*|^ *\\^.*"
  divided <- which(stringi::stri_detect_regex(text, divider))
  text[divided] <- bare(stringi::stri_replace_first_regex(text[divided], divider, ""))
  has_credential <- which(stringi::stri_detect_regex(values[rest], "\\p{Ll} +(DO|MA|BA|PA)[. ]*$"))
  text[has_credential] <- stringi::stri_replace_last_regex(text[has_credential], " +..[. ]*$", "")
  if (first_names) text <- stringi::stri_replace_last_regex(text, middle_initial, "")
  joined <- join_name(text)
  row[rest] <- find(joined)
  missing <- is.na(joined) | (is.na(row[rest]) & values[rest] %in% c("NA", "N/A"))
  kind[rest[missing]] <- name_kind("missing")

  open <- is.na(row[rest]) & !missing
  screen <- screened_kinds(values[rest], capitals, worded, joined, open)
  screened <- which(!is.na(screen))
  kind[rest[screened]] <- screen[screened]
  row[rest[screened]] <- NA
  open[screened] <- FALSE
  other <- find(other_names)
  kind[c(rest[open], which(row == other))] <- name_kind("unlisted")
  row[rest[open]] <- other
  divisible <- open & joined != text
  parts <- listed_parts(text[divisible], find)
  parts$owner <- rest[divisible][parts$owner]
  kind[parts$owner] <- name_kind("parts")
  several <- parts$owner %in% parts$owner[duplicated(parts$owner)]
  row[parts$owner] <- ifelse(several, NA_integer_, parts$row)
  list(row = row, kind = kind, parts = parts[several, ])
}

column_with_labels <- function(...) plain_vector(data_column(...), labels = TRUE)

# As distinct(), with the names as text.
distinct_names <- function(data, column, arg) {
  x <- column_with_labels(data, column, arg)
  found <- distinct(x)
  values <- found$values
  if (!is.character(values) && !is.factor(values) && !all(is.na(values))) {
    abort("The {.arg {arg}} column {.val {column}} must hold names, not be {describe(x)}.")
  }
  # NaN is a missing number, and not the surname.
  values <- replace(as.character(values), is.na(values), NA)
  found$values <- as_utf8(check_text_length(values, paste("The name in", column), found$first))
  found
}

# locate_names() for a column, with the `index` and `size` of its distinct names.
locate_name_column <- function(data, column, arg, table) {
  found <- distinct_names(data, column, arg)
  located <- locate_names(found$values, table, first_names = arg != "surname")
  located <- c(located, found[c("index", "size", "values")])
  if (arg == "surname") check_surname_column(located, table, column, isTRUE(attr(data, "parsed")))
  located
}

# For several columns, each record's first name that is listed, or else its first that is not
# missing. Adds `column`, which says whose it is.
locate_name_columns <- function(data, columns, arg, table) {
  if (length(columns) == 1) {
    return(locate_name_column(data, columns, arg, table))
  }
  all <- lapply(columns, locate_name_column, data = data, arg, table)
  preferred <- c("exact", "unlisted", "organization")
  rank <- match(sub("parts", "exact", name_kinds), preferred, nomatch = 4L)
  column <- first_best(lapply(all, function(x) rank[x$kind][x$index]))
  chosen <- of_chosen(column, lapply(all, function(x) x$values[x$index]))
  located <- locate_name_column(list2DF(list(name = chosen)), "name", arg, table)
  c(located, list(column = column))
}

# For each record, which of some vectors is least; the first, in a tie.
first_best <- function(ranks) {
  best <- do.call(pmin, ranks)
  chosen <- integer(length(best))
  for (j in rev(seq_along(ranks))) chosen[ranks[[j]] == best] <- j
  chosen
}

of_chosen <- function(chosen, vectors) {
  out <- vectors[[1]]
  for (j in seq_along(vectors)[-1]) out[chosen == j] <- vectors[[j]][chosen == j]
  out
}

used_rows <- function(located, table) {
  replace(logical(length(table$name)), c(located$row[!is.na(located$row)], located$parts$row), TRUE)
}

# A located column as a factor of the table's `used` rows; see src/core/tables/names.h.
name_factor <- function(located, table, used) {
  position <- cumsum(used)
  rows <- sum(used) + 1L
  key <- position[located$row]
  key[is.na(key)] <- rows + 1L
  compounds <- unique(located$parts$owner)
  key[compounds] <- rows + 1L + seq_along(compounds)
  unlisted <- pmax(0, group_totals(table) - colSums(table$counts))
  pooled <- colSums(table$counts[!used, , drop = FALSE]) + unlisted
  c(located, list(
    count = c(t(table$counts[used, , drop = FALSE]), pooled, use.names = FALSE),
    part = position[located$parts$row],
    part_end = cumsum(tabulate(match(located$parts$owner, compounds), length(compounds))),
    key = key[located$index], no_information = rows + 1L
  ))
}

# The same names, with each likelihood times a column of `scales`: the one that `by` gives for
# the record. Each pair of a name and a column becomes a compound.
with_scaled_names <- function(names, scales, by) {
  named <- which(names$key != names$no_information)
  by <- rep_len(by, length(names$key))
  pairs <- distinct(names$key[named] + max(names$key, 0) * (by[named] - 1))
  first <- named[pairs$first]
  compounds <- split(names$part, rep(seq_along(names$part_end), diff(c(0L, names$part_end))))
  parts <- c(as.list(seq_len(names$no_information)), compounds)[names$key[first]]
  names$key[named] <- names$no_information + pairs$index
  names[c("part", "part_end", "scale")] <- list(
    as.integer(unlist(parts, use.names = FALSE)), cumsum(lengths(parts, FALSE)),
    c(scales[, by[first]])
  )
  names
}
