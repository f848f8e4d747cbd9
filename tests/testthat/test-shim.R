# The value of `code` in a new R session that has `lib` first among its libraries.
in_new_session <- function(lib, code) {
  in_fresh_r(libraries = lib, bquote({
    value <- .(substitute(code))
    stopifnot(identical(getExportedValue("CompQuadForm", "davies"), quadtail::davies))
    value
  }), attach = FALSE)
}

shim_library <- tempfile("shim library")
installer_variables <- function() Sys.getenv(c("R_LIBS", "R_TESTS"), unset = NA)
variables_before <- installer_variables()
shim_path <- install_compquadform_shim(shim_library)

test_that("the shim forwards the four functions and says so", {
  expect_identical(installer_variables(), variables_before)
  expect_match(packageDescription("CompQuadForm", shim_library)$Description,
               "not the original.*quadtail")
  same <- in_new_session(shim_library, {
    # This is the shim built above. R CMD check would take library() for a use of the CRAN package.
    attachNamespace("CompQuadForm")
    sapply(ls("package:CompQuadForm"), function(name) {
      identical(getFromNamespace(name, "CompQuadForm"), getExportedValue("quadtail", name))
    })
  })
  expect_identical(same, c(davies = TRUE, farebrother = TRUE, imhof = TRUE, liu = TRUE))
})

test_that("the shim replaces itself, but never the real package", {
  expect_identical(install_compquadform_shim(shim_library), shim_path)
  real <- file.path(tempfile("library"), "CompQuadForm")
  dir.create(real, recursive = TRUE)
  on.exit(unlink(dirname(real), recursive = TRUE))
  writeLines(c("Package: CompQuadForm", "Version: 1.4.3"), file.path(real, "DESCRIPTION"))
  expect_error(install_compquadform_shim(dirname(real)), "not the shim")
  expect_identical(list.files(real), "DESCRIPTION")
  expect_error(install_compquadform_shim(file.path(real, "DESCRIPTION")), "`lib` must be a folder")
  expect_error(install_compquadform_shim(c("a", "b")), "`lib` must be the path")
})

test_that("no release of the real package counts as an update of the shim", {
  outdated <- function(version) {
    repository <- tempfile("repository")
    dir.create(repository)
    on.exit(unlink(repository, recursive = TRUE))
    write.dcf(list(Package = "CompQuadForm", Version = version), file.path(repository, "PACKAGES"))
    address <- paste0("file:///", sub("^/", "", normalizePath(repository, "/")))
    rownames(old.packages(shim_library, contriburl = address, type = "source"))
  }
  expect_null(c(outdated("1.4.4"), outdated("2.0.0"), outdated("2030.1")))
  expect_identical(outdated("10000.0"), "CompQuadForm")
})

test_that("survey integrates through the shim", {
  skip_if_not_installed("survey")
  got <- in_new_session(shim_library, {
    data(api, package = "survey")
    design <- survey::svydesign(id = ~dnum, weights = ~pw, data = apiclus1, fpc = ~fpc)
    c(survey::pchisqsum(c(3, 40), c(2, 2), c(2, 1), lower.tail = FALSE, method = "integration"),
      survey::svychisq(~ sch.wide + stype, design, statistic = "lincom")$p.value)
  })
  # Exponentials with means 4 and 2; then an F-type ratio with 20.92 df, by 192-bit inversion.
  q <- c(3, 40)
  expect_relative(got, c(2 * exp(-q / 4) - exp(-q / 2), 0.022001024753787), 1e-3)
  expect_lt(abs(got[3] - 0.022001024753787), 1e-7)
})

test_that("metafor finds a confidence interval through the shim", {
  skip_if_not_installed("metafor")
  got <- in_new_session(shim_library, {
    effect <- c(-0.89, -1.59, -1.35, -1.44, -0.22, -0.79, -1.62, 0.01)
    variance <- c(0.33, 0.19, 0.42, 0.02, 0.05, 0.01, 0.22, 0.004)
    fit <- metafor::rma(effect, variance, weights = 1 / variance, method = "GENQ")
    confint(fit)$random["tau^2", c("ci.lb", "ci.ub")]
  })
  # The interval that metafor gives with the original package.
  expect_relative(got, c(0.128086, 4.449433), 2e-3)
})

test_that("performance gets a possible p-value through the shim", {
  skip_if_not_installed("performance")
  skip_if_not_installed("sandwich")
  got <- in_new_session(shim_library, {
    performance::test_vuong(lm(Sepal.Length ~ Petal.Width, iris),
                            lm(Sepal.Length ~ Petal.Length, iris))$p_Omega2[2]
  })
  # By 192-bit inversion. With the original package it is -2.2e-6.
  expect_relative(got, 1.861541935e-15, 1e-6)
})

unlink(shim_library, recursive = TRUE)
