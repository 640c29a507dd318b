# The cells of delimited text; see R/read-formats.R.

# The first so many bytes, as one string.
text_of <- function(path, bytes = file.size(path)) {
  suppressWarnings(readChar(path, min(bytes, file.size(path)), useBytes = TRUE))
}

# As fread() counts those that it skips.
lines_of <- function(...) {
  text <- gsub("\r\n?|\n\r", "\n", text_of(...), perl = TRUE, useBytes = TRUE)
  strsplit(text, "\n", fixed = TRUE, useBytes = TRUE)[[1]]
}

# fread() guesses at a quoted cell that goes on after its closing mark, and may then crash.
check_quotes <- function(path, header, what) {
  edge <- paste0(header$separator, "\r\n")
  stray <- paste0("\"(?<![^", edge, "]\")(?:[^\"]++|\"\")*+\"(*SKIP)(?! *(?:[", edge, "]|$))")
  at <- regexpr(stray, text_of(path), perl = TRUE, useBytes = TRUE)
  line <- if (at > 0) length(lines_of(path, at))
  if (isTRUE(line > header$skip)) ragged_row(what, line)
}

# list(names, separator, skip), from the first `lines`. The rows begin after `skip` of them.
text_header <- function(lines, origin) {
  for (i in which(nzchar(lines) & nchar(lines, "bytes") < 1e6)) {
    for (separator in c(",", ";", "\t", "|")) {
      cells <- suppressWarnings(scan(
        text = as_utf8(lines[i:min(i + 50, length(lines))]), what = "", sep = separator,
        quote = "\"", nlines = 1, quiet = TRUE, na.strings = character()
      ))
      # A heading may be wrapped within its cell.
      last <- i + sum(stringi::stri_count_fixed(cells, "\n"))
      names <- header_names(cells, origin$keys, lines[last + 1])
      if (!is.null(names)) {
        check_encoding(lines[i:last], c(origin, list(line = i:last)))
        blanks <- sum(cumprod(grepl("^ *(#[^,;|\t]*)?$", lines[-seq_len(last)], useBytes = TRUE)))
        return(list(names = names, separator = separator, skip = last + blanks))
      }
    }
  }
  no_header(origin, c(lines[nzchar(lines)], "")[[1]])
}

text_cells <- function(path, lines, origin) {
  header <- text_header(lines, origin)
  what <- origin$what
  check_quotes(path, header, what)
  # fread() must run to its end, or it is left in a state that spoils its next call.
  read <- function(text, ...) {
    collect_warnings(tryCatch(error = function(e) NULL, data.table::fread(
      file = path, sep = header$separator, dec = ".", header = FALSE, fill = TRUE,
      skip = header$skip, colClasses = list(character = text), na.strings = NULL,
      integer64 = "character", encoding = "UTF-8", data.table = FALSE, showProgress = FALSE,
      nThread = 1, ...
    )))
  }
  run <- read(which(header$names %in% origin$keys))
  cells <- unname(as.list(run$value))
  if (length(cells) == 0) abort_file("{what} has a header but no rows. It may be truncated.")
  # What a point or a comma means is decided later, from the whole table.
  has_points <- header$separator == "," && !identical(origin$decimal, ",")
  is_replicate <- header$names[seq_along(cells)] %in% replicate_names(header$names) & has_points
  type <- vapply(cells, function(x) class(x)[[1]], "")
  guessed <- which(!type %in% c("integer", "character") & !(is_replicate & type == "numeric"))
  if (length(guessed) > 0) cells[guessed] <- read(guessed, select = guessed)$value
  line <- text_lines(cells, header, what)
  check_text_end(path, cells, line, length(run$warnings) > 0, what)
  lacking <- max(0, length(header$names) - length(cells))
  cells <- c(cells, rep(list(character(length(cells[[1]]))), lacking))
  c(header, list(cells = cells, line = utils::head(line, -1)))
}

# The line on which each row begins, and then the one after the last.
text_lines <- function(cells, header, what) {
  texts <- lapply(Filter(is.character, cells), distinct)
  count <- function(pattern) {
    in_column <- function(x) stringi::stri_count_regex(as_utf8(x$values), pattern)[x$index]
    Reduce(`+`, lapply(texts, in_column), integer(length(cells[[1]])))
  }
  line <- header$skip + cumsum(c(1L, 1L + count("\n")))
  # fread() keeps the mark of a cell that is never closed, and two stray ones take in whole rows.
  whole_row <- sprintf("\n([^\n%1$s]*[%1$s]){%2$d}", header$separator, length(header$names) - 1)
  stray <- count(if (length(cells) == 1) "\"" else paste0("^\"(?!\")|", whole_row)) > 0
  if (any(stray) || length(cells) == 1) ragged_row(what, line[[which.max(stray)]])
  line
}

# fread() may have `stopped` at a long line, which is right only if remarks alone are left.
check_text_end <- function(path, cells, line, stopped, what) {
  end <- line[[length(line)]]
  if (stopped) {
    rest <- lines_of(path)[-seq_len(end - 1)]
    is_row <- grepl("[[:alnum:]]", rest, useBytes = TRUE) & !starts_like_remark(rest)
    if (any(is_row) || length(rest) == 0) ragged_row(what, end - 1 + max(0, which.max(is_row)))
  }
  blank <- is_blank(cells[[length(cells)]])
  filled <- !is_blank(cells[[1]]) & !is_blank(cells[[2]])
  is_short <- blank[[length(blank)]] && !any(utils::head(blank & filled, -1))
  is_remark <- starts_like_remark(utils::tail(cells[[1]], 1))
  if (is_short && !is_remark && !last_bytes(path, 1) %in% as.raw(c(10, 13, 26))) {
    abort_file(
      "{what} is truncated: it ends in the middle of line {end - 1}. Download or copy it again."
    )
  }
}
