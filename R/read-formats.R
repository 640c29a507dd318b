# The cells of a file, in each format: list(names, cells, line), with the header's names, the
# columns below it and each row's line, and for text its `separator`. See read_table_file().

file_cells <- function(path, origin, encoding, sheet) {
  what <- origin$what
  is_zip <- begins_with(path, 0x50, 0x4b, 3, 4)
  members <- if (is_zip) unless_damaged(utils::unzip(path, list = TRUE), what)
  if (is_zip && any(startsWith(members$Name, "xl/"))) {
    check_file_size(sum(members$Length), what)
    return(workbook_cells(path, origin, sheet))
  }
  if (!is.null(sheet)) {
    abort_file("{what} is no workbook, so it has no {.arg sheet}. Leave that out.")
  }
  if (is_stata(path)) {
    return(stata_cells(path, origin))
  }
  path <- text_file(path, members, withr::local_tempdir(), what, encoding)
  lines <- utils::head(lines_of(path, 2^21), 200)
  start <- paste(substr(as_utf8(utils::head(lines, 5)), 1, 200), collapse = "")
  if (grepl("^\\W*<(!doctype|html|head)", start, ignore.case = TRUE)) {
    abort_file(
      "{what} is an HTML page, not a table: probably a server's rejection of the download.",
      "Download it again, with a browser if need be."
    )
  }
  is_json <- grepl("^\\W{0,3}(\\[\\s*[[{]|[{]\\s*\")", start, perl = TRUE)
  if (is_json) json_cells(path, origin) else text_cells(path, lines, origin)
}

# From columns of text that have the header among their first rows; NULL if they have not.
below_header <- function(columns, keys) {
  row <- function(i) vapply(columns, `[`, "", i, USE.NAMES = FALSE)
  rows <- seq_len(max(0, lengths(columns)))
  for (i in utils::head(rows, 200)) {
    names <- header_names(row(i), keys, toString(row(i + 1)))
    if (!is.null(names)) {
      line <- rows[rows > i]
      return(list(names = names, cells = unname(lapply(columns, `[`, line)), line = line))
    }
  }
}

# The user's `sheet`, or the first that has a header.
workbook_cells <- function(path, origin, sheet) {
  what <- origin$what
  need_package("readxl", paste(what, "is an Excel workbook. Save its sheet as CSV; reading it"))
  unreadable <- function(e) {
    abort_file("{what} is an Excel workbook that cannot be read: {conditionMessage(e)}")
  }
  read <- function(sheet, last = NA) {
    tryCatch(error = unreadable, readxl::read_xlsx(
      path, sheet, readxl::cell_limits(c(1, 1), c(last, NA)), col_names = FALSE,
      col_types = "text", na = character(), .name_repair = "minimal", progress = FALSE
    ))
  }
  sheets <- tryCatch(readxl::excel_sheets(path), error = unreadable)
  if (!is.null(sheet)) sheets <- chosen_sheet(sheet, sheets, what)
  tables <- Filter(function(sheet) !is.null(below_header(read(sheet, 201), origin$keys)), sheets)
  if (length(tables) == 0) no_header(origin, unlist(read(sheets[1], 1), use.names = FALSE)[1])
  if (length(tables) > 1) {
    inform("sheets",
      "{what} has tables on the sheets {.val {tables}}. Only {.val {tables[[1]]}} was read.",
      "For another, give {.arg sheet}."
    )
  }
  below_header(read(tables[[1]]), origin$keys)
}

chosen_sheet <- function(sheet, sheets, what) {
  at <- if (is.atomic(sheet)) match(sheet, if (is.numeric(sheet)) seq_along(sheets) else sheets)
  if (!isTRUE(at > 0)) {
    abort_file(
      "{what} has no {.arg sheet} {describe(sheet)}.",
      "Give the name or number of {.or {.val {sheets}}}."
    )
  }
  sheets[[at]]
}

# Newer files begin with a tag, and older ones with their release and byte order.
is_stata <- function(path) {
  start <- readBin(path, "raw", 11)
  is_old <- start[1] %in% as.raw(104:115) && start[2] %in% as.raw(1:2) && start[3] == 1
  is_old || identical(start, charToRaw("<stata_dta>"))
}

stata_cells <- function(path, origin) {
  what <- origin$what
  need_package("haven", paste(what, "is a Stata file. Save it as CSV; reading it"))
  check_file_size(file.size(path), what)
  table <- tryCatch(haven::read_dta(path, .name_repair = "minimal"), error = function(e) {
    abort_file("{what} is a Stata file that cannot be read. It may be truncated; copy it again.")
  })
  cells <- lapply(table, function(x) replace(value_text(haven::zap_labels(x)), is.na(x), NA))
  below_header(Map(c, names(table), cells), origin$keys) %||% no_header(origin, names(table)[1])
}

# The API answers with an array of rows, of which the first is the header.
json_cells <- function(path, origin) {
  what <- origin$what
  need_package("jsonlite", paste(what, "is JSON. Reading it"))
  rows <- suppressWarnings(tryCatch(jsonlite::read_json(path, TRUE), error = function(e) {
    abort_file("{what} is JSON that is truncated, damaged or not UTF-8. Download it again.")
  }))
  if (!is.matrix(rows) || !is.character(rows)) {
    abort_file(
      "{what} is JSON, but not a reply of the Census API, whose rows are all of one length."
    )
  }
  below_header(split(rows, col(rows)), origin$keys) %||% no_header(origin, rows[1])
}
