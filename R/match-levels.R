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

named_level <- function(column) {
  names(level_names)[vapply(level_names, grepl, NA, tolower(as_utf8(column)))][1]
}

# The kind of code that some distinct `values` look like, in `size` records each; NA if unclear.
apparent_level <- function(values, size, named) {
  some <- evenly_spaced(seq_along(values), 5000)
  code <- clean_codes(values[some])$code
  size <- size[some][is_digits(code)]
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
  postal <- c("ZIP prefix", "ZIP", "metropolitan area")
  misread <- switch(own, other = NULL, ZIP = setdiff(names(level_names), "ZIP"), postal)
  if (apparent %in% misread) {
    evidence <- paste("values of", describe(column), "look like", apparent)
  } else if (named %in% misread) {
    evidence <- paste("name", describe(column), "suggests", named)
  } else {
    return(NULL)
  }
  paste0(
    "the ", evidence, " codes, but the area table has ", own, " codes, so any that match are ",
    "other places. Give `areas` a table of their level",
    if (apparent %in% "ZIP prefix") ", or write Puerto Rico's ZIP codes with their two zeros",
    if (!apparent %in% misread) ", or rename the column"
  )
}

warn_about_level <- function(places) {
  if (!is.null(places$other_level)) {
    text <- "The places seem to be of the wrong level: {places$other_level}."
    rlang::signal("", "wrong_places", text = text, env = environment())
    warn("place_level", text)
  }
}

# Probabilities can show how each record matched, but no estimate may rest on the wrong places.
with_right_places <- function(code) {
  withCallingHandlers(code, wrong_places = function(e) abort_data(e$text, env = e$env))
}
