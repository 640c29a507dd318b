# From a file on disk to plain 8-bit text: unpacking and UTF-16.

check_file <- function(file) {
  if (!is_string(file)) abort("{.arg file} must be the path of a file, not {describe(file)}.")
  if (!file.exists(file) || dir.exists(file)) {
    abort("{.arg file} {.val {file}} does not exist or is a folder. Check the path.")
  }
  normalizePath(file)
}

starts_with_bytes <- function(bytes, ...) {
  signature <- as.raw(c(...))
  length(bytes) >= length(signature) && all(bytes[seq_along(signature)] == signature)
}

check_file_size <- function(bytes, what) {
  limit <- getOption("dualbootstrap.max_bytes", limits$file_bytes)
  if (bytes > limit) {
    abort(
      "{what} unpacks to more than the limit of {big(limit)} bytes.",
      "If that is right, raise {.code options(dualbootstrap.max_bytes)}."
    )
  }
}

damaged_archive <- function(what) {
  abort("{what} is a truncated or damaged archive. Download or copy it again.")
}

# Copies a connection to `path`, and returns the number of `bytes` and their `crc`.
copy_limited <- function(input, path, what) {
  on.exit(close(input))
  output <- file(path, "wb", raw = TRUE)
  on.exit(close(output), add = TRUE)
  total <- crc <- 0
  repeat {
    chunk <- tryCatch(readBin(input, "raw", 2^22), warning = identity, error = identity)
    if (!is.raw(chunk)) damaged_archive(what)
    if (length(chunk) == 0) break
    total <- total + length(chunk)
    check_file_size(total, what)
    crc <- .Call(C_crc32, chunk, crc)
    writeBin(chunk, output)
  }
  list(bytes = total, crc = crc)
}

is_zip <- function(start) starts_with_bytes(start, 0x50, 0x4b, 3, 4)

zip_listing <- function(file, what) {
  damaged <- function(e) damaged_archive(what)
  members <- tryCatch(utils::unzip(file, list = TRUE), error = damaged, warning = damaged)
  if (nrow(members) == 0) damaged_archive(what)
  members$stored <- members$Name
  members$Name <- as_utf8(members$Name) # nolint: object_name_linter.
  members
}

# `member` is a row of the listing.
unzip_member <- function(file, member, path, what) {
  check_file_size(member$Length, what)
  input <- unz(file, member$stored)
  opened <- tryCatch(open(input, "rb"), error = identity, warning = identity)
  if (inherits(opened, "condition")) {
    close(input)
    damaged_archive(what)
  }
  copy <- copy_limited(input, path, what)
  if (copy$bytes != member$Length || !copy$crc %in% stated_crcs(file)) damaged_archive(what)
}

little_endian <- function(bytes) sum(as.numeric(bytes) * 256^(seq_along(bytes) - 1))

last_bytes <- function(file, count) {
  input <- file(file, "rb", raw = TRUE)
  on.exit(close(input))
  seek(input, max(0, file.size(file) - count))
  readBin(input, "raw", count)
}

# The checksums in the directory that ends a zip archive, which R's reader ignores.
stated_crcs <- function(file) {
  end <- last_bytes(file, 2^22)
  entries <- grepRaw(as.raw(c(0x50, 0x4b, 1, 2)), end, fixed = TRUE, all = TRUE)
  vapply(entries, function(at) little_endian(end[at + 16:19]), 0)
}

# The one table in a zip archive, as a row of its listing.
zip_member <- function(file, what) {
  members <- zip_listing(file, what)
  tables <- grepl("[.](csv|tsv|txt|json)$", members$Name, ignore.case = TRUE) &
    !grepl("__MACOSX|metadata|table-notes|readme", members$Name, ignore.case = TRUE)
  csv <- tables & grepl("csv$", members$Name, ignore.case = TRUE)
  if (any(csv)) tables <- csv
  if (sum(tables) != 1) {
    abort(
      "{what} must hold exactly one CSV table, but holds {.val {members$Name}}.",
      "Unzip it and give the path of the table."
    )
  }
  members[tables, ]
}

# A gzip file ends with the checksum and unpacked size of its last member; in a cut-off file
# those bytes are something else.
gzip_is_whole <- function(file, copy) {
  end <- last_bytes(file, 8)
  stated <- little_endian(end[5:8])
  if (stated == copy$bytes %% 2^32) {
    return(little_endian(end[1:4]) == copy$crc)
  }
  packed <- readBin(file, "raw", file.size(file))
  members <- grepRaw(as.raw(c(0x1f, 0x8b, 0x08)), packed, offset = 2, fixed = TRUE, all = TRUE)
  stated < copy$bytes && any(vapply(utils::tail(members, 20), function(start) {
    member <- gzcon(rawConnection(packed[start:length(packed)]))
    on.exit(close(member))
    length(suppressWarnings(readBin(member, "raw", stated + 1))) == stated
  }, NA))
}

# Returns the path of the unpacked file: `file` itself, or `scratch`.
unpack <- function(file, scratch, what) {
  start <- readBin(file, "raw", 6)
  gzip <- starts_with_bytes(start, 0x1f, 0x8b)
  if (is_zip(start)) {
    unzip_member(file, zip_member(file, what), scratch, what)
  } else if (gzip || starts_with_bytes(start, 0xfd, 0x37, 0x7a, 0x58, 0x5a)) {
    copy <- copy_limited(gzfile(file, "rb"), scratch, what)
    if (gzip && !gzip_is_whole(file, copy)) damaged_archive(what)
  } else {
    check_file_size(file.size(file), what)
    return(file)
  }
  scratch
}

wide_encoding <- function(start) {
  zero <- start == 0
  odd <- seq_along(start) %% 2 == 1
  if (starts_with_bytes(start, 0xff, 0xfe, 0, 0)) {
    "UTF-32LE"
  } else if (starts_with_bytes(start, 0, 0, 0xfe, 0xff)) {
    "UTF-32BE"
  } else if (starts_with_bytes(start, 0xff, 0xfe) || sum(zero & !odd) > 0.4 * length(start)) {
    "UTF-16LE"
  } else if (starts_with_bytes(start, 0xfe, 0xff) || sum(zero & odd) > 0.4 * length(start)) {
    "UTF-16BE"
  }
}

# The path of a version of `file` whose separators and digits are ASCII. It may
# be written to the folder `scratch`.
plain_text <- function(file, scratch, what, encoding) {
  path <- unpack(file, file.path(scratch, "unpacked"), what)
  start <- readBin(path, "raw", 1024)
  if (length(start) == 0) abort("{what} is empty.")
  encoding <- wide_encoding(start) %||% encoding
  if (!is.null(encoding)) {
    text <- tryCatch(
      iconv(list(readBin(path, "raw", file.size(path))), encoding, "UTF-8"),
      error = function(e) NA
    )
    if (is.na(text)) abort("{what} is not {encoding} text, or is truncated.")
    path <- file.path(scratch, "decoded")
    writeLines(text, path, sep = "", useBytes = TRUE)
  } else if (any(start == 0)) {
    abort("{what} is not a text file. Save the table as CSV.")
  }
  if (grepl("^\\W*<(!doctype|html|head)", rawToChar(without_nuls(start)), TRUE, useBytes = TRUE)) {
    abort(
      "{what} is an HTML page, not a table: probably a server's rejection of the download.",
      "Download it again, with a browser if need be."
    )
  }
  path
}
