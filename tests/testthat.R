library(testthat)
library(quadtail)

test_check("quadtail", stop_on_warning = identical(Sys.getenv("NOT_CRAN"), "true"))
