# The one reader of delimited text. It finds the header and the separator, checks
# every line, and hands fread() a perfect rectangle, so that nothing is guessed.

# A data frame with tidy_header() names, of integer or character columns. Its
# attribute "origin" holds `what` (the file, for messages), `separator`,
# `decimal` and the `line` of each row. `keys` are the names that mark the header
# and are kept as text; `expected` says what the file should be.
read_delimited <- function(file, keys, expected, encoding = NULL, decimal = NULL) {
  if (!is.null(encoding)) check_string(encoding)
  if (!is.null(decimal)) check_choice(decimal, c(".", ","))
  path <- check_file(file)
  what <- paste("The file", describe(basename(file)))
  scratch <- tempfile("dualbootstrap")
  dir.create(scratch)
  on.exit(unlink(scratch, recursive = TRUE))
  path <- plain_text(path, scratch, what, encoding)
  header <- find_header(path, keys, what, expected)
  rectangle <- file.path(scratch, "rectangle")
  written <- write_rectangle(path, rectangle, header, what)
  line <- written$line
  collect_garbage(length(line) > 1e5)
  table <- read_rectangle(rectangle, header, keys, what)
  if (nrow(table) != length(line)) abort("{what} has quotation marks that join its lines.")
  legacy <- line %in% written$legacy
  check_legacy_keys(table[[key_column(table, keys, what)]][legacy], line[legacy], what)
  origin <- list(what = what, separator = header$separator, decimal = decimal, line = line)
  structure(table, origin = origin)
}

table_rows <- function(table, kept) {
  origin <- attr(table, "origin")
  origin$line <- origin$line[kept]
  structure(list2DF(lapply(table, `[`, kept)), origin = origin)
}

# Lines as UTF-8; the attribute "legacy" lists those that were not.
read_lines <- function(connection, n) {
  lines <- readLines(connection, n, warn = FALSE, skipNul = TRUE)
  wide <- which(!stringi::stri_enc_isascii(lines))
  legacy <- wide[!validUTF8(lines[wide])]
  lines[wide] <- stringi::stri_replace_all_regex(
    as_utf8(lines[wide]), c("[\ufeff\u200b]", "\\p{Zs}"), c("", " "), vectorize_all = FALSE
  )
  structure(lines, legacy = legacy)
}

# A file does not say which 8-bit encoding it has. That matters only for keys,
# where runs of accented letters show that Windows-1252 is not the one.
check_legacy_keys <- function(keys, line, what) {
  wide <- which(!stringi::stri_enc_isascii(keys))
  garbled <- wide[stringi::stri_detect_regex(keys[wide], "\\P{ASCII}{3}|[\u00c2\u00c3]\\P{ASCII}")]
  if (length(garbled) > 0) {
    abort(
      "{what} is neither UTF-8 nor Windows-1252: line {line[garbled[1]]} would read
       {describe(keys[garbled[1]])}.",
      "Give its {.arg encoding}, or correct that line."
    )
  }
  if (length(wide) > 0) {
    inform(
      "{what} is not UTF-8, and was read as Windows-1252, giving {describe(keys[wide[1]])}.",
      "If that is wrong, give its {.arg encoding}."
    )
  }
}

split_fields <- function(line, separator) {
  suppressWarnings(scan(
    text = line, what = "", sep = separator, quote = "\"", quiet = TRUE, na.strings = character()
  ))
}

# list(line, separator, names).
find_header <- function(path, keys, what, expected) {
  lines <- read_lines(path, 200)
  for (i in which(nzchar(lines) & nchar(lines) < 1e6)) {
    for (separator in c(",", ";", "\t", "|")) {
      names <- tidy_header(split_fields(lines[[i]], separator))
      if (sum(nzchar(names)) >= 3 && any(names %in% keys)) {
        return(list(line = i, separator = separator, names = check_header(names, what)))
      }
    }
  }
  abort(
    "{what} is the wrong table, or has no header: no row has a {.val {keys[[1]]}} column and at
     least two others.",
    "{expected} It starts with {describe(c(lines[nzchar(lines)], '')[[1]])}."
  )
}

check_header <- function(names, what) {
  twice <- anyDuplicated(names, incomparables = "")
  if (twice > 0) abort("{what} has two columns called {.val {names[twice]}}. Remove one.")
  names
}

# Writes the rows of data, each with the header's number of fields, and returns
# their `line` numbers and those of the `legacy` lines, which were not UTF-8.
write_rectangle <- function(path, rectangle, header, what) {
  input <- file(path, "rt", encoding = "native.enc")
  on.exit(close(input))
  output <- file(rectangle, "wb")
  on.exit(close(output), add = TRUE)
  width <- length(header$names)
  separator <- header$separator
  writeLines(paste0("V", seq_len(width), collapse = separator), output)
  done <- length(read_lines(input, header$line))
  numbers <- sizes <- notes <- legacy <- integer()
  while (length(lines <- read_lines(input, 20000)) > 0) {
    number <- done + seq_along(lines)
    done <- done + length(lines)
    legacy <- c(legacy, number[attr(lines, "legacy")])
    filled <- grepl("[^\\s,;|\"\\x1a]", lines, perl = TRUE)
    rows <- fit_rows(lines[filled], number[filled], separator, width, what)
    writeLines(rows$text[!rows$note], output, useBytes = TRUE)
    notes <- c(notes, number[filled][rows$note])
    numbers <- c(numbers, number[filled][!rows$note])
    sizes <- c(sizes, rows$size[!rows$note])
  }
  check_ending(path, numbers, sizes, notes, what)
  list(line = numbers, legacy = legacy)
}

# list(text, size, note): each line with `width` fields, how many it had, and
# whether it is a remark such as "Source: ..." instead of a row.
fit_rows <- function(lines, number, separator, width, what) {
  # Spreadsheets keep leading zeros by writing ="02138".
  formulas <- grep("=\"", lines, fixed = TRUE)
  lines[formulas] <- gsub(paste0("(^|[", separator, "])=\""), "\\1\"", lines[formulas])
  size <- .Call(C_count_fields, lines, separator)
  if (anyNA(size)) {
    abort(
      "{what} has a quotation mark that is not closed on line {number[is.na(size)][1]}.",
      "The file is truncated there, or a cell has a line break that must be removed."
    )
  }
  for (i in which(size > width)) {
    spare <- paste0("([", separator, "] *(\"\")?){", size[[i]] - width, "}$")
    if (!grepl(spare, lines[[i]])) {
      abort(
        "{what} has {size[i]} fields on line {number[i]}, but {width} in its header.",
        "Put quotation marks around cells that contain {describe(separator)}."
      )
    }
    lines[[i]] <- sub(spare, "", lines[[i]])
  }
  short <- which(size < width)
  lines[short] <- paste0(lines[short], strrep(separator, width - size[short]))
  list(text = lines, size = size, note = is_remark(lines, separator))
}

# A line that starts like a remark and has no cell that is a number.
is_remark <- function(lines, separator) {
  opening <- "^\\W*(#|(sources?|notes?|generated|exported|printed|page|end of)\\b[^|])"
  number <- "[|][\" ]*[0-9][0-9.,]*[\" ]*([|]|$)"
  has <- function(pattern, x) {
    grepl(gsub("|]", paste0(separator, "]"), pattern, fixed = TRUE), x, TRUE, TRUE)
  }
  remark <- has(opening, lines)
  replace(remark, remark, !has(number, lines[remark]))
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

read_rectangle <- function(rectangle, header, keys, what) {
  read <- function(...) {
    withCallingHandlers(
      data.table::fread(
        file = rectangle, sep = header$separator, header = TRUE, skip = 0, na.strings = NULL,
        encoding = "UTF-8", integer64 = "character", data.table = FALSE, showProgress = FALSE,
        nThread = 1, ...
      ),
      warning = function(w) abort("{what} could not be read: {conditionMessage(w)}")
    )
  }
  table <- read(colClasses = list(character = which(header$names %in% keys)))
  # What a point or a comma means is decided later, from the whole table.
  guessed <- which(!vapply(table, function(x) class(x)[[1]] %in% c("integer", "character"), NA))
  if (length(guessed) > 0) {
    table[guessed] <- read(select = unname(guessed), colClasses = "character")
  }
  names(table) <- header$names
  table[nzchar(header$names)]
}
