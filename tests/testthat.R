library(testthat)
library(quadtail)

test_check("quadtail")
