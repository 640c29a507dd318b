# Installs the packages named on the command line, and the package's Imports,
# unless they are there already.

imports <- sub("[[:space:](].*", "", strsplit(read.dcf("DESCRIPTION", "Imports"), ",\\s*")[[1]])
absent <- function() {
  wanted <- c(imports, commandArgs(trailingOnly = TRUE))
  wanted[!nzchar(vapply(wanted, function(name) system.file(package = name), ""))]
}

if (length(absent()) > 0) {
  if ("@CRAN@" %in% getOption("repos")) utils::chooseCRANmirror(ind = 1)
  utils::install.packages(absent(), Ncpus = 2)
}
if (length(absent()) > 0) stop("Could not install ", toString(absent()), call. = FALSE)
