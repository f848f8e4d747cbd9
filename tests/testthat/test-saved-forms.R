saved <- readRDS(test_path("saved", "format-1.rds"))

test_that("forms saved by version 0.1.0 give the p-values that they gave then", {
  for (name in names(saved)) {
    case <- saved[[name]]
    expect_equal(pquadform(case$q, case$form, FALSE, TRUE), case$log_upper, tolerance = 1e-10,
                 label = name)
    expect_equal(vapply(case$q, pquadform, 0, case$form, TRUE, TRUE), case$log_lower,
                 tolerance = 1e-10, label = name)
    expect_equal(suppressWarnings(pquadform(case$q, case$form, FALSE, TRUE, method = "mr")),
                 case$log_mr, tolerance = 1e-10, label = name)
    expect_equal(cumulants(case$form), case$cumulants, tolerance = 1e-11, label = name)
  }
})

test_that("they print as they did, and work in a list", {
  for (case in saved) expect_identical(capture.output(print(case$form)), case$printed)
  third <- function(field) vapply(saved, function(case) case[[field]][3], 0)
  expect_equal(pquadform(third("q"), lapply(saved, `[[`, "form"), FALSE, TRUE), third("log_upper"),
               tolerance = 1e-10)
})
