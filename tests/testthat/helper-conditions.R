# `code` signals an error, warning or message of the class dualbootstrap_<id>. A snapshot pins its
# wording, and any `pattern` says what that must hold.
expect_told <- function(code, id, pattern = NULL) {
  condition <- testthat::expect_condition({{ code }}, pattern, class = paste0("dualbootstrap_", id))
  if (!is.null(condition) && identical(Sys.getenv("NOT_CRAN"), "true")) {
    # Temporary names, ports, the last digits of figures and other packages' words vary.
    varying <- paste(sep = "|",
      paste0(tempdir(), "[^ \"']*"), "file[0-9a-f]{8,}", "127.0.0.1.*",
      "[0-9]+[.][0-9]+(e-?[0-9]+)?",
      "(?<=no result: |be read: |written: |fetched: |failed: |network: ).*"
    )
    text <- gsub(varying, "#", trimws(conditionMessage(condition)), perl = TRUE)
    testthat::expect_snapshot_output(writeLines(iconv(enc2utf8(text), "UTF-8", "ASCII", "?")))
  }
  invisible(condition)
}

quietly <- function(code) suppressMessages(code, classes = "dualbootstrap_message")

# Names the warnings that silently() may hide in this test. Any other fails it.
allow_warnings <- function(..., env = parent.frame()) {
  withr::local_options(dualbootstrap.allowed = c(...), .local_envir = env)
}

unwarned <- function(code) {
  suppressWarnings(code, classes = paste0("dualbootstrap_", getOption("dualbootstrap.allowed")))
}

silently <- function(code) quietly(unwarned(code))
