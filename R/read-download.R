# Downloads, and the cache that they are kept in.

# Files lie at their paths on the Bureau's site, exactly as served, under the layout's version.
cache_folder <- function() {
  file.path(getOption("dualbootstrap.cache", tools::R_user_dir("dualbootstrap", "cache")), "v1")
}

# Those of R/table-download.R. Any other file in the folder is not ours.
downloaded_paths <- paste0(
  "^programs-surveys/acs/replicate_estimates/[0-9]{4}/data/5-year/[0-9]{3}/B03002(_[0-9]{2})?",
  "[.]csv[.](gz|zip)$|^topics/genealogy/[0-9]{4}surnames/(names[.]zip|Names2020_\\w+[.]xlsx)$"
)

#' The download cache
#'
#' [acs_geo_table()] and [published_surnames()] keep what they download, and then need no network.
#' The folder is `tools::R_user_dir("dualbootstrap", "cache")`, or `options(dualbootstrap.cache)`.
#' It can be copied to another machine. Other files in it are neither listed nor removed.
#'
#' @param files Character vector: values of `cached_files()$file`. By default all.
#' @return `cached_files()` gives a data frame with each `file`, its `bytes`, when it was
#'   `downloaded` and its `path`. `clear_cache()` gives the rows that it removed, invisibly.
#' @examples
#' cached_files()
#' @export
cached_files <- function() {
  file <- grep(downloaded_paths, list.files(cache_folder(), recursive = TRUE), value = TRUE)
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
  unlink(cached$path, expand = FALSE)
  invisible(cached)
}

# read(file) for the file at `path` on the Bureau's site. A download enters the cache by a rename,
# and only after it has been read, so the cache never holds part of a file or an error page.
read_cached <- function(path, mirror, read) {
  target <- file.path(cache_folder(), path)
  if (file.exists(target)) {
    return(tryCatch(read(target), dualbootstrap_error = function(e) {
      abort_download(
        "{conditionMessage(e)}", "It is in the cache; {.code clear_cache(\"{path}\")} removes it."
      )
    }))
  }
  url <- paste0(sub("/+$", "", mirror_url(mirror)), "/", path)
  staging <- tempfile(".partial", dirname(target))
  if (!dir.create(staging, showWarnings = FALSE, recursive = TRUE)) {
    abort_download(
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

# A URL, or the path of a folder.
mirror_url <- function(mirror) {
  mirror <- check_string(mirror %||% "https://www2.census.gov", "mirror")
  if (is_url(mirror)) {
    return(mirror)
  }
  folders <- mirror
  if (startsWith(mirror, "file://")) {
    path <- sub("^file://(localhost)?(/(?=[A-Za-z]:))?", "", mirror, perl = TRUE)
    folders <- c(path, tryCatch(utils::URLdecode(path), condition = function(e) NULL))
  }
  Find(dir.exists, folders) %||%
    abort("{.arg mirror} must be a URL or a folder, not {describe(mirror)}.")
}

with_retries <- function(url, attempt, tries = 4) {
  for (i in seq_len(tries)) {
    value <- tryCatch(attempt(), dualbootstrap_file = identity, dualbootstrap_table = identity)
    if (!inherits(value, "error")) {
      return(value)
    }
    if (is_url(url) && i < tries) Sys.sleep(getOption("dualbootstrap.retry_wait", 1) * 2^(i - 1))
  }
  not_downloaded(url, conditionMessage(value))
}

not_downloaded <- function(url, cause) {
  abort_download(
    "Could not download {url}.", "{cause}",
    "On a closed network, set {.arg mirror}, or fetch the file elsewhere and read it with
     {.fn read_geo_table} or {.fn read_name_table}."
  )
}

is_url <- function(x) grepl("^(https?|ftp)://", x)

# What trying again may mend is an error of the file.
download <- function(url, file) {
  absent <- "There is no such file. Check the year, and any level and state."
  if (!is_url(url)) {
    return(file.exists(url) && file.copy(url, file, TRUE) || not_downloaded(url, absent))
  }
  need_package("curl", "A download")
  patience <- ceiling(getOption("timeout", 60))
  handle <- curl::new_handle(
    connecttimeout = patience, low_speed_time = patience, low_speed_limit = 1,
    noprogress = !show_progress()
  )
  status <- tryCatch(curl::curl_fetch_disk(url, file, handle)$status_code, error = function(e) {
    abort_file("The transfer failed, and there may be no network: {conditionMessage(e)}")
  })
  if (status >= 500 || status %in% c(408, 429)) {
    abort_file("The server answered {status}. It is busy or down; try again later.")
  }
  cause <- if (status %in% c(404, 410)) absent else "It, or a proxy, refuses this request."
  if (status >= 400) not_downloaded(url, paste0("The server answered ", status, ". ", cause))
}
