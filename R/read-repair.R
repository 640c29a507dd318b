# Reads a file that is not clean: checks every line, says what is wrong with it, and hands fread()
# a perfect rectangle.

# As read_clean().
read_repaired <- function(path, header, keys, scratch, what) {
  rectangle <- file.path(scratch, "rectangle")
  written <- write_rectangle(path, rectangle, header, what)
  collect_garbage(length(written$line) > 1e5)
  read <- read_columns(rectangle, 0, header, keys)
  if (length(read$faults) > 0) abort("{what} could not be read: {read$faults[[1]]}")
  if (nrow(read$table) != length(written$line)) {
    abort("{what} has quotation marks that join its lines.")
  }
  list(table = read$table, line = written$line, legacy = which(written$line %in% written$legacy))
}

# Writes the rows of data, each with the header's number of fields, and returns
# their `line` numbers and those of the `legacy` lines, which were not UTF-8.
write_rectangle <- function(path, rectangle, header, what) {
  input <- file(path, "rt", encoding = "native.enc")
  on.exit(close(input))
  output <- file(rectangle, "wb")
  on.exit(close(output), add = TRUE)
  separator <- header$separator
  done <- length(read_lines(input, header$line))
  numbers <- sizes <- notes <- legacy <- integer()
  while ((rows <- read_rows(input, separator, done, what))$last > done) {
    done <- rows$last
    legacy <- c(legacy, rows$legacy)
    text <- fit_rows(rows, separator, length(header$names), what)
    note <- is_remark(text, separator)
    writeLines(text[!note], output, useBytes = TRUE)
    notes <- c(notes, rows$number[note])
    numbers <- c(numbers, rows$number[!note])
    sizes <- c(sizes, rows$size[!note])
  }
  check_ending(path, numbers, sizes, notes, what)
  list(line = numbers, legacy = legacy)
}

# list(text, size, number, legacy, last): the next rows that are not blank, with their numbers of
# fields and their first lines' numbers. A line break within a quoted cell becomes a space.
read_rows <- function(input, separator, done, what) {
  lines <- character()
  legacy <- integer()
  for (count in c(20000, rep(1, 100))) {
    more <- read_lines(input, count)
    legacy <- c(legacy, length(lines) + attr(more, "legacy"))
    # Spreadsheets keep leading zeros by writing ="02138".
    formulas <- grep("=\"", more, fixed = TRUE)
    more[formulas] <- gsub(paste0("(^|[", separator, "])=\""), "\\1\"", more[formulas])
    lines <- c(lines, more)
    size <- .Call(C_count_fields, lines, separator)
    if (length(more) == 0 || size[[length(size)]] != 0) break
  }
  row <- cumsum(c(TRUE, size != 0))[seq_along(lines)]
  first <- which(!duplicated(row))
  check_quotes(size, done + first[row], what)
  text <- lines[first]
  wrapped <- row %in% row[size == 0]
  pieces <- split(lines[wrapped], row[wrapped])
  text[unique(row[wrapped])] <- vapply(pieces, paste, "", collapse = " ")
  filled <- grepl("[^\\s,;|\"\\x1a]", text, perl = TRUE)
  list(
    text = text[filled], size = size[size != 0][filled], number = done + first[filled],
    legacy = done + first[row[legacy]], last = done + length(lines)
  )
}

# `start` is the first line of each line's row.
check_quotes <- function(size, start, what) {
  last <- length(size)
  bad <- c(which(size < 0), last[size[last] == 0])
  if (length(bad) == 0) {
    return(invisible())
  }
  at <- bad[[1]]
  if (size[[at]] < 0 && (at == 1 || size[[at - 1]] != 0)) {
    abort(
      "{what} has text after a closing quotation mark on line {start[at]}.",
      "Remove the stray marks, or double any that belong inside a quoted cell."
    )
  }
  abort(
    "{what} has a quotation mark that is not closed on line {start[at]}.",
    "The file is truncated there, or the mark is a stray one that must be removed."
  )
}

# Each row's text, with `width` fields.
fit_rows <- function(rows, separator, width, what) {
  lines <- rows$text
  size <- rows$size
  long <- which(size > width)
  # Only empty cells may go.
  empty_end <- with_separator("(?<![|])([|] *(\"\")?)++$", separator)
  lines[long] <- sub(empty_end, "", lines[long], perl = TRUE)
  size[long] <- .Call(C_count_fields, lines[long], separator)
  if (any(size > width)) {
    i <- which.max(size > width)
    abort(
      "{what} has {rows$size[i]} fields on line {rows$number[i]}, but {width} in its header.",
      "Put quotation marks around cells that contain {describe(separator)}."
    )
  }
  short <- which(size < width)
  replace(lines, short, paste0(lines[short], strrep(separator, width - size[short])))
}

with_separator <- function(pattern, separator) {
  gsub("|]", paste0(separator, "]"), pattern, fixed = TRUE)
}

starts_like_remark <- function(lines, separator) {
  opening <- "^\\W*(#|(sources?|notes?|generated|exported|printed|page|end of)\\b[^|])"
  grepl(with_separator(opening, separator), lines, ignore.case = TRUE, perl = TRUE)
}

# A line such as "Source: ...", which has no cell that is a number.
is_remark <- function(lines, separator) {
  number <- with_separator("[|][\" ]*[0-9][0-9.,]*[\" ]*([|]|$)", separator)
  remark <- starts_like_remark(lines, separator)
  replace(remark, remark, !grepl(number, lines[remark], perl = TRUE))
}

check_ending <- function(path, numbers, sizes, notes, what) {
  n <- length(numbers)
  if (n == 0) abort("{what} has a header but no rows. It may be truncated.")
  connection <- file(path, "rb")
  on.exit(close(connection))
  seek(connection, file.size(path) - 1)
  ends_line <- readBin(connection, "raw") %in% as.raw(c(10, 13))
  if (n > 1 && !ends_line && sizes[[n]] < min(sizes[-n])) {
    abort(
      "{what} is truncated: it ends in the middle of line {numbers[n]}.",
      "Download or copy it again."
    )
  }
  if (length(notes) > 0) {
    inform("{what} has a remark, which was skipped, on line {toString(notes)}.")
  }
}
