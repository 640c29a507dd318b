# Style for all R code; R's code analysis for the package's own.

files <- list.files(c("R", "tests", "inst", "tools", "vignettes"), "[.]R$", TRUE, TRUE, TRUE)
lints <- unlist(parallel::mclapply(files, lintr::lint), recursive = FALSE)
for (x in lints) cat(x$filename, ":", x$line_number, ": ", x$message, "\n", sep = "")

# Variables that only a message's template uses would look unused.
problems <- character()
codetools::checkUsageEnv(
  asNamespace("dualbootstrap"),
  report = function(x) problems <<- c(problems, x),
  suppressLocalUnused = TRUE, suppressPartialMatchArgs = FALSE
)
# A second definition would silently replace the first.
code <- do.call(c, lapply(list.files("R", full.names = TRUE), parse))
assignments <- Filter(function(x) inherits(x, "<-"), as.list(code))
defined <- vapply(assignments, function(x) deparse1(x[[2]]), "")
problems <- c(problems, sprintf("%s is defined twice\n", defined[duplicated(defined)]))
index <- unlist(lapply(yaml::read_yaml("_pkgdown.yml"), lapply, `[[`, "contents"))
pages <- sub("[.]R(m?)d$", "", list.files(c("man", "vignettes"), "[.]Rm?d$"))
unmatched <- setdiff(union(index, pages), c(intersect(index, pages), "reexports"))
problems <- c(problems, sprintf("%s is not both a page and in _pkgdown.yml\n", unmatched))
cat(problems, sep = "")
cat("lintr:", length(lints), "lints in", length(files), "files; codetools:", length(problems), "\n")
quit(status = as.integer(length(lints) + length(problems) > 0))
