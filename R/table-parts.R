# "Parts" are what every source of areas is reduced to: `geoid` and `counts`, and optionally `moe`,
# `replicates` and a `level` that the source itself states. Those from a `census` table have the
# six groups and `other`.

other_race_choices <- c("drop", "multiracial", "spread")

other_race_columns <- c("other", "some_other_race")

# Adds up the columns of parts into the `groups` that `into` gives for each. A merged margin is a
# root sum of squares, which counts only the largest among counts of zero.
merged_parts <- function(parts, into, groups = unique(into)) {
  columns <- lapply(stats::setNames(nm = groups), function(group) which(into == group))
  by_group <- function(f) do.call(cbind, lapply(columns, function(j) unname(f(j))))
  zero <- parts$counts == 0
  moe <- parts$moe
  if (!is.null(moe)) {
    parts$moe <- by_group(function(j) {
      if (length(j) == 1) {
        return(moe[, j])
      }
      largest_zero <- do.call(pmax, lapply(j, function(i) moe[, i] * zero[, i]))
      sqrt(rowSums((moe * !zero)[, j, drop = FALSE]^2) + largest_zero^2)
    })
  }
  if (!is.null(parts$replicates)) {
    whole <- parts$replicates
    parts$replicates <- whole[, vapply(columns, `[[`, 0L, 1), , drop = FALSE]
    for (k in seq_along(columns)) {
      for (j in columns[[k]][-1]) parts$replicates[, k, ] <- parts$replicates[, k, ] + whole[, j, ]
    }
  }
  parts$counts <- by_group(function(j) rowSums(parts$counts[, j, drop = FALSE]))
  parts
}

# Tables hold margins at 90%.
at_usual_level <- function(parts, level) {
  if (is.null(parts$moe)) {
    warn("idle_argument", "{.arg moe_level} does nothing: there are no margins.")
  } else {
    parts$moe <- parts$moe * z_90 / normal_quantile(level)
  }
  parts
}

# Applies area_options(). `other_race` is NULL unless the user gave it.
settled_parts <- function(parts, options) {
  if (options$moe_level != 0.9) parts <- at_usual_level(parts, options$moe_level)
  other_race <- options$other_race
  census <- isTRUE(parts$census)
  chosen <- if (census) options$groups
  if (!is.null(chosen)) chosen <- check_census_groups(chosen, colnames(parts$counts))
  if ("other" %in% chosen && !is.null(other_race)) {
    abort("{.arg groups} keeps {.val other}, which {.arg other_race} removes. Leave one out.")
  }
  if (census && !"other" %in% chosen) other_race <- other_race %||% "drop"
  if (!is.null(other_race)) parts <- without_other(parts, other_race, chosen)
  if (!is.null(chosen)) parts <- merged_parts(parts, colnames(parts$counts), chosen)
  check_groups(colnames(parts$counts), "The area table")
  parts
}

check_census_groups <- function(groups, own) {
  if (!is.character(groups) || !all(tolower(groups) %in% own)) {
    abort_table(
      "For a Census table, {.arg groups} must be among {.val {own}}, or be columns of the table.",
      "It has {.val {setdiff(as.character(groups), own)}}."
    )
  }
  check_groups(tolower(groups), "`groups`")
}

# `chosen` has any groups that will be picked afterwards.
without_other <- function(parts, other_race, chosen) {
  own <- colnames(parts$counts)
  other <- tidy_header(own) %in% other_race_columns
  if (sum(other) > 1) {
    abort_table("{.arg other_race} could mean either of {.val {own[other]}}. Add them into one.")
  }
  left <- chosen %||% if (any(other)) own
  if (all(other_race == "multiracial", length(left) > 0, !other_race %in% left)) {
    abort_table("{.code other_race = \"multiracial\"} needs that group, among {.val {left}}.")
  }
  if (!any(other) && other_race != "drop") {
    warn("idle_argument",
      "{.arg other_race} does nothing: the table has no group called {.val other}."
    )
  }
  if (!any(other)) {
    return(parts)
  }
  check_counts(parts$counts, as.character(parts$geoid))
  if (other_race == "spread") parts <- with_other_spread(parts, other)
  into <- replace(own, other, if (other_race == "multiracial") other_race else "")
  groups <- if (setequal(own[!other], census_groups)) census_groups else own[!other]
  merged_parts(parts, into, groups)
}

# Over the groups that are not Hispanic, in proportion, or equally if they are all zero. Margins
# and replicates take those proportions as fixed.
with_other_spread <- function(parts, other) {
  takers <- !other & colnames(parts$counts) != "hispanic"
  if (!any(takers)) {
    abort_table("{.code other_race = \"spread\"} needs a group that is not Hispanic.")
  }
  part <- sweep(parts$counts, 2, takers, "*")
  empty <- rowSums(part) == 0
  part[empty, takers] <- 1
  part <- prop.table(part, 1) * (parts$counts[, other] > 0)
  parts$counts <- parts$counts + part * parts$counts[, other]
  if (!is.null(parts$moe)) parts$moe <- sqrt(parts$moe^2 + (part * parts$moe[, other])^2)
  for (k in which(takers & !is.null(parts$replicates))) {
    parts$replicates[, k, ] <- parts$replicates[, k, ] + part[, k] * parts$replicates[, other, ]
  }
  parts
}

parts_rows <- function(parts, rows) {
  parts$geoid <- parts$geoid[rows]
  parts$counts <- parts$counts[rows, , drop = FALSE]
  parts$moe <- parts$moe[rows, , drop = FALSE]
  parts$replicates <- parts$replicates[rows, , , drop = FALSE]
  parts
}

# A ZCTA that crosses a state line has a part in each state. Their margins add as independent ones.
with_whole_zctas <- function(parts) {
  is_part <- grepl("^871[0-9A-Z]{2,4}US[0-9]{7}$", parts$geoid, useBytes = TRUE)
  if (!any(is_part)) {
    return(parts)
  }
  check_unique(parts$geoid, "area")
  check_counts(parts$counts, parts$geoid)
  geoid <- replace(parts$geoid, is_part, sub("^871.*US..", "8600000US", parts$geoid[is_part]))
  added <- function(x) {
    sums <- rowsum(matrix(x, length(geoid)), geoid, reorder = FALSE)
    array(sums, c(nrow(sums), dim(x)[-1]), if (is.matrix(x)) list(NULL, colnames(x)))
  }
  parts$moe <- if (!is.null(parts$moe)) sqrt(added(parts$moe^2))
  parts$replicates <- if (!is.null(parts$replicates)) added(parts$replicates)
  replace(parts, c("geoid", "counts"), list(unique(geoid), added(parts$counts)))
}

# A download often has the state or county that its areas lie in as a row of its own.
without_containers <- function(parts, level) {
  clean <- clean_codes(parts$geoid)
  found <- c(summary_levels, "010" = "nation")[clean$prefix]
  if (anyNA(found) || length(unique(found)) < 2) {
    return(parts)
  }
  nested <- c("block", "block group", "zcta", "tract", "county", "state", "nation")
  finest <- nested[[min(match(found, nested))]]
  kept <- found == if (isTRUE(level %in% found)) level else finest
  holds_some <- function(code) any(startsWith(clean$code[kept], code))
  containers <- found[!kept] == "nation" | (found[!kept] == "state" & finest == "zcta") |
    (finest != "zcta" & vapply(clean$code[!kept], holds_some, NA))
  if (!isTRUE(level %in% found) && !all(containers)) {
    return(parts)
  }
  inform("other_level",
    "Left out {counted(sum(!kept), 'row')} of another level ({toString(unique(found[!kept]))}), and
     kept {counted(sum(kept), 'row')} of the {found[kept][[1]]} level."
  )
  parts_rows(parts, kept)
}

combine_area_parts <- function(parts, files) {
  if (length(parts) == 1) {
    return(parts[[1]])
  }
  shape <- function(x) list(colnames(x$counts), is.null(x$moe), dim(x$replicates)[3])
  differs <- !vapply(parts, function(x) identical(shape(x), shape(parts[[1]])), NA)
  if (any(differs)) {
    abort_table(
      "{.val {files[differs][1]}} and {.val {files[1]}} differ in their groups or kind of
       uncertainty, so they cannot be combined."
    )
  }
  each <- function(name) lapply(parts, `[[`, name)
  out <- list(
    geoid = unlist(each("geoid")), counts = do.call(rbind, each("counts")),
    moe = do.call(rbind, each("moe")), level = parts[[1]]$level
  )
  size <- dim(parts[[1]]$replicates)
  if (!is.null(size)) {
    out$replicates <- array(0, c(nrow(out$counts), size[-1]))
    source <- rep(seq_along(parts), lengths(each("geoid")))
    for (i in seq_along(parts)) out$replicates[source == i, , ] <- parts[[i]]$replicates
  }
  out
}
