library(testthat)
library(strataboot)

test_check("strataboot")
