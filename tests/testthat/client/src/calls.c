#include <quadtail.h>

#include <Rinternals.h>

static const double *or_null(SEXP x) { return Rf_isNull(x) ? NULL : REAL(x); }

static SEXP as_list(quadtail_result result) {
  const char *names[] = {"log_p", "rel_error", "status", "text", ""};
  SEXP list = PROTECT(Rf_mkNamed(VECSXP, names));
  SET_VECTOR_ELT(list, 0, Rf_ScalarReal(result.log_p));
  SET_VECTOR_ELT(list, 1, Rf_ScalarReal(result.rel_error));
  SET_VECTOR_ELT(list, 2, Rf_ScalarInteger(result.status));
  SET_VECTOR_ELT(list, 3, Rf_mkString(quadtail_status_text(result.status)));
  UNPROTECT(1);
  return list;
}

SEXP client_init(void) { return Rf_ScalarInteger(quadtail_init()); }

SEXP client_sum(SEXP q, SEXP lambda, SEXP df, SEXP ncp) {
  return as_list(quadtail_sum(Rf_asReal(q), or_null(lambda), or_null(df), or_null(ncp),
                              XLENGTH(lambda), 0, 0));
}

SEXP client_matrix(SEXP q, SEXP Sigma) {
  return as_list(quadtail_matrix(Rf_asReal(q), REAL(Sigma), Rf_nrows(Sigma), 0));
}

SEXP client_skato(SEXP score, SEXP Sigma, SEXP weights) {
  return as_list(quadtail_skato(REAL(score), REAL(Sigma), or_null(weights), XLENGTH(score), NULL, 0));
}
