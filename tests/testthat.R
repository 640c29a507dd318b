library(testthat)
library(dualbootstrap)

test_check("dualbootstrap")
