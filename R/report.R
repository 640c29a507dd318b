#' A report to hand on
#'
#' Writes one self-contained HTML or Word file for a board, an examiner or counsel: the significant
#' findings in plain words, the clearest first; for each outcome, a table of the groups' sizes,
#' rates, gaps and ratios; the assumptions and methods; and all the notes, the call, seed, version
#' and tables. It needs the rmarkdown package, and pandoc, which comes with RStudio.
#'
#' The report holds no record, and withholds small cells ([disparity-privacy]). Your own text is
#' never read as HTML, Markdown or code. A table stops after 500 rows, and says so.
#'
#' @param fit A fit from [disparity()], [disparity_audit()] or [disparity_standardize()].
#' @param file String: the path to write, ending in `.html` or `.docx`. A report of this package's
#'   that is there, unedited, is replaced once the new one is whole.
#' @param ... Further results, each of which gets a section: from [disparity_sensitivity()] or
#'   [disparity_contrast()], or other fits. A name becomes the section's heading.
#' @param title String: the report's title.
#' @param simultaneous Logical: should each section's intervals hold all together? `NULL` does that
#'   for one with subgroups and over 12 comparisons, among which some would stand out by chance.
#' @param labels `NULL`, or a character vector named by columns or outcomes: what to call them, with
#'   any unit in brackets, as in `c(apr = "APR (basis points)")`. Others get their column's
#'   `"label"` attribute, or their name.
#' @param overwrite Logical: may any other file be replaced?
#' @inheritParams disparity-methods
#' @return `file`, invisibly.
#' @examplesIf requireNamespace("rmarkdown", quietly = TRUE) && rmarkdown::pandoc_available()
#' race <- race_bisg("surname", "zip")
#' fit <- disparity(approved ~ product, simulated_loans, race, replicates = 100, seed = 1)
#' disparity_report(fit, tempfile(fileext = ".html"), Products = disparity_contrast(fit, "first"))
#' @export
disparity_report <- function(fit, file, ..., title = "Disparity report", simultaneous = NULL,
                             min_count = 11, labels = NULL, overwrite = FALSE) {
  fit <- check_fit(fit)
  kind <- check_report_file(file, check_flag(overwrite))
  check_string(title)
  others <- check_report_results(list(...))
  need_package("rmarkdown", "A report")
  if (!rmarkdown::pandoc_available()) {
    abort_setup(
      "A report needs the program pandoc.", "Install it, or run this in RStudio, which has it."
    )
  }
  local_spinner("Reporting")
  folder <- withr::local_tempdir("report")
  report <- list(
    folder = folder, simultaneous = if (!is.null(simultaneous)) check_flag(simultaneous),
    min_count = min_count, labels = check_report_labels(labels)
  )
  made <- rendered(hushed(report_blocks(fit, others, title, report)), title, kind, folder)
  writeBin(with_digest(file_bytes(made), kind), made)
  replace_file(normalizePath(file, mustWork = FALSE), made)
  invisible(file)
}

# Whole or not at all.
replace_file <- function(file, made) {
  partial <- withr::local_tempfile(pattern = ".report", tmpdir = dirname(file))
  is_locked <- file.exists(file) && file.access(file, 2) != 0
  is_ready <- !is_locked && suppressWarnings(file.copy(made, partial, copy.mode = FALSE))
  if (is_ready && file.exists(file)) Sys.chmod(partial, file.mode(file), use_umask = FALSE)
  if (!is_ready || !suppressWarnings(file.rename(partial, file))) {
    abort("{.arg file} {.val {file}} could not be written.", "Close it, or choose another place.")
  }
}

# Gives its extension.
check_report_file <- function(file, overwrite) {
  kind <- tolower(tools::file_ext(check_string(file)))
  if (!kind %in% c("html", "docx")) {
    abort("{.arg file} must end in {.val .html} or {.val .docx}, not be {describe(file)}.")
  }
  if (!dir.exists(dirname(file)) || dir.exists(file)) {
    abort("{.arg file} {.val {file}} is a folder, or its folder does not exist. Check the path.")
  }
  if (!overwrite && isTRUE(file.size(file) > 0) && !is_own_report(file, kind)) {
    abort(
      "{.arg file} {.val {file}} exists, and is not a report as this package left it.",
      "Choose another, or give {.code overwrite = TRUE}."
    )
  }
  kind
}

# A report ends in a digest of the rest: a comment in HTML, and in Word the archive's, whose length
# is the two bytes before it. Editing it spoils that.
with_digest <- function(bytes, kind) {
  if (kind == "docx") bytes[[length(bytes) - 1]] <- as.raw(digest_length)
  c(bytes, charToRaw(paste0("<!-- ", rlang::hash(bytes), " -->\n")))
}
digest_length <- 42

file_bytes <- function(file) readBin(file, "raw", file.size(file))

is_own_report <- function(file, kind) {
  bytes <- if (file.access(file, 4) == 0) file_bytes(file)
  rest <- utils::head(bytes, -digest_length)
  length(rest) > 2 && identical(with_digest(rest, kind), bytes)
}

# Gives them in the present formats, named by their headings.
check_report_results <- function(results) {
  headings <- c(
    disparity = "A further analysis", disparity_contrast = "A further comparison",
    disparity_sensitivity = "How far the results rest on their assumptions"
  )
  kinds <- vapply(results, function(x) class(x)[[1]], "")
  given <- names(results) %||% character(length(results))
  for (i in which(!kinds %in% names(headings))) {
    name <- if (nzchar(given[[i]])) given[[i]] else "..."
    abort(
      "{.arg {name}} must be a fit, or a result of {.fn disparity_contrast} or
       {.fn disparity_sensitivity}, not {describe(results[[i]])}.",
      "The report's own options are {.arg title}, {.arg simultaneous}, {.arg min_count},
       {.arg labels} and {.arg overwrite}."
    )
  }
  results <- Map(check_stored, results, kinds, rep("...", length(results)))
  stats::setNames(results, ifelse(nzchar(given), given, headings[kinds]))
}

# Paragraphs of Markdown; see R/report-sections.R.
report_blocks <- function(fit, others, title, report) {
  results <- guarded_together(c(list(fit), others), report$min_count)
  first <- if (length(others) > 0) "Main analysis" else "Results"
  names(results) <- make.unique(c(first, names(others)), " ")
  sections <- lapply(results, function(x) {
    switch(class(x)[[1]],
      disparity = fit_section(x, report), disparity_contrast = contrast_section(x, report),
      disparity_sensitivity = sensitivity_section(x, report)
    )
  })
  part <- function(name) lapply(sections, `[[`, name)
  fits <- Filter(length, part("fit"))
  # What the fits do not have in common goes under the names of their sections.
  over_fits <- function(markdown, text) {
    blocks <- lapply(unname(fits), function(x) markdown(text(x)))
    headed <- Map(c, md_heading(names(fits), 3), blocks)[lengths(blocks) > 0]
    if (length(unique(blocks)) == 1) blocks[[1]] else unlist(headed)
  }
  analysts_notes <- function(x) note_sentences(x$notes[x$notes$id != "matches", ])
  c(
    md_heading(title, 1), md_section("Findings", finding_blocks(part("findings"), names(fits))),
    md_section("How to read this", md_text(unique(unlist(lapply(fits, reading_paragraphs))))),
    unlist(Map(md_section, names(sections), part("blocks"))),
    md_section("What is assumed", over_fits(md_list, assumption_sentences)),
    md_section("How the records were matched", over_fits(md_list, match_sentences)),
    md_section("Methods", over_fits(md_text, methods_paragraph)),
    md_section("References", md_text(cited_in(vapply(fits, methods_paragraph, "")))),
    md_section("Appendix: notes for the analyst", over_fits(md_list, analysts_notes)),
    md_section("Appendix: record of the analysis", over_fits(md_table, record_items), written_by())
  )
}

# Each fit, and each contrast's, says what it withholds.
guarded_together <- function(results, min_count) {
  fits <- lapply(results, function(x) if (inherits(x, "disparity")) x else x[["fit"]])
  at <- which(lengths(fits) > 0)
  with_fit <- function(x, fit) if (inherits(x, "disparity")) fit else replace(x, "fit", list(fit))
  replace(results, at, Map(with_fit, results[at], with_withheld(fits[at], min_count)))
}
