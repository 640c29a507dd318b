# Fetches one file, and says why that failed. The cause is told from how far the transfer got
# and from the server's status code, since R's own messages come in many languages.

is_url <- function(x) grepl("^(https?|ftp)://", x)

# An error of class "lasting" is one that trying again cannot help.
download <- function(url, file) {
  if (!is_url(url)) {
    if (!file.exists(url)) lasting(status_causes[["404"]])
    if (!file.copy(url, file, overwrite = TRUE)) lasting("The file could not be copied.")
    return(invisible())
  }
  patience <- getOption("timeout", 60)
  # R's own timeout is for the whole transfer.
  old <- options(timeout = max(3600, patience))
  on.exit(options(old))
  progress <- list2env(list(bytes = 0, last = Sys.time()))
  external <- isTRUE(getOption("download.file.method") %in% c("curl", "wget", "wininet"))
  run <- collect_warnings(tryCatch(
    if (external) by_own_method(url, file) else stream(url, file, patience, progress),
    error = identity
  ))
  if (inherits(run$value, "error")) {
    texts <- gsub(url, "", c(run$warnings, conditionMessage(run$value)), fixed = TRUE)
    waited <- as.double(Sys.time() - progress$last, "secs")
    explain_download(texts, progress$bytes, if (!external && waited >= patience) patience)
  }
}

by_own_method <- function(url, file) {
  status <- utils::download.file(url, file, mode = "wb", quiet = !show_progress())
  if (status != 0) stop("status ", status)
}

# Stops after `patience` seconds without data.
stream <- function(url, file, patience, progress) {
  in_time <- function(code) {
    setTimeLimit(elapsed = patience, transient = TRUE)
    on.exit(setTimeLimit(transient = TRUE))
    code
  }
  input <- url(url, method = "libcurl")
  on.exit(close(input))
  output <- file(file, "wb")
  on.exit(close(output), add = TRUE)
  if (show_progress()) cli::cli_progress_bar(basename(url), type = "download")
  in_time(open(input, "rb"))
  while (length(chunk <- in_time(readBin(input, "raw", 2^13))) > 0) {
    writeBin(chunk, output)
    progress$bytes <- progress$bytes + length(chunk)
    progress$last <- Sys.time()
    if (show_progress()) cli::cli_progress_update(set = progress$bytes)
  }
}

lasting <- function(text) stop(errorCondition(text, class = c("lasting", "dualbootstrap_error")))

status_causes <- c(
  "401" = "It wants a login.",
  "403" = "It refuses this request; a firewall or the site itself may block scripts.",
  "404" = "There is no such file. Check the year, and any level and state.",
  "407" = "A proxy wants a login; see ?download.file for setting one.",
  "410" = "There is no such file any more.",
  "429" = "It has had too many requests; try again later.",
  "503" = "It is busy or down; try again later."
)

# `stalled` is the seconds without data, if that is why it stopped.
explain_download <- function(texts, bytes, stalled) {
  pattern <- "(?<![0-9.:/=-])(4[0-2][0-9]|431|451|5[0-2][0-9])(?= \\p{L})"
  status <- stats::na.omit(stringi::stri_extract_first_regex(texts, pattern))
  if (!is.null(stalled)) {
    lasting(paste(
      "The server stalled: it sent nothing for", stalled, "seconds.",
      "To wait longer, raise options(timeout)."
    ))
  }
  # A short body ends before R hands any of it over. These are libcurl's words, in every language.
  cut_off <- bytes > 0 || any(grepl("partial file|transfer closed|bytes missing", texts))
  if (cut_off && length(status) == 0) abort("The file was cut off before its end.")
  if (length(status) == 0) {
    abort("The server could not be reached ({texts[[1]]}); there may be no network.")
  }
  status <- status[[1]]
  cause <- status_causes[names(status_causes) == status]
  text <- trimws(paste0("The server answered ", describe(status), ". ", cause))
  if (status < "500" && !status %in% c("408", "429")) lasting(text) else abort("{text}")
}
