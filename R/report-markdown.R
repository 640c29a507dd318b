# A report's Markdown, and its rendering. All text goes through md_text(), and no code is run.

# Each mark becomes its character's number, so that pandoc can give it no meaning.
md_text <- function(text) {
  text <- gsub("[[:cntrl:]]", " ", stringi::stri_enc_toutf8(as_utf8(text), validate = TRUE))
  # Only a space that cannot break is kept at an end, or beside another.
  text <- gsub("(?<![^ ]) | $", "\u00a0", text, perl = TRUE)
  marks <- gregexpr("[!-/:-@\\[-`{-~]", text, perl = TRUE)
  regmatches(text, marks) <- lapply(regmatches(text, marks), function(found) {
    sprintf("&#%d;", utf8ToInt(paste(found, collapse = "")))
  })
  text
}

md_heading <- function(text, level) sprintf("%s %s", strrep("#", level), md_text(text))

# Nothing, if it has no blocks.
md_section <- function(heading, ...) if (length(c(...)) > 0) c(md_heading(heading, 2), ...)

md_paragraph <- function(...) md_text(paste(c(...), collapse = " "))

md_list <- function(items) if (length(items) > 0) paste("*", md_text(items), collapse = "\n")

# `labels` and `values` are named lists of text, set to the left and to the right.
md_table <- function(labels, values = NULL) {
  columns <- c(as.list(labels), values)
  cells <- Map(function(name, x) c(name, x), names(columns), columns)
  # Pandoc divides the page among the columns as their dashes are. No word is to be broken.
  longest <- function(x) max(1, nchar(x, "width", keepNA = FALSE))
  width <- vapply(cells, function(x) {
    min(40, max(longest(unlist(strsplit(x, " ", fixed = TRUE))), longest(x[-1]) %/% 3)) + 4
  }, 0)
  dashes <- strrep("-", 2 * width)
  rule <- ifelse(seq_along(columns) <= length(labels), paste0(":", dashes), paste0(dashes, ":"))
  rows <- do.call(paste, c(unname(lapply(cells, md_text)), sep = " | "))
  paste("|", c(rows[[1]], paste(rule, collapse = " | "), rows[-1]), "|", collapse = "\n")
}

# Draws a picture in `folder`, unless it has too many panels for a page.
md_figure <- function(picture, caption, folder) {
  picture$drawn <- without_single(picture$drawn)
  layout <- panel_layout(picture)
  if (any(layout > c(12, 6)) || !capabilities("png") || all(is.na(picture$drawn$estimate))) {
    return(NULL)
  }
  rows <- if (is.null(picture$drawn[["time"]])) max(table(picture$drawn$panel)) else 9
  height <- min(12, 1.2 + layout[[1]] * (0.7 + rows * if (rows > 12) 0.13 else 0.26))
  name <- basename(tempfile("figure", folder, ".png"))
  path <- file.path(gsub("%", "%%", folder, fixed = TRUE), name)
  ggplot2::ggsave(path, as_ggplot(picture), grDevices::png, width = 7, height = height, dpi = 150)
  sprintf("![%s](%s){width=100%%}", md_text(caption), name)
}

# The path of the document, which is made in `folder`.
rendered <- function(blocks, title, kind, folder) {
  source <- file.path(folder, "report.md")
  header <- c("---", paste0("pagetitle: \"", md_text(title), "\""), "lang: en", "---")
  writeLines(c(header, "", paste0(enc2utf8(blocks), "\n")), source, useBytes = TRUE)
  format <- if (kind == "docx") {
    filter <- system.file("extdata", "report.lua", package = "dualbootstrap")
    rmarkdown::word_document(pandoc_args = c("--lua-filter", filter))
  } else {
    style <- system.file("extdata", "report.css", package = "dualbootstrap")
    rmarkdown::html_document(
      theme = NULL, highlight = NULL, mathjax = NULL, css = style, pandoc_args = "--wrap=none"
    )
  }
  rmarkdown::render(source, format, quiet = TRUE)
}
