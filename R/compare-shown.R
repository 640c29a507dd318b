# What users may ask of any table: that thin rows be blank, and that its intervals hold together.

shown_view <- function(view, fit, simultaneous = FALSE, min_count = 0) {
  least <- check_min_count(min_count)
  if (least > 0) {
    view$blank <- pmin(view_members(view, guarded(fit, min_count)), view$members %||% Inf) < least
    view$estimate[view$blank] <- NA
  }
  if (check_flag(simultaneous)) with_maximum(view, fit) else view
}

# A fit that is shown with others already says what it withholds.
guarded <- function(fit, min_count) {
  if (is.null(fit[["withheld"]])) with_withheld(list(fit), min_count)[[1]] else fit
}

# The fewest members that any of a row's inputs rests on, or any of those that are `guarded`.
view_members <- function(view, fit) {
  members <- statistic_members(fit)
  Reduce(pmin, lapply(view$guarded %||% view$inputs, function(at) members[at]))
}

# For each statistic. A mean that is withheld has none.
statistic_members <- function(fit) {
  statistics <- fit$statistics
  means <- statistics[mean_rows(statistics), ]
  count <- resting_members(fit) * !(fit[["withheld"]] %||% FALSE)
  if (!all(means$group %in% fit$groups)) {
    return(c(count, rep(Inf, nrow(statistics) - length(count))))
  }
  cell <- combination_index(means[c("outcome", "subgroup")])
  total <- rowsum(count, cell)[cell]
  of_group <- function(group) rowsum(count * (means$group %in% group), cell)[cell]
  others <- total - count * (fit$reference == "rest")
  base <- if (against_rest(fit)) others else of_group(fit$reference)
  of_baseline <- of_group(statistics$group[match("baseline", statistics$part)])
  has_group <- !is.na(statistics$group)
  statistics$group[!has_group] <- fit$groups[[1]]
  members <- rep(Inf, nrow(statistics))
  for (part in setdiff(statistics$part, "remainder")) {
    rows <- which(statistics$part == part)
    at <- part_rows(statistics, "mean", rows)
    own <- switch(part,
      explained = pmin(count, base), coefficient = pmin(count, of_baseline),
      if (endsWith(part, "rest")) base else count
    )
    is_intercept <- statistics$control[rows] %in% "(Intercept)"
    otherwise <- ifelse(is_intercept, of_baseline[at], total[at])
    members[rows] <- ifelse(has_group[rows], own[at], otherwise)
  }
  sizes <- fit$control_sizes %||% matrix(Inf, 0, max(statistics$subgroup))
  at <- cbind(match(statistics$control, rownames(sizes)), statistics$subgroup)
  pmin(members, if (is.null(fit$standardized)) sizes[at] else NA, na.rm = TRUE)
}

# A fit's number of records in words, which must not give away a subgroup that is withheld, or the
# few people whom another fit lacks.
shown_size <- function(fit) {
  if (!hides_size(fit)) {
    return(counted(fit$n, "record"))
  }
  shown <- 100 * floor((fit$n - 1) / 100)
  if (shown > 0) paste("over", counted(shown, "record")) else "some records"
}

hides_size <- function(fit) {
  means <- fit$statistics[mean_rows(fit$statistics), ]
  by <- means[c("outcome", "subgroup")]
  !is.null(fit[["withheld"]]) && any(fit[["differs"]], tapply(fit$withheld, by, all), na.rm = TRUE)
}

# Notes that name no withheld row, nor a value of a control or trait; and give no small count of
# records, nor a size that is hidden, nor counts that differ from another fit's by a few.
guarded_notes <- function(notes, fit, min_count) {
  if (min_count == 0) {
    return(notes)
  }
  hidden_in <- function(x) comparison_view(x, "means")$terms[guarded(x, min_count)$withheld]
  hidden <- c(hidden_in(fit), if (!is.null(fit$standardized)) hidden_in(unstandardized(fit)))
  for (i in which(vapply(notes$rows, function(rows) any(rows %in% hidden), NA))) {
    rows <- setdiff(notes$rows[[i]], hidden)
    lead <- sub(": .*", ":", notes$text[[i]])
    notes$text[[i]] <- if (length(rows) > 0) paste0(lead, " ", toString(rows, 200), ".") else NA
  }
  notes <- notes[!is.na(notes$text), ]
  notes$text <- sub("(separated by .*?`) [(].*(, whose)", "\\1\\2", notes$text, perl = TRUE)
  notes$text <- gsub("lacks \".*(, which say)", "lacks some values\\1", notes$text, perl = TRUE)
  number <- "(?<![\\w.,\"])[0-9][0-9,]*(?![\\w.%\"])"
  is_of_matches <- notes$id %in% c("matches", "unmatched")
  counts <- paste0(number, ifelse(is_of_matches, "", "(?= (record|row|more))"))
  for (i in seq_along(notes$text)) {
    found <- gregexpr(counts[[i]], notes$text[[i]], perl = TRUE)
    text <- regmatches(notes$text[[i]], found)[[1]]
    count <- as.double(gsub(",", "", text))
    if (fit$differs) text[count > 0] <- paste("about", big(signif(round(count, -1), 2)))[count > 0]
    text[count > 0 & count < min_count] <- paste("under", min_count)
    text[count == fit$selected & hides_size(fit)] <- "the"
    regmatches(notes$text[[i]], found) <- list(text)
  }
  notes
}
