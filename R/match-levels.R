# Codes of one level can pass for those of another: county 37119 is a ZIP code in Tennessee, and
# the prefix 606 is one in Puerto Rico that has lost its zeros. No record shows that, but its column
# does.

# A pattern for the names of columns that hold each kind of code. The first to match decides.
level_names <- c(
  "ZIP prefix" = "zip.?3|prefix", ZIP = "zip|zcta|postal|postcode",
  "metropolitan area" = "cbsa|(^|[^a-z])msa|metro",
  "block group" = "block.?gr|blk.?gr|(^|[^a-z])bg($|[^a-z])", block = "block", tract = "tract",
  county = "county|cnty", state = "^(st|state)(.?(code|fips|fp))?$", FIPS = "fips"
)

# The kinds of code that are misread by a table of this level.
is_misread <- function(kind, level) {
  postal <- c("ZIP prefix", "ZIP", "metropolitan area")
  if (level == "zcta") kind != "ZIP" else level != "other" && kind %in% postal
}

named_level <- function(column) {
  names(level_names)[vapply(level_names, grepl, NA, tolower(as_utf8(column)))][1]
}

# The kind of code that some distinct `values` look like, in `size` records each; NA if unclear.
apparent_level <- function(values, size, named) {
  if (length(values) > 5000) {
    some <- evenly_spaced(seq_along(values), 5000)
    return(apparent_level(values[some], size[some], named))
  }
  code <- clean_codes(values)$code
  size <- size[is_digits(code)]
  code <- code[is_digits(code)]
  most <- function(flags) length(flags) > 0 && sum(size[flags]) > 0.9 * sum(size)
  five <- nchar(code) %in% 4:5
  county <- five & pad_zeros(code, 5) %in% county_codes()
  # One real ZIP code in twenty is also a county's.
  enough <- sum(county) >= if (named %in% "ZIP") 3 else 2
  data.table::fcase(
    most(nchar(code) <= 2), "state", most(nchar(code) <= 3), "ZIP prefix",
    most(county) && mean(county) > 0.9 && enough, "county", most(five) && mean(county) < 0.5, "ZIP",
    default = NA_character_
  )
}

# A sentence if the values of a column, or its name, point to another level than the table's.
other_level_cause <- function(values, size, column, level) {
  named <- named_level(column)
  apparent <- apparent_level(values, size, named)
  own <- sub("zcta", "ZIP", level)
  wrong <- function(kind) !is.na(kind) && is_misread(kind, level)
  if (!wrong(apparent) && !wrong(named)) {
    return(NULL)
  }
  evidence <- if (wrong(apparent)) {
    paste("values of", describe(column), "look like", apparent)
  } else {
    paste("name", describe(column), "suggests", named)
  }
  paste0(
    "the ", evidence, " codes, but the area table has ", own, " codes, so any that match are ",
    "other places. Give `areas` a table of their level",
    if (apparent %in% "ZIP prefix") ", or write Puerto Rico's ZIP codes with their two zeros",
    if (!wrong(apparent)) ", or rename the column"
  )
}

warn_about_level <- function(places) {
  if (!is.null(places$other_level)) {
    text <- "The places seem to be of the wrong level: {places$other_level}."
    signal_wrong_places(text)
    warn("place_level", text)
  }
}

# Probabilities can show how each record matched, but no estimate may rest on the wrong places.
with_right_places <- function(code) {
  withCallingHandlers(code, wrong_places = function(e) abort_data(e$text, env = e$env))
}

signal_wrong_places <- function(text, env = parent.frame()) {
  rlang::signal("", "wrong_places", text = text, env = env)
}
