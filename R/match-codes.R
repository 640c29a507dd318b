# Place codes as people store them, and the level of a table's codes.

level_widths <- c(state = 2L, county = 5L, tract = 11L, "block group" = 12L, block = 15L, zcta = 5L)

summary_levels <- c(
  "040" = "state", "050" = "county", "140" = "tract", "150" = "block group", "100" = "block",
  "101" = "block", "750" = "block", "860" = "zcta"
)

# The levels that contain `level`, nearest first.
coarser_levels <- function(level) {
  nested <- c("block", "block group", "tract", "county", "state")
  nested[seq_along(nested) > match(level, nested, nomatch = length(nested))]
}

is_digits <- function(x) grepl("^[0-9]+$", x)

pad_zeros <- function(x, width) stringi::stri_pad_left(x, width, "0", use_length = TRUE)

# list(code, prefix, rounded). A code is NA if missing, and otherwise digits
# where it can be read as such. `rounded` marks digits lost to a spreadsheet.
clean_codes <- function(x) {
  text <- if (is.numeric(x)) ifelse(x == round(x), sprintf("%.0f", x), as.character(x)) else x
  text <- as_utf8(as.character(text))
  prefix <- rep(NA_character_, length(text))
  rounded <- logical(length(text))
  odd <- which(!is_digits(text) & !is.na(text))
  code <- stringi::stri_trim_both(text[odd], "[^\\p{Wspace}\\p{Cf}\"'=]")
  code <- stringi::stri_replace_all_regex(code, "\\p{Pd}", "-")
  # The nation has a prefix and no code.
  code <- sub("^(010[0-9]{2,4}US)$", "\\10", code)
  prefixed <- grepl("^[0-9]{3}[0-9A-Z]{2,4}US[0-9]", code, ignore.case = TRUE)
  prefix[odd[prefixed]] <- substr(code[prefixed], 1, 3)
  code[prefixed] <- sub("^.*US", "", code[prefixed], ignore.case = TRUE)
  code <- sub("^ZCTA5? ?([0-9]+)$", "\\1", code, ignore.case = TRUE)
  code <- sub("^([0-9]+)[.,]0{1,2}$", "\\1", code)
  grouped <- grepl("^[0-9]{1,3}([,. '\u00a0\u202f][0-9]{3})+$", code)
  code[grouped] <- gsub("[^0-9]", "", code[grouped])
  scientific <- grepl("^[0-9]([.,][0-9]+)?[eE][+]?[0-9]{1,2}$", code)
  digits <- nchar(gsub("[.,]|[eE].*", "", code[scientific]))
  code[scientific] <- sprintf("%.0f", as.numeric(chartr(",", ".", code[scientific])))
  rounded[odd[scientific]] <- digits <= 6 & nchar(code[scientific]) >= 10
  text[odd] <- ifelse(code %in% c("", "NA", "NaN"), NA, code)
  list(code = text, prefix = prefix, rounded = rounded)
}

# list(geoid, level) for the key column of a table; `level` may be NULL.
table_codes <- function(x, level) {
  if (is.character(x)) check_text_length(x, "The geoid")
  clean <- clean_codes(x)
  code <- clean$code
  if (anyNA(code)) {
    abort_data("The geoid is missing in {first_row(is.na(code))}. Correct or remove it.")
  }
  if (any(clean$rounded)) {
    abort_data(
      "The geoid in {first_row(clean$rounded)} was rounded to scientific notation
       ({describe(x[clean$rounded][1])}), as spreadsheets do, and its last digits are lost.",
      "Export the table again with the codes as text."
    )
  }
  level <- level %||% prefix_level(clean$prefix) %||% guess_level(code)
  if (level == "other") {
    return(list(geoid = code, level = level))
  }
  width <- level_widths[[level]]
  # Only a code from the first nine states can have lost a zero.
  short <- nchar(code) == width - 1 &
    (width < 11 | paste0("0", substr(code, 1, 4)) %in% county_codes())
  fits <- is_digits(code) & (nchar(code) == width | short | level == "zcta" & nchar(code) < width)
  if (!all(fits)) {
    abort_data(
      "The geoid {describe(code[!fits][1])} in {first_row(!fits)} is not a {width}-digit
       {level} code like the others.",
      "A table holds one level: remove such rows, or set {.code level = \"other\"} to match codes
       as they are."
    )
  }
  list(geoid = pad_zeros(code, width), level = level)
}

prefix_level <- function(prefix) {
  found <- unique(prefix[!is.na(prefix)])
  if (length(found) > 1) {
    abort("The table mixes the summary levels {.val {found}}. Keep the rows of one level.")
  }
  if (length(found) == 1) c(unname(summary_levels[names(summary_levels) == found]), "other")[[1]]
}

guess_level <- function(code) {
  digits <- is_digits(code)
  if (mean(digits) <= 0.5) {
    return("other")
  }
  code <- code[digits]
  longest <- max(nchar(code))
  known <- function(width) mean(substr(pad_zeros(code, width), 1, 5) %in% county_codes())
  data.table::fcase(
    longest <= 2 && all(pad_zeros(code, 2) %in% substr(county_codes(), 1, 2)), "state",
    longest %in% 4:5 && known(5) >= 0.98, "county",
    longest %in% 4:5, "zcta",
    longest == 12 || longest == 11 && known(12) > known(11), "block group",
    longest == 11 || longest == 10 && known(11) == 1, "tract",
    longest %in% 14:15, "block",
    default = "other"
  )
}

# From names, postal abbreviations or FIPS codes; NA for anything else.
state_codes <- function(state) {
  # FIPS codes number the states and the District of Columbia alphabetically.
  name <- c(append(datasets::state.name, "District of Columbia", 8), "Puerto Rico")
  postal <- c(append(datasets::state.abb, "DC", 8), "PR")
  fips <- sprintf("%02d", c(setdiff(1:56, c(3, 7, 14, 43, 52)), 72))
  given <- pad_zeros(toupper(trimws(as.character(state))), 2)
  rep(fips, 3)[match(given, c(fips, postal, toupper(name)))]
}
