# Reads a file in which every line after the header is a row of plain cells, as src/call-scan.c
# finds. Its variance replicates stay in the file until they are wanted, and then go straight
# into a matrix, which halves the memory that they take.

# list(table, line, legacy, unread), or NULL if the file needs repair.
read_clean <- function(path, header, keys, decimal) {
  replicates <- replicate_names(header$names)
  plan <- scan_plan(path, header, replicates, decimal)
  found <- .Call(C_scan_file, plan)
  if (!found$clean || found$rows < 1) {
    return(NULL)
  }
  unread <- if (found$numbers && length(replicates) > 0) c(plan, list(columns = replicates))
  unused <- setdiff(c(replicates, "name", "title", "cme", "se"), keys)
  skipped <- c("", if (!is.null(unread)) unused)
  read <- read_columns(path, header$line, header, keys, which(!header$names %in% skipped))
  table <- read$table
  if (!is_as_scanned(read, found$rows)) {
    return(NULL)
  }
  key <- key_column(table, keys, "")
  legacy <- attr(plain_utf8(table[[key]]), "legacy")
  text <- vapply(table, is.character, NA)
  table[text] <- lapply(table[text], plain_cells)
  list(table = table, line = header$line + seq_len(nrow(table)), legacy = legacy, unread = unread)
}

scan_plan <- function(path, header, replicates, decimal) {
  list(
    path = path, separator = header$separator, skipped = header$line, slots = length(replicates),
    slot = match(header$names, replicates, nomatch = 0L),
    decimals = identical(decimal, ".") || (is.null(decimal) && header$separator == ",")
  )
}

is_as_scanned <- function(read, rows) {
  length(read$faults) == 0 && nrow(read$table) == rows && !has_remark(read$table[[1]])
}

has_remark <- function(first_cells) {
  if (!is.character(first_cells)) {
    return(FALSE)
  }
  any(starts_like_remark(paste0(as_utf8(unique(first_cells)), ","), ","))
}

plain_cells <- function(x) {
  wide <- which(!stringi::stri_enc_isascii(x))
  if (length(wide) > 0) x[wide] <- trim_spaces(plain_utf8(x[wide]))
  x
}

# The `rows` of the columns that were left in the file.
unread_numbers <- function(origin, rows) {
  position <- integer(length(origin$line))
  position[rows] <- seq_along(rows)
  # The matrix may be most of the memory that is needed.
  collect_garbage(length(rows) > 1e5)
  plan <- c(origin$unread, list(position = position, rows = length(rows)))
  values <- .Call(C_scan_file, plan)$values
  if (anyNA(values)) {
    at <- arrayInd(which.max(is.na(values)), dim(values))
    not_a_number(NA, origin$unread$columns[[at[[2]]]], rows[[at[[1]]]], origin)
  }
  values
}

# As trimws(), whose time grows with the square of a run of spaces inside the text.
trim_spaces <- function(x) gsub("^[ \t\r\n]+|(?<![ \t\r\n])[ \t\r\n]++$", "", x, perl = TRUE)
