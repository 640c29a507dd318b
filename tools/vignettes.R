# Knits each vignettes/*.Rmd.orig, or those that match the argument, at full size
# into the .Rmd that the package ships.

Sys.setenv(DUALBOOTSTRAP_SIZE = "full")
setwd("vignettes")
for (file in list.files(pattern = paste0(c(commandArgs(TRUE), "")[[1]], ".*[.]Rmd[.]orig$"))) {
  name <- sub("[.]Rmd[.]orig$", "", file)
  knitr::opts_chunk$set(
    collapse = TRUE, comment = "#>", error = FALSE, fig.path = paste0("figures/", name, "-"),
    fig.width = 7, fig.height = 4, dpi = 90, fig.cap = ""
  )
  knitr::knit(file, paste0(name, ".Rmd"), envir = new.env(), quiet = TRUE)
  message("Knitted ", name)
}
