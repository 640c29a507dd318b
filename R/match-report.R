# Tells the user how records were matched: on each row, and once in all.

place_kinds <- function() c(node_kinds, "missing", "crosswalk")

as_factor <- function(codes, levels) `class<-`(`levels<-`(codes, levels), "factor")

# Each record's index into place_kinds(), given the `node` that it settled on.
record_place_kinds <- function(places, node, table) {
  kind <- table$nodes$kind[node]
  among <- function(positions) (seq_along(places$size) %in% positions)[places$index]
  if (length(places$missing) > 0) kind[among(places$missing)] <- match("missing", place_kinds())
  if (length(places$moved) > 0) {
    kind[among(places$moved) & kind == 1] <- match("crosswalk", place_kinds())
  }
  kind
}

# `places` is as from settled_places().
match_columns <- function(factors, places, model) {
  first_levels <- c("exact", "parts", "unlisted", "missing")
  kinds <- function(x, levels) {
    shown <- match(sub("placeholder", "missing", name_kinds), levels)
    as_factor(replace(shown[x$kind][x$index], x$conflicts, match("conflict", levels)), levels)
  }
  others <- lapply(factors[-1], kinds, c(first_levels, "conflict", "organization"))
  names(others) <- sprintf("%s_match", c(names(model$tables)[-1], names(model$traits)))
  is_first <- names(others) == "first_name_match"
  chosen <- function(column, labels) if (!is.null(column)) as_factor(column, labels)
  Filter(Negate(is.null), c(
    list(name_match = kinds(factors[[1]], c(first_levels, "organization"))), others[is_first],
    list(
      geo_match = as_factor(places$kind, place_kinds()),
      name_column = chosen(factors[[1]]$column, bisg_columns(model, "surname")),
      geo_column = chosen(places$column, make.unique(place_labels(place_columns(model))))
    ),
    others[!is_first]
  ))
}

# "Label: 3 this, 1 that." for the counts that are not zero.
tally_sentence <- function(label, counts, texts) {
  if (any(counts > 0)) paste0(label, ": ", toString(paste(big(counts), texts)[counts > 0]), ".")
}

# "Label: 3 from `b`." for the columns after the first.
column_sentence <- function(label, chosen, columns) {
  tally_sentence(label, tabulate(chosen %||% 0L, length(columns))[-1], paste("from", columns[-1]))
}

factor_sentences <- function(label, x, columns) {
  texts <- c(
    parts = "matched by parts", unlisted = "unlisted", missing = "missing",
    placeholder = "only initials, a title or a placeholder", organization = "of organizations",
    conflict = "in conflict with the surname"
  )
  counts <- vapply(name_kind(names(texts)), function(kind) sum(x$size[x$kind == kind]), 0)
  counts[names(texts) == "conflict"] <- length(x$conflicts)
  # The surnames' sentence counts those for the whole record.
  if (is.null(columns)) counts[names(texts) == "organization"] <- 0
  c(tally_sentence(label, counts, texts), column_sentence(label, x$column, columns), x$remarks)
}

# Counts each text that often stands for no name, where that is far commoner than the surname.
placeholder_sentence <- function(label, located, table) {
  words <- unique(c("NAN", "NULL", "NA", "NONE", "UNKNOWN", "UNK", name_placeholders))
  rows <- setdiff(data.table::chmatch(words, table$name), NA)
  found <- which(located$row %in% rows)
  count <- vapply(rows, function(row) sum(located$size[found][located$row[found] == row]), 0)
  if (!any(count > 1) || !is.null(table[["totals"]])) {
    return(NULL)
  }
  expected <- sum(located$size) * rowSums(table$counts[rows, , drop = FALSE]) / sum(table$counts)
  common <- count > 1 & count > 5 * expected & stats::ppois(count - 1, expected, FALSE) < 1e-3
  paste(
    tally_sentence(label, count * common, paste0("are \"", table$name[rows], "\"")),
    "So many are unlikely to be real names; if they are not, make them NA.", recycle0 = TRUE
  )
}

unknown_level_sentence <- function(column, located) {
  unknown <- located$kind == name_kind("unlisted")
  missing <- sum(located$size[located$kind == name_kind("missing")])
  if (missing > 0.05 * sum(located$size)) {
    warn("missing_trait",
      "The trait {.val {column}} is missing in {counted(missing, 'record')}. Unless that is at
       random, the probabilities are off, and gaps are biased.",
      "Give its table a row whose level is NA, or leave the trait out."
    )
  }
  if (any(unknown)) {
    levels <- toString(encodeString(located$values[unknown], quote = "\""), width = 60)
    sentence <- paste0("The table of ", column, " lacks ", levels, ", which say nothing of race.")
    if (sum(located$size[unknown]) > 0.05 * sum(located$size)) {
      warn("trait_levels",
        "{sentence}", "Spell the records' levels as the table does, and cut numbers into its bands."
      )
    }
    sentence
  }
}

place_sentences <- function(places, columns) {
  fell <- paste("fell back to the", sub("table", "whole table", node_kinds[2:6]))
  texts <- c(fell, "got an even prior", "missing", "got the ZCTA that their ZIP code lies in")
  padded <- sum(vapply(places$each, function(one) sum(one$size[one$padded]), 0))
  c(
    tally_sentence("Places", tabulate(places$kind, length(place_kinds()))[-1], texts),
    column_sentence("Places", places$column, columns),
    tally_sentence("ZIP codes", padded, "padded with leading zeros")
  )
}

# Makes one note if any record fell back.
report_matches <- function(factors, places, model) {
  n <- length(places$kind)
  labels <- c(name_labels[names(model$tables)], sprintf("Trait %s", names(model$traits)))
  columns <- replace(vector("list", length(labels)), 1, list(bisg_columns(model, "surname")))
  notes <- c(
    unlist(Map(factor_sentences, labels, factors, columns), use.names = FALSE),
    if (length(places$each) > 0) place_sentences(places, place_labels(place_columns(model)))
  )
  lead <- "Not all of {counted(n, 'record')} matched exactly."
  lines <- c(lead, sprintf("{notes[[%d]]}", seq_along(notes)))
  missed <- vapply(places$each, function(one) sum(one$size[one$missed]), 0)
  if (sum(missed) > 0.05 * n) {
    worst <- which.max(missed)
    one <- places$each[[worst]]
    cause <- likely_cause(one, area_layers(model)[[worst]])
    if (!is.null(one$other_level)) cause <- paste("the wrong level:", one$other_level)
    places$each[[worst]]$other_level <- NULL
    share <- percent(sum(missed) / n)
    commonest <- one$index == one$missed[[which.max(one$size[one$missed])]]
    lacking <- "{share} have a code that the area table lacks, as in {first_row(commonest)}."
    remedy <- "Likely cause: {cause}."
    if (sum(missed) > n / 2 || !is.null(one$other_level)) {
      rlang::signal("", "wrong_places", text = c(lacking, remedy), env = environment())
    }
    warn("unmatched", c(lines, lacking), remedy)
  } else if (length(notes) > 0) {
    inform("matches", lines)
  }
  lapply(places$each, warn_about_level)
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
  zip = "ZIP codes that do not exist, or lie outside the table's area",
  unknown = "codes that are not written as the table's are"
)

# The cause that explains most of the records that missed.
likely_cause <- function(places, table) {
  cause <- switch(table$level,
    other = rep("unknown", length(places$code)),
    zcta = zip_causes(places$code),
    nested_causes(places$code, table)
  )
  cause[places$rounded] <- "rounded"
  totals <- rowsum(places$size[places$missed], cause)
  text <- squeezed(miss_causes[[rownames(totals)[which.max(totals)]]])
  sub("{level}", sub("zcta", "ZIP", table$level), text, fixed = TRUE)
}

zip_causes <- function(code) {
  zip <- zip_code(code)
  cause <- ifelse(grepl("^00[679]", zip), "puerto_rico", "zip")
  replace(cause, is.na(zip), "level")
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
