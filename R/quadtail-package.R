#' @useDynLib quadtail, .registration = TRUE
#' @keywords internal
"_PACKAGE"
