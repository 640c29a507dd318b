# Downloads, and the cache that they are kept in.

census_site <- "https://www2.census.gov"

# The last folder is the version of the cache's layout: files lie under it at
# their paths on the Bureau's site, exactly as served.
cache_folder <- function() {
  file.path(getOption("dualbootstrap.cache", tools::R_user_dir("dualbootstrap", "cache")), "v1")
}

#' The download cache
#'
#' [acs_geo_table()] and [published_surnames()] keep what they download, and
#' need no network for a file that is in the cache. It is in
#' `tools::R_user_dir("dualbootstrap", "cache")`, or the folder that
#' `options(dualbootstrap.cache)` names. That folder can be copied to another
#' machine.
#'
#' @param files Character vector: values of `cached_files()$file`. By default all.
#' @return `cached_files()` gives a data frame with each `file`, its `bytes`, when
#'   it was `downloaded` and its `path`. `clear_cache()` returns the rows that it
#'   removed, invisibly.
#' @examples
#' cached_files()
#' @export
cached_files <- function() {
  file <- list.files(cache_folder(), recursive = TRUE)
  path <- file.path(cache_folder(), file)
  data.frame(file = file, bytes = file.size(path), downloaded = file.mtime(path), path = path)
}

#' @rdname cached_files
#' @export
clear_cache <- function(files = NULL) {
  cached <- cached_files()
  unknown <- setdiff(files, cached$file)
  if (length(unknown) > 0) {
    abort("{.arg files} has {.val {unknown}}, which {.fn cached_files} does not list.")
  }
  if (!is.null(files)) cached <- cached[cached$file %in% files, ]
  unlink(if (is.null(files)) cache_folder() else cached$path, recursive = TRUE)
  invisible(cached)
}

# read(file) for the file at `path` on the Bureau's site. A download enters the
# cache by a rename, and only after it has been read, so the cache never holds
# part of a file or an error page.
read_cached <- function(path, mirror, read) {
  target <- file.path(cache_folder(), path)
  if (file.exists(target)) {
    return(tryCatch(read(target), dualbootstrap_error = function(e) {
      abort(
        "{conditionMessage(e)}", "It is in the cache; {.code clear_cache(\"{path}\")} removes it."
      )
    }))
  }
  url <- paste0(sub("/+$", "", mirror_url(mirror)), "/", path)
  staging <- tempfile(".partial", dirname(target))
  if (!dir.create(staging, showWarnings = FALSE, recursive = TRUE)) {
    abort(
      "The cache folder {.path {cache_folder()}} cannot be written to.",
      "Choose another with {.code options(dualbootstrap.cache)}."
    )
  }
  on.exit(unlink(staging, recursive = TRUE))
  partial <- file.path(staging, basename(path))
  value <- with_retries(url, function() {
    download(url, partial)
    read(partial)
  })
  file.rename(partial, target)
  value
}

mirror_url <- function(mirror) {
  mirror <- check_string(mirror %||% census_site, "mirror")
  if (grepl("^(https?|ftp|file)://", mirror)) {
    return(mirror)
  }
  if (!dir.exists(mirror)) abort("{.arg mirror} must be a URL or a folder, not {describe(mirror)}.")
  paste0("file://", normalizePath(mirror, "/"))
}

# Signals a condition of class "absent" if trying again cannot help.
download <- function(url, file) {
  old <- options(timeout = max(3600, getOption("timeout")))
  on.exit(options(old))
  warnings <- character()
  status <- withCallingHandlers(
    tryCatch(
      utils::download.file(url, file, mode = "wb", quiet = !show_progress()),
      error = function(e) conditionMessage(e)
    ),
    warning = function(w) {
      warnings <<- c(warnings, conditionMessage(w))
      invokeRestart("muffleWarning")
    }
  )
  if (!isTRUE(status == 0)) explain_download(paste(c(warnings, status), collapse = "; "), url)
}

explain_download <- function(text, url) {
  status <- sub(".*status was '([^']*)'.*", "\\1", text)
  if (startsWith(status, "404") || startsWith(url, "file:")) {
    stop(
      errorCondition("There is no such file. Check the year, level and state.", class = "absent")
    )
  }
  if (grepl("downloaded length|partial file|transfer closed", text, ignore.case = TRUE)) {
    abort("The file was cut off before its end.")
  }
  if (grepl("^[0-9]{3}", status)) abort("The server answered {.val {status}}.")
  abort("The server could not be reached ({status}); there may be no network.")
}

with_retries <- function(url, attempt, tries = 4) {
  for (i in seq_len(tries)) {
    value <- tryCatch(attempt(), absent = identity, dualbootstrap_error = identity)
    if (!inherits(value, "error")) {
      return(value)
    }
    if (inherits(value, "absent") || startsWith(url, "file:") || i == tries) break
    Sys.sleep(getOption("dualbootstrap.retry_wait", 1) * 2^(i - 1))
  }
  abort(
    "Could not download {url} in {counted(i, 'try', 'tries')}.",
    "{conditionMessage(value)}",
    "On a closed network, set {.arg mirror}, or fetch the file elsewhere and read it with
     {.fn read_geo_table} or {.fn read_name_table}."
  )
}
