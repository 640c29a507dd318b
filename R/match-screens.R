# Text in a column of names that is no person's name. A whole name that the table lists is never
# screened. Each function takes text from capital_name().

name_titles <- c(
  "MR", "MRS", "MS", "MISS", "MX", "DR", "PROF", "REV", "HON", "SIR", "FR", "SR", "SRA", "SRTA",
  "JR", "II", "III", "IV", "ESQ", "MD", "PHD", "MISTER", "DOCTOR", "REVEREND", "AND", "OR"
)

# With no spaces or punctuation. The labels for an unknown race serve too.
name_placeholders <- c(
  "NONE", "NAN", "NIL", "BLANK", "EMPTY", "TBD", "UNKN", "UNKWN", "UNKOWN", "REDACTED", "WITHHELD",
  "ANONYMOUS", "FNU", "LNU", "MNU", "NFN", "NLN", "NMN", "NMI", "NONAME", "NOFIRSTNAME",
  "NOMIDDLENAME", "NOLASTNAME", "NOSURNAME", "NOMIDDLEINITIAL", "NOGIVENNAME", "NAMEUNKNOWN",
  "UNKNOWNNAME", "UNKNOWNUNKNOWN", "NOTGIVEN", "NOTONFILE", "NOTLISTED", "NODATA", "BABYBOY",
  "NONEGIVEN", "CURRENTRESIDENT", "CURRENTOCCUPANT", "OCCUPANT",
  "BABYGIRL", "FIRSTNAME", "LASTNAME", "MIDDLENAME", "SURNAME"
)

any_of <- function(words) paste0("(", paste(words, collapse = "|"), ")")

word_break <- "[^\\p{L}\\p{M}\\p{N}\\ufffd]"

# Two or more words that are all initials or titles. Joined up they may spell a name, as A.L. does.
is_initials <- function(text) {
  word <- any_of(c("[A-Z]", name_titles))
  pattern <- sprintf("^%1$s*%2$s(%1$s+%2$s)+%1$s*$", word_break, word)
  stringi::stri_detect_regex(text, pattern) %in% TRUE
}

# Initials, titles and the words of deeds, beside a name. Otherwise "Lee, S." would be LEES, and
# "Garcia or Lopez" would be in part the surname OR.
without_fillers <- function(text) {
  titles <- any_of(setdiff(name_titles, c("AND", "OR", "HON")))
  replaced <- c(
    stats::setNames("", paste0("^((", titles, "\\.? +|[A-NP-Z]\\. *)(AND +|& *)?)+(?=\\p{L}{2})")),
    "(?<=\\p{L}{2})(, *[A-Z]|,? +([A-Z]\\. *)+|,([A-Z]\\. *)+) *$" = "",
    "(?<=\\p{L}{2}),? +(ET\\.? ?(AL|UX|VIR)|TTEES?|TRUSTEES?)\\.? *$" = "",
    "(?<=\\p{L}{2}) +(AND|OR|AND/OR) +(?!SONS?\\b|CO\\b)(?=\\p{L}{2})" = "/"
  )
  worded <- which(stringi::stri_detect_regex(text, "[ .,]"))
  text[worded] <- stringi::stri_replace_all_regex(
    text[worded], names(replaced), replaced, vectorize_all = FALSE
  )
  text
}

# `joined` is from join_name(). Na, as it is written, is a name even where it is unlisted.
is_placeholder <- function(joined, written) {
  words <- c(name_titles, name_placeholders, toupper(gsub(" ", "", unknown_labels)))
  says_nothing <- stringi::stri_detect_regex(joined, "^([A-Z]|X+|Z{3,}|\\p{N}+)$") %in% TRUE
  (says_nothing | joined %in% words) & !written %in% "Na"
}

# These are nobody's surname.
organization_words <- c(
  "LLC", "L\\.L\\.C", "LLP", "L\\.L\\.P", "PLLC", "LP", "L\\.P", "P\\.C", "INC", "INCORPORATED",
  "CORPORATION", "LTD", "LIMITED", "HOLDINGS", "ESTATE", "TRUSTS", "REVOCABLE", "IRREVOCABLE",
  "FAMILY", "HEIRS", "ASSOCIATION", "ASSN", "ASSOCIATES", "FOUNDATION", "PARTNERS", "PARTNERSHIP",
  "ENTERPRISES?", "PROPERTIES", "INVESTMENTS?", "VENTURES", "REALTY", "SERVICES", "MANAGEMENT",
  "CONSTRUCTION", "INDUSTRIES", "SOLUTIONS", "MINISTRIES", "AUTHORITY", "UNIVERSITY", "HOSPITAL",
  "DEPARTMENT", "CREDIT UNION", "DBA", "LIVING TR"
)

# Rare surnames mark an organization as a word beside others, and common ones only in a longer name.
firm_surnames <- list(
  rare = c("TRUST", "CORP", "COMPANY", "GROUP", "FUND", "SCHOOL", "CENTER", "HOLDING"),
  common = c("CHURCH", "BANK", "CITY", "COUNTY", "TEMPLE")
)

is_organization <- function(text) {
  rare <- any_of(firm_surnames$rare)
  common <- any_of(firm_surnames$common)
  patterns <- c(
    paste0("(^|", word_break, ")", any_of(organization_words), "($|", word_break, ")"),
    paste0("\\S[ ,]+", rare, "\\b|^", rare, " +\\S"), paste0("\\b", common, " +OF\\b"),
    paste0("\\S +\\S+ +", common, "\\b"), "(&|\\bAND) *(SONS?|CO)\\b|\\S,? +CO\\.?$",
    "\\b(BAPTIST|METHODIST|LUTHERAN|CATHOLIC|COMMUNITY) +CHURCH\\b"
  )
  stringi::stri_detect_regex(text, paste(patterns, collapse = "|")) %in% TRUE
}

# For each name, the kind of match that says why it is none; otherwise NA. `unlisted` marks those
# that the table does not have whole, and `text` is the `capitals` without suffixes and fillers.
screened_kinds <- function(written, capitals, text, joined, unlisted) {
  kind <- rep(NA_integer_, length(written))
  worded <- (joined != capitals) %in% TRUE
  kind[unlisted & is_placeholder(joined, written)] <- name_kind("placeholder")
  kind[worded][is_initials(capitals[worded])] <- name_kind("placeholder")
  open <- (unlisted & joined != text | grepl(",", text, fixed = TRUE) |
    unlisted & text %in% organization_words) %in% TRUE
  kind[open][is_organization(text[open])] <- name_kind("organization")
  kind
}
