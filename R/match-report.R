# Tells the user how records were matched: on each row, and once in all.

place_kinds <- function() c(node_kinds, "missing")

as_factor <- function(codes, levels) `class<-`(`levels<-`(codes, levels), "factor")

# Each record's index into place_kinds().
record_place_kinds <- function(places, table) {
  kind <- table$nodes$kind[places$record_node]
  if (length(places$missing) > 0) {
    missing <- seq_along(places$size) %in% places$missing
    kind[missing[places$index]] <- length(place_kinds())
  }
  kind
}

match_columns <- function(names, places, table) {
  kinds <- function(x) replace(x$kind[x$index], x$conflicts, length(name_kinds) + 1L)
  out <- list(name_match = as_factor(kinds(names$surname), name_kinds))
  if (!is.null(names$first_name)) {
    out$first_name_match <- as_factor(kinds(names$first_name), c(name_kinds, "conflict"))
  }
  c(out, list(geo_match = as_factor(record_place_kinds(places, table), place_kinds())))
}

# "Label: 3 this, 1 that." for the counts that are not zero.
tally_sentence <- function(label, counts, texts) {
  if (any(counts > 0)) paste0(label, ": ", toString(paste(big(counts), texts)[counts > 0]), ".")
}

name_sentence <- function(label, x) {
  if (!is.null(x)) {
    counts <- vapply(2:4, function(kind) sum(x$size[x$kind == kind]), 0)
    tally_sentence(
      label, c(counts, length(x$conflicts)),
      c("matched by parts", "unlisted", "missing", "in conflict with the surname")
    )
  }
}

# Signals one condition if any record fell back, and returns its sentences.
report_matches <- function(names, places, table) {
  n <- length(places$index)
  counts <- tabulate(record_place_kinds(places, table), length(place_kinds()))[-1]
  fell <- paste("fell back to the", sub("table", "whole table", node_kinds[2:6]))
  notes <- c(
    name_sentence("Surnames", names$surname),
    name_sentence("First names", names$first_name),
    tally_sentence("Places", counts, c(fell, "got an even prior", "missing"))
  )
  lead <- "Not all of {counted(n, 'record')} matched exactly."
  missed <- places$size[places$missed]
  if (sum(missed) > 0.05 * n) {
    warn(
      lead, notes,
      "{round(100 * sum(missed) / n)}% have a code that is not in the area table, such as
       {describe(places$code[which.max(missed)])}.",
      "Likely cause: {likely_cause(places, missed, table)}."
    )
  } else if (length(notes) > 0) {
    inform(lead, notes)
  }
  notes
}

miss_causes <- c(
  rounded = "codes rounded to scientific notation by a spreadsheet; export them as text",
  level = "the wrong level: the codes are not {level} codes, as the table's are",
  connecticut = "Connecticut's planning regions, which replace its counties in tables from 2022 on;
                 use a table of the codes' vintage",
  puerto_rico = "Puerto Rico, which the table does not cover; add its table",
  state = "another state than the table covers; add that state's table",
  county = "counties that the table does not cover",
  boundaries = "2010 against 2020 boundaries: tracts and block groups were redrawn from the 2020
                tables on; use a table of the codes' vintage",
  zip = "ZIP codes without a ZCTA, such as PO boxes, or outside the table's area",
  unknown = "codes that are not written as the table's are"
)

# The cause that explains most of the records that missed; size[i] records have
# the i-th missed code.
likely_cause <- function(places, size, table) {
  cause <- switch(table$level,
    other = rep("unknown", length(size)),
    zcta = zip_causes(places$code),
    nested_causes(places$code, table)
  )
  cause[places$rounded] <- "rounded"
  totals <- rowsum(size, cause)
  text <- gsub("\\s+", " ", miss_causes[[rownames(totals)[which.max(totals)]]])
  sub("{level}", sub("zcta", "ZIP", table$level), text, fixed = TRUE)
}

zip_causes <- function(code) {
  zip <- zip_code(code)
  data.table::fcase(
    is.na(zip), "level",
    grepl("^00[679]", zip), "puerto_rico",
    default = "zip"
  )
}

nested_causes <- function(code, table) {
  code <- full_geoid(code, table)
  state <- substr(code, 1, 2)
  county <- substr(code, 1, 5)
  has_state <- state %in% table$nodes$id
  has_county <- county %in% table$nodes$id
  regions <- any(grepl("^091[1-9]0$", table$nodes$id))
  data.table::fcase(
    nchar(code) < level_widths[[table$level]], "level",
    nchar(code) == 5 & !county %in% county_codes(), "level",
    state == "09" & has_state & !has_county & startsWith(county, "091") != regions, "connecticut",
    state == "72" & !has_state, "puerto_rico",
    !has_state, "state",
    !has_county, "county",
    default = "boundaries"
  )
}
