# From whole names to surnames and first names; see ?race_bisg. Each distinct word is looked up
# once.

# After a comma these are credentials, and elsewhere names.
doubtful_credentials <- c("DO", "MA", "BA", "PA", "OD", "PE", "MS", "BS", "PT", "EA", "RD")

# What deeds put after a name.
vesting_words <- c(
  "ET", "ETAL", "ETUX", "ETVIR", "TTEE", "TTEES", "TRUSTEE", "TRUSTEES", "JTWROS", "DECEASED",
  "DECD", "AKA", "FKA", "MARRIED", "UNMARRIED", "SINGLE", "WIDOW", "WIDOWER", "HUSBAND", "WIFE"
)

# For each word, the log of how many times as common it is as a surname than as a first name.
surname_evidence <- function(words, surnames, first_names = mortgage_first_names()) {
  share <- function(table) {
    people <- rowSums(table$counts)
    finite_or(people[data.table::chmatch(words, table$name)] / sum(group_totals(table)), 0)
  }
  unname(log((share(surnames) + 1e-5) / (share(first_names) + 1e-5)))
}

# list(surname, first_name), with a value for each record.
split_full_names <- function(data, column, tables) {
  found <- distinct_names(data, column, "full_name")
  words <- name_words(found$values)
  traits <- word_traits(words$text, tables)
  words <- person_words(words, traits)
  is_divided <- !is.na(words$side)
  undivided <- vctrs::vec_slice(words, !is_divided)
  surname_first <- is_surname_first(undivided, traits, found$size, column)
  in_surname <- words$side == 0
  in_surname[!is_divided] <- is_in_surname(undivided, traits, surname_first)
  given <- vctrs::vec_slice(words, !in_surname & (traits$kind != "initial")[words$word])
  parts <- list(
    surname = joined_words(vctrs::vec_slice(words, in_surname), traits$text, length(found$values)),
    first_name = traits$text[given$word[match(seq_along(found$values), given$name)]]
  )
  # An organization's whole name is screened as any other.
  firms <- unique(words$name[traits$is_firm[words$word]])
  firms <- firms[is_organization(capital_name(found$values[firms]))]
  parts$surname[firms] <- found$values[firms]
  parts$first_name[firms] <- NA
  lapply(parts, `[`, found$index)
}

# list(name, word, text): for each word of each name, those numbers; and the distinct words.
name_words <- function(names) {
  marks <- c("," = " , ", "^" = " ^ ", "&amp;" = " & ", "; " = " & ", "\t" = " ", "\u00a0" = " ")
  names <- stringi::stri_replace_all_fixed(names, names(marks), marks, vectorize_all = FALSE)
  words <- stringi::stri_split_fixed(names, " ", omit_empty = TRUE)
  found <- distinct(as.character(unlist(words)))
  list(name = rep(seq_along(names), lengths(words)), word = found$index, text = found$values)
}

# A row for each distinct word.
word_traits <- function(text, tables) {
  capitals <- capital_name(text)
  joined <- join_name(capitals)
  matches <- function(pattern, x = capitals) stringi::stri_detect_regex(x, pattern) %in% TRUE
  kind <- data.table::fcase(
    text %in% c(",", "^"), "divider",
    capitals %in% c("&", "+", "/", "AND", "OR", "AND/OR", "C/O"), "and",
    is.na(joined) | matches("^[(\"\u201c].*[)\"\u201d]$"), "aside",
    joined %in% setdiff(name_titles, c("HON", "JR", "SR", "II", "III", "IV", "MD")), "title",
    matches("^\\p{L}\\.?$|^(\\p{L}\\.){2,}$") & !joined %in% c("MD", "DO", "JD", "RN"), "initial",
    matches(name_suffix, paste("X", capitals)), "suffix",
    joined %in% vesting_words, "vesting",
    joined %in% name_particles, "particle", default = "name"
  )
  surnames <- tables$surname
  row <- data.table::chmatch(joined, surnames$name)
  people <- rowSums(surnames$counts)[row]
  evidence <- surname_evidence(joined, surnames, tables$first_name)
  hispanic <- surnames$counts[cbind(row, match_groups("hispanic", colnames(surnames$counts)))]
  firm_words <- c(gsub("[^A-Z ]", "", organization_words), "SON", "CO", unlist(firm_surnames))
  data.frame(
    text, kind, evidence = replace(evidence, kind == "initial", -3),
    is_credential = joined %in% doubtful_credentials, is_capitals = text == capitals,
    is_article = capitals %in% c("A", "AN", "HIS", "HER"),
    # A second Spanish surname is no middle name.
    may_double = (evidence > 1 & hispanic > people / 2) %in% TRUE,
    is_common = (people > 1e-4 * sum(group_totals(surnames))) %in% TRUE,
    is_firm = sub("S$", "", joined) %in% sub("S$", "", c(firm_words, "UNION", "TR"))
  )
}

# For rows in order of `name`: how many of the `flags` a row's name has up to it, and in all.
flags_so_far <- function(flags, name) {
  total <- cumsum(flags)
  sizes <- tabulate(name)
  total - rep(c(0L, total)[cumsum(sizes) - sizes + 1L], sizes)
}

flags_in_all <- function(flags, name) tabulate(name[flags], max(0L, name))[name]

# A row for each word of the first person in each name, without titles and suffixes. Its `side` is 0
# before a comma or caret and 1 after, or NA in a name without one.
person_words <- function(words, traits) {
  name <- words$name
  word <- words$word
  kind <- traits$kind[word]
  side <- flags_so_far(kind == "divider", name)
  is_word <- kind %in% c("name", "particle", "initial")
  # "Mary Single" has no other surname, nor has "Doctor, Leroy".
  is_vesting <- kind == "vesting" & flags_so_far(is_word, name) > 1
  is_alone <- side == 0 & flags_in_all(is_word & side == 0, name) == 0
  is_word <- is_word | kind %in% c("title", "suffix") & is_alone |
    kind == "vesting" & traits$evidence[word] > 0
  is_word <- is_word & flags_so_far(is_vesting, name) == 0 &
    !(traits$is_article[word] & c(is_vesting[-1], FALSE))
  is_last <- name != c(name[-1], 0L)
  after <- function(flags) data.table::shift(flags[word], fill = FALSE)
  is_apart <- after(traits$text == ",") & (flags_in_all(is_word & side == 0, name) > 1 | side > 1) |
    after(traits$evidence > 1) & traits$is_capitals[word] & flags_so_far(is_word, name) > 2
  is_word <- is_word & !(traits$is_credential[word] & is_last & is_apart)
  # "John and Mary Smith" is John Smith, and "John Smith and Mary Jones" is too.
  person <- flags_so_far(kind == "and" & flags_so_far(is_word, name) > 0, name)
  is_whole <- flags_in_all(is_word & person == 0 & traits$evidence[word] > -1, name) > 0 &
    flags_in_all(is_word & person == 0 & kind != "initial", name) > 1
  is_partner <- person > 0 & (is_whole | flags_so_far(is_word & person > 0, name) == 1 & !is_last)
  kept <- is_word & !is_partner & side < 2
  # Initials matter only beside a single word.
  kept <- kept & (kind != "initial" | (traits$text %in% c("y", "Y"))[word] & !is_last | side > 0 |
    flags_in_all(kept & kind != "initial", name) < 2)
  side <- replace(side, flags_in_all(kept & side > 0, name) == 0, NA)
  side[flags_in_all((traits$text == "^")[word], name) > 0 & is.na(side)] <- 0L
  vctrs::vec_slice(data.frame(name, word, side), kept)
}

# Decided once, by the first and last words of the names that have neither comma nor caret.
is_surname_first <- function(words, traits, size, column) {
  first <- diff(c(0L, words$name)) != 0
  last <- diff(c(words$name, 0L)) != 0
  lead <- traits$evidence[words$word[first]] - traits$evidence[words$word[last]]
  size <- size[words$name[first]]
  votes <- c(sum(size[lead > 4]), sum(size[lead < -4]))
  if (min(votes) > max(10, sum(votes) / 10)) {
    abort_data(
      "The {.arg full_name} column {.val {column}} has {percent(votes[[1]] / sum(votes))} of its
       clear names with the surname first, and the others with it last.",
      "Put a comma after each surname that comes first, or give the columns apart."
    )
  }
  surname_first <- sum(size * lead) > 0
  if (any(first & !last)) {
    order <- if (surname_first) "surname, then first name" else "first name, then surname"
    inform("name_order", "Whole names without a comma were read as {order}.")
  }
  surname_first
}

# From its end of the name, a surname takes in particles and further Spanish surnames, so long as a
# word is left for the first name.
is_in_surname <- function(words, traits, surname_first) {
  at <- if (surname_first) seq_len(nrow(words)) else rev(seq_len(nrow(words)))
  name <- data.table::rleid(words$name[at])
  own <- lapply(traits[c("kind", "evidence", "may_double", "is_common")], `[`, words$word[at])
  place <- data.table::rowid(name)
  left <- flags_in_all(own$kind != "initial", name) - flags_so_far(own$kind != "initial", name)
  is_particle <- own$kind == "particle"
  before <- function(x) c(FALSE, utils::head(x, -1))
  # A particle that is a common surname, as Le is, leads only another surname.
  is_led <- before(is_particle) & (!before(own$is_common) | own$evidence > 0)
  joins <- own$may_double | if (surname_first) is_led | is_particle & left > 1 else is_particle
  is_conjunction <- own$kind == "initial" & (traits$text %in% c("y", "Y"))[words$word[at]] &
    before(own$may_double) & c(own$may_double[-1], FALSE) & left > 1
  has_room <- if (surname_first) left > 0 else place < flags_in_all(place > 0, name)
  ends <- place > 1 & !((joins | is_conjunction) & has_room)
  (flags_so_far(ends, name) == 0)[at]
}

joined_words <- function(words, text, count) {
  out <- rep(NA_character_, count)
  place <- data.table::rowid(words$name)
  out[words$name[place == 1]] <- text[words$word[place == 1]]
  for (next_place in seq_len(max(0L, place))[-1]) {
    own <- words[place == next_place, ]
    out[own$name] <- paste(out[own$name], text[own$word])
  }
  out
}

# A column that plainly holds something other than surnames.
check_surname_column <- function(located, table, column, is_parsed) {
  some <- evenly_spaced(which(name_kinds[located$kind] %in% c("exact", "parts", "unlisted")), 2000)
  if (length(some) < 30 || length(table$name) < 1000) {
    return(invisible())
  }
  size <- proportions(located$size[some])
  words <- stringi::stri_extract_all_regex(
    capital_name(sub("[,^].*", "", located$values[some])), "[\\p{L}-]{2,}", omit_no_match = TRUE
  )
  name <- rep(seq_along(some), lengths(words))
  evidence <- surname_evidence(as.character(unlist(words)), table)
  has_given <- function(below) seq_along(some) %in% name[evidence < below]
  kind <- name_kinds[located$kind[some]]
  shares <- c(
    "whole names" = 5 * sum(size[has_given(-3) & lengths(words) > 1 & kind != "exact"]),
    "first names" = sum(size[has_given(-1) & lengths(words) == 1]),
    "no surnames that the table lists" = 10 * (sum(size[kind == "unlisted"]) - 0.9)
  )
  if (max(shares) > 0.5 && is_parsed) {
    abort_data(
      "No surnames could be read from the {.arg full_name} column {.val {column}}.",
      "It must be like {.val Last, First M}, {.val First M. Last}, {.val LAST FIRST M} or
       {.val LAST^FIRST^M}. Or split it, and give {.arg surname}."
    )
  }
  if (max(shares) > 0.5) {
    abort_data(
      "The {.arg surname} column {.val {column}} seems to hold {names(which.max(shares))}.",
      c(
        "Give it as {.arg full_name} instead.",
        "Give the surnames' column; for first names alone, give their table as {.arg surnames}.",
        "Check that it is the right column, and is not coded or hashed."
      )[[which.max(shares)]]
    )
  }
}
