# Dates and periods, as numbers or as text.

# The spellings, in lower case and with a space for each mark or change from letter to digit. Each
# has the `unit` that it counts in, and the `fields` that its brackets hold.
time_spellings <- lapply(FUN = stats::setNames, c("pattern", "unit", "fields"), X = list(
  c("(?:[fc]y )?Y", "year", "y"), c("(?:fy )?Y (?:q|qtr|quarter) ([1-4])", "quarter", "yn"),
  c("(?:q|qtr|quarter) ([1-4]) (?:fy )?(Z)", "quarter", "ny"), c("([1-4]) q (Z)", "quarter", "ny"),
  c("(\\d\\d) q ([1-4])", "quarter", "yn"), c("Y([1-4])", "quarter", "yn"),
  c("Y (?:w|wk|week) (\\d\\d?)", "week", "yn"), c("Y(\\d\\d)", "month", "yn"),
  c("Y(\\d\\d)", "week", "yn"),
  c("Y (?:m )?(\\d\\d?|N)", "month", "yn"), c("(\\d\\d?) Y", "month", "ny"),
  c("(N) (Z)", "month", "ny"), c("(N)", "month", "n"), c("Y(\\d\\d)(\\d\\d)", "day", "ynd"),
  c("Y (\\d\\d?|N) (\\d\\d?)T", "day", "ynd"), c("(\\d\\d?|N) (\\d\\d?) (Z)T", "day", "ndy"),
  c("(\\d\\d?) (\\d\\d?|N) (Z)T", "day", "dny")
))

time_pattern <- function(pattern) {
  months <- paste0("(?:", paste(tolower(c(month.name, month.abb, "sept")), collapse = "|"), ")")
  stringi::stri_replace_all_fixed(
    paste0("^", pattern, "$"), c("Y", "Z", "N", "T"),
    c("((?:19|20)\\d\\d)", "(?:19|20)?\\d\\d", months, "(?: t)?(?: \\d\\d? \\d\\d.*)?"),
    vectorize_all = FALSE
  )
}

# Every way to read all the values of `x` that are not missing, as list(unit, value). Days count
# from 1970, and any other unit from the year 0.
time_readings <- function(x, name = "") {
  if (inherits(x, c("Date", "POSIXct"))) {
    seconds <- if (inherits(x, "POSIXct")) 86400 else 1
    return(list(list(unit = "day", value = as.double(x) / seconds)))
  }
  found <- distinct(x)
  text <- time_text(found$values)
  known <- !is.na(text) & nzchar(text)
  read <- function(spelling, text) {
    parts <- stringi::stri_match_first_regex(text, time_pattern(spelling[["pattern"]]))
    fields <- stats::setNames(asplit(parts, 2)[-1], strsplit(spelling[["fields"]], "")[[1]])
    time_values(fields, spelling[["unit"]])
  }
  fits <- function(spelling) any(known) && !anyNA(read(spelling, utils::head(text[known], 20)))
  readings <- lapply(Filter(fits, time_spellings), function(spelling) {
    list(unit = spelling[["unit"]], value = read(spelling, text))
  })
  whole <- Filter(function(reading) !anyNA(reading$value[known]), unique(readings))
  # 202203 is a month, unless its name says otherwise.
  is_week <- vapply(whole, function(reading) reading$unit == "week", NA)
  if (any(is_week) && !all(is_week)) whole <- whole[is_week == grepl("week|wk", name, TRUE)]
  lapply(whole, function(reading) replace(reading, "value", list(reading$value[found$index])))
}

time_text <- function(x) {
  if (is.numeric(x) && !is.object(x)) {
    # As a number, the month 2022.10 has lost its zero, and 2022.1 to 2022.4 are quarters.
    part <- round(x %% 1 * 100, 6)
    if (all(part %in% c(1:4 * 10, NA))) x <- round(x * 10)
    if (all(part %in% c(1:12, NA)) && !all(part %in% c(10, NA))) x <- round(x * 100)
    return(ifelse(is.na(x), NA, ifelse(x == round(x), sprintf("%.0f", x), "fraction")))
  }
  boundaries <- "[^a-z0-9]+|(?<=[a-z])(?=\\d)|(?<=\\d)(?=[a-z])"
  text <- stringi::stri_trans_tolower(as_utf8(as.character(x)), "en")
  text <- stringi::stri_replace_all_regex(text, "(?<=\\d)(st|nd|rd|th)\\b", "")
  trimws(stringi::stri_replace_all_regex(text, boundaries, " "))
}

# From the text of the year `y`, the `n`umber of the period within it, and the `d`ay.
time_values <- function(fields, unit) {
  year <- as.integer(fields$y %||% "2000")
  year <- year + (year < 100) * ifelse(year < 69, 2000, 1900)
  number <- match(substr(fields$n, 1, 3), tolower(month.abb))
  number <- ifelse(is.na(number), suppressWarnings(as.integer(fields$n)), number)
  # Without their years, some months around a new year have no one order.
  if (is.null(fields$y) && all(c(1, 12) %in% number) && !all(1:12 %in% number)) number[] <- NA
  day <- function(month, day) as.double(as.Date(paste(year, month, day), "%Y %m %d"))
  switch(unit,
    year = as.double(year), quarter = 4 * year + number - 1, day = day(number, fields$d),
    month = ifelse(number %in% 1:12, 12 * year + number - 1, NA),
    # The first week has January 4 in it.
    week = ifelse(number %in% 1:53, (day(1, 4) + 3) %/% 7 + number - 1, NA)
  )
}

# The one reading, or NULL. Two that differ in what is `needed` of them are an error.
read_time <- function(x, name, needed = identity) {
  readings <- time_readings(x, name)
  if (length(unique(lapply(readings, function(reading) needed(reading$value)))) > 1) {
    example <- as.character(x)[[which.max(readings[[1]]$value != readings[[2]]$value)]]
    year <- if (grepl("[0-9]{4}", example)) "%Y" else "%y"
    abort_data(
      "{.val {name}} has dates such as {describe(example)}, in which day and month could be either
       way round.",
      "Convert it first, as in {.code as.Date({name}, \"%m/%d/{year}\")} if the month comes first."
    )
  }
  if (length(readings) > 0) readings[[1]]
}

# As a Date; years stay numbers.
time_as_date <- function(time) {
  months <- time$value * if (time$unit == "quarter") 3 else 1
  switch(time$unit,
    year = time$value, day = .Date(time$value), week = .Date(7 * time$value - 3),
    as.Date(paste(months %/% 12, months %% 12 + 1, 1), "%Y %m %d")
  )
}

names_time <- function(name) {
  grepl("year|quarter|qtr|month|week|date|period|time|^y+[qm]+$", name, ignore.case = TRUE)
}
