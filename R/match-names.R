# Finds the rows of a name table for each distinct name. What a name matches
# never depends on the other names.

name_kinds <- c("exact", "parts", "unlisted", "missing")

name_suffix <- paste0(
  "(?<=[\\p{L}\\p{N}])",
  "([\\s,.(-]+(JR|JNR|SR|SNR|II|III|IV|V|2ND|3RD|4TH|ESQ|CPA|RN|",
  "M\\.? ?D|PH\\.? ?D|J\\.? ?D|D\\.? ?D\\.? ?S|D\\.O))+[\\s,.)]*$"
)

middle_initial <- "(?<=\\p{L}{2})(\\s+\\p{L}\\.?)+\\s*$"

name_particles <- c(
  "AL", "D", "DA", "DAS", "DE", "DEL", "DELA", "DELLA", "DEN", "DER", "DI", "DOS", "DU", "EL", "LA",
  "LAS", "LE", "LOS", "MAC", "MC", "O", "SAN", "SANTA", "ST", "TEN", "TER", "VAN", "VANDER", "VON"
)

# Capitals without accents or apostrophes; word breaks are kept.
capital_name <- function(x) {
  wide <- which(!stringi::stri_enc_isascii(x))
  text <- stringi::stri_replace_all_regex(
    undo_double_encoding(as_utf8(x[wide])), "[\\p{Cf}\u00b4\u02bb\u02bc\u2018\u2019]", ""
  )
  text <- stringi::stri_trans_general(stringi::stri_trans_nfkc(text), "Latin-ASCII")
  x[wide] <- text
  stringi::stri_replace_all_charclass(stringi::stri_trans_toupper(x, locale = "en"), "['`]", "")
}

# Repairs UTF-8 that some earlier program read as Windows-1252.
undo_double_encoding <- function(x) {
  suspect <- which(stringi::stri_detect_regex(x, "[\u00c2-\u00c5\u00e2][^\\p{ASCII}]"))
  bytes <- iconv(x[suspect], "UTF-8", "CP1252")
  repaired <- !is.na(bytes) & validUTF8(bytes)
  bytes <- bytes[repaired]
  if (length(bytes) > 0) Encoding(bytes) <- "UTF-8"
  x[suspect[repaired]] <- bytes
  x
}

# The form that tables hold; NA if no letter or digit is left.
join_name <- function(x) {
  x <- stringi::stri_replace_all_charclass(x, "[^\\p{L}\\p{M}\\p{N}\\ufffd]", "")
  x[x %in% c("ALLOTHERNAMES", "ALLOTHERFIRSTNAMES", "ALLOTHERSURNAMES")] <- other_names
  x[x %in% ""] <- NA
  x
}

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
locate_names <- function(values, table, first_names = FALSE) {
  empty <- which(rowSums(table$counts) == 0)
  find <- function(x) {
    row <- if (length(x) > 1) data.table::chmatch(x, table$name) else match(x, table$name)
    if (length(empty) > 0) replace(row, row %in% empty, NA) else row
  }
  row <- find(values)
  kind <- rep(1L, length(values))
  rest <- which(is.na(row))
  text <- stringi::stri_replace_last_regex(capital_name(values[rest]), name_suffix, "")
  if (first_names) text <- stringi::stri_replace_last_regex(text, middle_initial, "")
  joined <- join_name(text)
  row[rest] <- find(joined)
  missing <- is.na(joined) | (is.na(row[rest]) & values[rest] %in% c("NA", "N/A"))
  kind[rest[missing]] <- 4L

  open <- is.na(row[rest]) & !missing
  other <- find(other_names)
  kind[c(rest[open], which(row == other))] <- 3L
  row[rest[open]] <- other
  divisible <- open & joined != text
  parts <- listed_parts(text[divisible], find)
  parts$owner <- rest[divisible][parts$owner]
  kind[parts$owner] <- 2L
  several <- parts$owner %in% parts$owner[duplicated(parts$owner)]
  row[parts$owner] <- ifelse(several, NA_integer_, parts$row)
  list(row = row, kind = kind, parts = parts[several, ])
}

# locate_names() for a column, with the `index` and `size` of its distinct names.
locate_name_column <- function(data, column, arg, table) {
  x <- plain_vector(data_column(data, column, arg), labels = TRUE)
  found <- distinct(x)
  values <- found$values
  if (!is.character(values) && !is.factor(values) && !all(is.na(values))) {
    abort("The {.arg {arg}} column {.val {column}} must hold names, not be {describe(x)}.")
  }
  values <- check_text_length(as.character(values), paste("The name in", column), found$first)
  c(
    locate_names(as_utf8(values), table, first_names = arg == "first_name"),
    found[c("index", "size")]
  )
}

# A column of names as the C core takes it (see src/core/tables/names.h), with the
# kind of match of each distinct name.
match_names <- function(data, column, arg, table) {
  located <- locate_name_column(data, column, arg, table)
  used <- logical(length(table$name))
  used[c(located$row[!is.na(located$row)], located$parts$row)] <- TRUE
  position <- cumsum(used)
  rows <- sum(used) + 1L
  key <- position[located$row]
  key[is.na(key)] <- rows + 1L
  compounds <- unique(located$parts$owner)
  key[compounds] <- rows + 1L + seq_along(compounds)
  pooled <- colSums(table$counts[!used, , drop = FALSE])
  list(
    count = c(t(table$counts[used, , drop = FALSE]), pooled, use.names = FALSE),
    part = position[located$parts$row],
    part_end = cumsum(tabulate(match(located$parts$owner, compounds), length(compounds))),
    key = key[located$index], index = located$index, kind = located$kind, size = located$size
  )
}
