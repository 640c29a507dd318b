# From a file on disk to UTF-8 text.

check_file <- function(file) {
  if (!is_string(file)) abort("{.arg file} must be the path of a file, not {describe(file)}.")
  if (!file.exists(file) || dir.exists(file)) {
    abort("{.arg file} {.val {file}} does not exist or is a folder. Check the path.")
  }
  file
}

begins_with <- function(file, ...) identical(readBin(file, "raw", ...length()), as.raw(c(...)))

last_bytes <- function(file, count) {
  input <- withr::local_connection(file(file, "rb", raw = TRUE))
  seek(input, max(0, file.size(file) - count))
  readBin(input, "raw", count)
}

check_file_size <- function(bytes, what) {
  limit <- getOption("dualbootstrap.max_bytes", limits$file_bytes)
  if (bytes > limit) {
    abort_file(
      "{what} unpacks to more than the limit of {big(limit)} bytes.",
      "If that is right, raise {.code options(dualbootstrap.max_bytes)}."
    )
  }
}

unless_damaged <- function(code, what) {
  damaged <- function(e) {
    abort_file("{what} is a truncated or damaged archive. Download or copy it again.")
  }
  run <- collect_warnings(tryCatch(code, simpleError = damaged))
  if (length(run$warnings) > 0 || NROW(run$value) == 0) damaged() else run$value
}

# The path of the one table among a zip archive's `members`, which is put in the `folder`.
unzipped <- function(file, members, folder, what) {
  names <- as_utf8(members$Name)
  tables <- grepl("[.](csv|tsv|txt|json)$", names, ignore.case = TRUE) &
    !grepl("__MACOSX|metadata|table-notes|readme", names, ignore.case = TRUE)
  csv <- tables & grepl("csv$", names, ignore.case = TRUE)
  if (any(csv)) tables <- csv
  if (sum(tables) != 1) {
    abort_file(
      "{what} must hold exactly one CSV table, but holds {.val {names}}.",
      "Unzip it and give the path of the table."
    )
  }
  check_file_size(members$Length[tables], what)
  unless_damaged(what = what, {
    path <- utils::unzip(file, members$Name[tables], junkpaths = TRUE, exdir = folder)
    path[file.size(path) == members$Length[tables]]
  })
}

# The same for gz or xz. A gz file ends with a size, which is too large if it has been cut off.
decompressed <- function(file, folder, what, is_gz) {
  path <- file.path(folder, "table")
  input <- withr::local_connection(gzfile(file, "rb"))
  output <- withr::local_connection(file(path, "wb"))
  size <- 0
  unless_damaged(what = what, {
    while (length(chunk <- readBin(input, "raw", 2^22)) > 0) {
      check_file_size(size <- size + length(chunk), what)
      writeBin(chunk, output)
    }
    path[!is_gz || sum(as.integer(last_bytes(file, 4)) * 256^(0:3)) <= size]
  })
}

# The path of `file` as plain text, which may be written to the `folder`. A zip has `members`.
text_file <- function(file, members, folder, what, encoding) {
  is_gz <- begins_with(file, 0x1f, 0x8b)
  if (!is.null(members)) {
    file <- unzipped(file, members, folder, what)
  } else if (is_gz || begins_with(file, 0xfd, 0x37, 0x7a, 0x58, 0x5a)) {
    file <- decompressed(file, folder, what, is_gz)
  }
  check_file_size(file.size(file), what)
  if (file.size(file) == 0) abort_file("{what} is empty.")
  if (encoding != "UTF-8") {
    bytes <- list(readBin(file, "raw", file.size(file)))
    text <- tryCatch(iconv(bytes, encoding, "UTF-8"), error = function(e) NA)
    if (is.na(text)) {
      abort_file("{what} is truncated, or is not in the {.arg encoding} {.val {encoding}}.")
    }
    file <- tempfile("decoded", folder)
    writeLines(text, file, sep = "", useBytes = TRUE)
  }
  if (any(readBin(file, "raw", 1024) == 0)) {
    abort_file(
      "{what} is not {encoding} text.",
      "Give its {.arg encoding}, such as {.val UTF-16} for Excel's Unicode text, or save it as CSV."
    )
  }
  file
}
